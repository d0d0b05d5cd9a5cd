//! `Clone` for the messages of every sample. Unlike a derived one, its `clone_from` uses the memory
//! that the lists already have.

use crate::{Command, Estimate, Measurement, Reference, Truth};

macro_rules! clone_by_field {
    ($($type:ident { $($field:ident),* })*) => {$(
        impl Clone for $type {
            fn clone(&self) -> Self {
                Self { $($field: self.$field.clone()),* }
            }

            fn clone_from(&mut self, source: &Self) {
                $(self.$field.clone_from(&source.$field);)*
            }
        }
    )*};
}

clone_by_field! {
    Reference { header, sample, value, raw }
    Measurement { header, sample, names, values, command, surface }
    Truth {
        header, sample, status, reason, gain, output, surface, state, parameter_names, parameters
    }
    Estimate {
        header, sample, valid, reason, gain, gain_sigma, loss, state, parameter_names, parameters,
        parameter_sigmas
    }
    Command { header, sample, value, gain, target, model_state, proposed_gain }
}
