//! PX4's control allocation (PX4-Autopilot, `control_allocator` and `mixer_module`). The mixer
//! files that came before it are not in a log.

use super::{Mixing, Output, Parameters, Part};

/// The function of the output that drives the first surface.
const FIRST_SERVO: f64 = 201.0;
const BANKS: [&str; 2] = ["MAIN", "AUX"];

pub(super) fn name(bank: u8, key: &str, number: u8) -> String {
    format!("PWM_{}_{key}{number}", BANKS[usize::from(bank)])
}

/// The surfaces that serve `axis`, each with how far a torque setpoint of 1 moves it.
pub(crate) fn allocation(parameters: &Parameters, axis: usize) -> Vec<(u8, f64)> {
    let count = parameters.get("CA_SV_CS_COUNT").map_or(8, |&count| count.min(8.0) as u8);
    let torque = |i: u8| {
        let torque = *parameters.get(&format!("CA_SV_CS{i}_TRQ_{}", ["R", "P", "Y"][axis]))?;
        (torque.abs() > 0.0).then_some((i, torque))
    };
    let torques: Vec<_> = (0..count).filter_map(torque).collect();
    // The pseudo-inverse, for axes that do not disturb each other.
    let norm: f64 = torques.iter().map(|(_, torque)| torque * torque).sum();
    torques.into_iter().map(|(i, torque)| (i, torque / norm)).collect()
}

pub(super) fn by_function(parameters: &Parameters) -> Mixing {
    let value = |name: String| parameters.get(&name).copied();
    let part = |(surface, share): (u8, f64)| {
        let mut outputs = (0..2).flat_map(|bank| (1..=16).map(move |number| (bank, number)));
        let function = Some(FIRST_SERVO + f64::from(surface));
        let (bank, number) = outputs.find(|&(b, n)| value(name(b, "FUNC", n)) == function)?;
        let reversed = value(format!("PWM_{}_REV", BANKS[usize::from(bank)])).unwrap_or(0.0) as u32;
        let sign = if reversed >> (number - 1) & 1 == 1 { -1.0 } else { 1.0 };
        let end = |key| value(name(bank, key, number)).filter(|&pulse| pulse > 0.0);
        let (min, max) = (end("MIN").unwrap_or(1000.0), end("MAX").unwrap_or(2000.0));
        let (half, trim) = ((max - min) / 2.0, value(format!("CA_SV_CS{surface}_TRIM")));
        Some(Part {
            trim: min + half * (1.0 + sign * trim.unwrap_or(0.0)),
            travel: half * share.abs(),
            ..Part::new(Output { bank, number }, sign * share)
        })
    };
    let parts = |axis| allocation(parameters, axis).into_iter().filter_map(part).collect();
    Mixing { axes: [0, 1, 2].map(parts), rotors: Vec::new() }
}
