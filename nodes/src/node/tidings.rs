//! What the pilot is told of a whole aircraft's surfaces: a finding for each change of remedy.

use regain_core::control::{Belief, MissionController, Remedy, State};
use regain_msgs::{Finding, Measurement, Message};

/// A surface that has been stuck at no more than this, rad, is said only not to answer.
const NEAR_NEUTRAL: f64 = 0.035;

#[derive(Debug, Clone, Copy, Default)]
struct Told {
    remedy: Remedy,
    /// When its fault was first announced, s.
    since: f64,
}

#[derive(Debug, Default)]
pub(super) struct Tidings([Told; 4]);

impl Tidings {
    /// Publishes what has changed. `time` is that of `measurement`, s.
    pub(super) fn tell(
        &mut self,
        controller: &MissionController,
        measurement: &Measurement,
        time: f64,
        out: &mut Vec<Message>,
    ) {
        for (told, (surface, belief)) in self.0.iter_mut().zip(controller.findings()) {
            let before = std::mem::replace(&mut told.remedy, belief.remedy);
            if before == belief.remedy {
                continue;
            } else if before == Remedy::None {
                told.since = time;
            }
            let text = text(surface, &belief, controller);
            tracing::warn!(sample = measurement.sample, "at {time:.2} s: {text}");
            let withdrawn = belief.remedy == Remedy::None;
            out.push(Message::Finding(Finding {
                header: measurement.header.clone(),
                sample: measurement.sample,
                time: told.since,
                onset: f64::NAN,
                axis: axis(surface).into(),
                surface: surface.into(),
                kind: kind(if withdrawn { before } else { belief.remedy }).into(),
                gain: belief.gain,
                sigma: belief.sigma,
                withdrawn,
                text,
            }));
        }
    }
}

/// The one that it matters most to.
fn axis(surface: &str) -> &'static str {
    match surface {
        "rudder" => "yaw",
        _ if surface.ends_with("aileron") || surface.ends_with("elevon") => "roll",
        _ => "pitch",
    }
}

fn kind(remedy: Remedy) -> &'static str {
    match remedy {
        Remedy::Flip => "reversed",
        Remedy::Bypass => "stuck",
        _ => "loss",
    }
}

fn text(surface: &str, belief: &Belief, controller: &MissionController) -> String {
    let (fault, remedy) = match belief.remedy {
        Remedy::None if controller.state() == State::Undone => {
            ("is used as before".into(), "the change did not help")
        }
        Remedy::None => ("is sound".into(), "using it as before"),
        Remedy::Suspect => ("may have failed".into(), "relying on it less"),
        Remedy::Raise => (format!("is down to {:.0}%", 100.0 * belief.gain), "asking more of it"),
        Remedy::Flip => ("is reversed".into(), "flipping its command"),
        Remedy::Bypass if belief.offset.abs() < NEAR_NEUTRAL => {
            ("does not answer".into(), "flying on the others")
        }
        Remedy::Bypass => {
            (format!("is stuck at {:.0} deg", belief.offset.to_degrees()), "flying on the others")
        }
    };
    let remedy = if controller.is_shadowing() { "in shadow, so nothing is done" } else { remedy };
    format!("{} {fault}; {remedy}", surface.replace('_', " "))
}
