//! What the supervisor is doing, as it is published at each change and shown in the diagnostics.

use regain_core::control::State;
use regain_msgs::{Estimate, Measurement, Status};

use super::law::Law;
use crate::node::Health;

/// The last status that was published in this flight.
#[derive(Default)]
pub(super) struct Announced(Option<Status>);

impl Announced {
    /// The status of `law` after `measurement`, if it is new.
    pub(super) fn update(
        &mut self,
        law: &Law,
        smoothed: Option<&Estimate>,
        measurement: &Measurement,
    ) -> Option<Status> {
        let now @ (state, reason, shadow, probing) =
            (law.state().name(), reason(law, smoothed), law.is_shadowing(), law.is_probing());
        if self
            .0
            .as_ref()
            .is_some_and(|old| (&*old.state, &*old.reason, old.shadow, old.probing) == now)
        {
            return None;
        }
        tracing::info!("{state}: {reason}");
        self.0 = Some(Status {
            header: measurement.header.clone(),
            sample: measurement.sample,
            state: state.into(),
            reason: reason.into(),
            shadow,
            probing,
        });
        self.0.clone()
    }

    /// The status once more, if it changed at `sample`.
    pub(super) fn repeat(&self, sample: u64) -> Option<Status> {
        self.0.as_ref().filter(|status| status.sample == sample).cloned()
    }

    /// `None` until there has been a status.
    pub(super) fn health(&self, state: State) -> Option<Health> {
        let status = self.0.as_ref()?;
        let warning = matches!(
            state,
            State::Stale
                | State::Absurd
                | State::Oscillation
                | State::NoReference
                | State::Reconfigured
                | State::Undone
                | State::NoWayHome
        );
        Some(Health { warning, ..Health::fine(format!("{}: {}", status.state, status.reason)) })
    }
}

fn reason<'a>(law: &Law, smoothed: Option<&'a Estimate>) -> &'a str {
    match (law.state(), smoothed, law) {
        (State::Invalid, Some(smoothed), _) if !smoothed.reason.is_empty() => &smoothed.reason,
        (State::Reconfigured, _, Law::Mission(it)) if it.has_turned_back() => {
            "going home on the surfaces that are left"
        }
        (state, ..) => state.reason(),
    }
}
