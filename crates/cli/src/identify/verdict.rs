//! Why an answer was refused or should be doubted, and what the user can do about it.

use regain_core::{
    flown::{Note, Subject},
    identify::{Axis, Fit, Identification, Refusal, Uncertain},
    monitor::Finding,
};

use super::{Monitored, Rows};
use crate::{diagnose::sentence, units::figures};

/// Below this many samples a second, a small aircraft's response falls between them.
const LOW_RATE: f64 = 20.0;
/// A derivative whose sigma is above this share of it is called poorly known.
const POOR: f64 = 0.25;
/// Below this R² on held-out data, the fit is called rough.
const ROUGH: f64 = 0.7;

const LOGGING: &str = "Log both at 50 Hz: on PX4 with SDLOG_PROFILE's system identification \
                       bit, on ArduPilot with LOG_BITMASK's fast attitude and IMU bits";

fn surface(axis: Axis) -> &'static str {
    if axis == Axis::Pitch { "elevator" } else { "aileron" }
}

fn cut_short(fault: &Finding) -> String {
    format!(
        "{} from {:.1} s, so only the flight before that is fitted",
        fault.describe(),
        fault.onset
    )
}

/// `fault` is what ended the part that was fitted.
pub(super) fn reason(refusal: Refusal, axis: Axis, grid: &Rows, fault: Option<&Finding>) -> String {
    let surface = surface(axis);
    let cause = match refusal {
        Refusal::TooShort(..) if grid.rows.is_empty() && grid.hovering > 0.0 => format!(
            "This is not a flight on the wing: the aircraft hovers for {:.0} s, and is on the ground \
             for {:.0} s",
            grid.hovering, grid.on_ground
        ),
        Refusal::TooShort(..) if grid.rows.is_empty() && grid.on_ground > 0.0 => format!(
            "This is not a flight: the aircraft is on the ground for all {:.0} s",
            grid.on_ground
        ),
        Refusal::TooShort(..) if grid.rows.is_empty() => {
            format!("The rate and the {surface} are never logged together for more than a moment")
        }
        Refusal::TooShort(seconds, samples) => format!(
            "There is too little: {seconds:.1} s in the air, with {samples} samples of the \
             {surface}"
        ),
        Refusal::Still => format!("The {surface} or the aircraft hardly moves"),
        Refusal::Unexplained(share) => format!(
            "The {surface} explains only {:.0}% of the {} rate. The flight may be too gentle beside \
             its gusts, the log too slow, or the columns the wrong ones",
            100.0 * share,
            axis.name()
        ),
        Refusal::Uncertain(share) => {
            format!("The {surface}'s effect is known only to ±{:.0}%", 100.0 * share)
        }
        Refusal::Misfit => format!(
            "The {surface} moves the aircraft in a way that the model lacks, so its derivatives \
             would be wrong. A flexing airframe, a loose gyro or a stall can do that"
        ),
        _ => format!(
            "No aircraft answers its {surface} like this. It may have been moved by hand, or the \
             columns may be the wrong ones"
        ),
    };
    let cut = fault.map(|fault| sentence(&cut_short(fault)) + " ").unwrap_or_default();
    format!(
        "{cut}{cause}. In steady flight, fly {surface} doublets or 3-2-1-1s for 20 s or more, with \
         pulses of about half a second that reach 15 deg/s, and log the gyro and the {surface} at \
         50 Hz."
    )
}

pub(super) fn free_play(fit: &Fit, grid: &Rows) -> Option<Note> {
    let play = fit.free_play?.value;
    let size = match grid.in_radians() {
        true => format!("{:.1}°", play.to_degrees()),
        false => format!("{:.1}% of full travel", 100.0 * play),
    };
    let text = format!(
        "The {} has about {size} of free play, so small commands do not reach it. The derivatives \
         allow for that, and the scenario leaves it out. Check the linkage and the servo's gears.",
        surface(grid.flight().axis)
    );
    Some(Note { time: *fit.time.first()?, kind: Subject::FreePlay, text })
}

pub(super) fn cautions(
    found: Option<&Identification>,
    grid: &Rows,
    monitored: &Monitored,
) -> Vec<String> {
    let slow = ["rate", "command", "surface"].into_iter().filter_map(|signal| {
        let rate = Some(grid.taken(signal)?.rate).filter(|&rate| rate < 0.95 * LOW_RATE)?;
        Some(format!("the {signal} is logged at {rate:.0} Hz"))
    });
    let (slow, mut cautions) = (slow.collect::<Vec<_>>().join(" and "), Vec::new());
    if !slow.is_empty() {
        cautions.push(format!(
            "low sample rate: {slow}. That blurs the derivatives and the delay, and a loss shows \
             late. {LOGGING}"
        ));
    }
    let Some(Identification { fit, .. }) = found else { return cautions };
    let is_poor = |Uncertain { value, sigma }: &Uncertain| *sigma > POOR * value.abs();
    let poor: Vec<_> = fit
        .derivatives
        .iter()
        .take(3)
        .filter(|(_, value)| is_poor(value))
        .map(|(name, _)| *name)
        .collect();
    let watched = monitored.watched.seconds / (grid.rows.len() as f64 * grid.dt);
    cautions.extend(monitored.elsewhere().map(cut_short));
    let mut caution = |applies: bool, text: &str| cautions.extend(applies.then(|| text.into()));
    caution(
        !poor.is_empty(),
        &format!("poorly known: {}; sharper and larger inputs would help", poor.join(", ")),
    );
    if let (Some(rival), Some((name, _))) = (fit.rival, fit.derivatives.first()) {
        let text = format!(
            "{name} near {} fits this flight about as well, and the error bar takes that in; sharp \
             doublets at two airspeeds, or a logged surface position, would tell them apart",
            figures(rival)
        );
        caution(true, &text);
    }
    caution(
        !fit.left_out.is_empty(),
        &format!("the fit is better without {}, which is left out", fit.left_out.join(" and ")),
    );
    caution(
        fit.r_squared_held_out < ROUGH,
        "much of the motion is not from this input; try calmer air or larger inputs",
    );
    caution(
        fit.spans_a_loss,
        "there is too little flight before the loss, so the derivatives lie between healthy and \
         damaged",
    );
    caution(
        watched < 0.25 && monitored.first().is_none(),
        &format!(
            "the monitor could watch only {:.0}% of the flight, so a fault may have been missed",
            100.0 * watched
        ),
    );
    caution(
        fit.aircraft.airspeed.is_none(),
        "there is no airspeed, so a change of speed reads as a change of gain",
    );
    caution(
        grid.taken("command").is_none(),
        "there is no command, so the delay leaves out the servo's, and the scenario's servo is a \
         guess",
    );
    cautions
}
