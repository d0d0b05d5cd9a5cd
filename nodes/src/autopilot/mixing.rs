//! Asks the autopilot for the parameters that say which output moves which surface.
//!
//! It asks by name, as the whole list would fill a slow link for a minute. An autopilot does not
//! answer for a name that it lacks, so each is given up after some tries.

use std::time::Duration;

use mavlink::dialects::common::{MavMessage, PARAM_REQUEST_READ_DATA};

use super::{AUTOPILOT, Firmware};

/// At most this many requests go out in this time. ArduPilot queues only a few.
const BURST: usize = 4;
const PACE: Duration = Duration::from_millis(40);
/// A name is asked for this many times, this far apart: a link that loses half of them then loses
/// one name in a thousand.
const TRIES: u32 = 10;
const RETRY: Duration = Duration::from_millis(300);
/// After that, those that the mixing cannot do without are asked for this often.
const SLOW_RETRY: Duration = Duration::from_secs(10);

struct Wanted {
    name: String,
    /// Whether an earlier answer has shown that it exists, and bears on a surface.
    is_needed: bool,
    is_answered: bool,
    /// Whether its answer came after a request, as one in a log that is played may not.
    is_asked_for: bool,
    tries: u32,
    due: Duration,
}

pub(crate) struct MixingReader {
    system: u8,
    wanted: Vec<Wanted>,
    next_burst: Duration,
    /// Whether every name has been answered or given up.
    is_over: bool,
}

fn first_names(firmware: Firmware) -> Vec<String> {
    let (numbered, others): (&[(&str, &str)], &str) = match firmware {
        Firmware::ArduPlane => (
            &[("SERVO", "_FUNCTION")],
            "MIXING_GAIN Q_ENABLE Q_TILT_MASK Q_TAILSIT_ENABLE Q_M_PWM_MIN",
        ),
        Firmware::Px4 => (&[("PWM_MAIN_FUNC", ""), ("PWM_AUX_FUNC", "")], "CA_SV_CS_COUNT"),
    };
    let each = |n| numbered.iter().map(move |(start, end)| format!("{start}{n}{end}"));
    (1..=16).flat_map(each).chain(others.split(' ').map(String::from)).collect()
}

/// What else must be known of an output, given the `function` in its parameter `name`.
fn follow_ups(name: &str, function: f64) -> Vec<String> {
    if let Some(servo) = name.strip_suffix("_FUNCTION") {
        // Ailerons, elevators and rudders, and the flaperons, elevons and V-tails made of them.
        let is_surface = matches!(function as u16, 4 | 16..=21 | 24 | 25 | 77..=80 | 86 | 87);
        let keys = ["REVERSED", "TRIM", "MIN", "MAX"].into_iter().filter(|_| is_surface);
        return keys.map(|key| format!("{servo}_{key}")).collect();
    }
    let (Some((bank, n)), function @ 201..=208) = (name.split_once("_FUNC"), function as u16)
    else {
        return Vec::new();
    };
    let surface =
        ["TRQ_R", "TRQ_P", "TRQ_Y", "TRIM"].map(|key| format!("CA_SV_CS{}_{key}", function - 201));
    let output = [format!("{bank}_REV"), format!("{bank}_MIN{n}"), format!("{bank}_MAX{n}")];
    output.into_iter().chain(surface).collect()
}

impl MixingReader {
    pub(crate) fn new(firmware: Firmware, system: u8) -> Self {
        let mut reader =
            Self { system, wanted: Vec::new(), next_burst: Duration::ZERO, is_over: false };
        first_names(firmware).into_iter().for_each(|name| reader.want(name, false));
        reader
    }

    fn want(&mut self, name: String, is_needed: bool) {
        if self.wanted.iter().all(|wanted| wanted.name != name) {
            self.wanted.push(Wanted {
                name,
                is_needed,
                is_answered: false,
                is_asked_for: false,
                tries: 0,
                due: Duration::ZERO,
            });
        }
    }

    /// Takes in a parameter. Returns whether it is news of a surface.
    pub(crate) fn hear(&mut self, name: &str, value: f64) -> bool {
        let Some(wanted) = self.wanted.iter_mut().find(|wanted| wanted.name == name) else {
            return false;
        };
        wanted.is_asked_for = wanted.tries > 0;
        let is_news = !std::mem::replace(&mut wanted.is_answered, true) && wanted.is_needed;
        follow_ups(name, value).into_iter().for_each(|name| self.want(name, true));
        is_news
    }

    /// Whether every name has been answered, or has had the time to be.
    pub(crate) fn has_had_a_round(&self) -> bool {
        self.wanted.iter().all(|wanted| wanted.is_answered || wanted.tries > 1)
    }

    /// Whether any request has been answered.
    pub(crate) fn is_answered(&self) -> bool {
        self.wanted.iter().any(|wanted| wanted.is_asked_for)
    }

    pub(crate) fn is_over(&self) -> bool {
        self.is_over
    }

    fn knows_a_surface(&self) -> bool {
        self.wanted.iter().any(|wanted| wanted.is_needed)
    }

    /// Asks for what is due. Once, when the asking is over, returns what to say of any lack.
    pub(crate) fn tick(&mut self, now: Duration, out: &mut Vec<MavMessage>) -> Option<String> {
        (now >= self.next_burst).then(|| self.next_burst = now + PACE)?;
        let is_lost = !self.knows_a_surface();
        let is_due = |wanted: &&mut Wanted| {
            let is_worth_it = wanted.tries < TRIES || wanted.is_needed || is_lost;
            !wanted.is_answered && is_worth_it && now >= wanted.due
        };
        let mut due: Vec<_> = self.wanted.iter_mut().filter(is_due).collect();
        due.sort_by_key(|wanted| wanted.tries);
        for wanted in due.into_iter().take(BURST) {
            wanted.tries += 1;
            wanted.due = now + if wanted.tries < TRIES { RETRY } else { SLOW_RETRY };
            out.push(MavMessage::PARAM_REQUEST_READ(PARAM_REQUEST_READ_DATA {
                param_index: -1,
                target_system: self.system,
                target_component: AUTOPILOT,
                param_id: wanted.name.as_str().into(),
            }));
        }
        let mut open = self.wanted.iter().filter(|wanted| !wanted.is_answered);
        // The last try has its time to be answered, too.
        let is_spent = |one: &Wanted| one.tries >= TRIES && now + SLOW_RETRY >= one.due + RETRY;
        (!self.is_over && open.clone().all(is_spent)).then(|| self.is_over = true)?;
        match open.find(|wanted| wanted.is_needed) {
            _ if is_lost => Some("no parameter names a surface, so the mixing is guessed".into()),
            lacking => {
                lacking.map(|one| format!("{} was not answered; its default is assumed", one.name))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The names that are asked for in 9 s, and what is said, if `answer` gives the values.
    fn read(
        firmware: Firmware,
        answer: impl Fn(&str) -> Option<f64>,
    ) -> (Vec<String>, Vec<String>) {
        let (mut reader, mut asked, mut said) = (MixingReader::new(firmware, 1), vec![], vec![]);
        for now in (0..900).map(|k| Duration::from_millis(10 * k)) {
            let mut out = Vec::new();
            said.extend(reader.tick(now, &mut out));
            for message in out {
                let MavMessage::PARAM_REQUEST_READ(request) = message else { panic!() };
                let name = request.param_id.to_str().unwrap();
                answer(name).map(|value| reader.hear(name, value));
                asked.push(name.to_string());
            }
        }
        assert!(reader.is_over());
        (asked, said)
    }

    #[test]
    fn a_surface_on_px4s_second_bank_is_followed_up_and_a_motor_is_not() {
        let (asked, said) = read(Firmware::Px4, |name| match name {
            "PWM_AUX_FUNC3" => Some(202.0),
            "PWM_MAIN_FUNC1" => Some(101.0),
            name => (!name.contains("FUNC")).then_some(0.0),
        });
        let count = |name: &str| asked.iter().filter(|own| *own == name).count();
        let names = ["CA_SV_CS1_TRQ_P", "PWM_AUX_REV", "PWM_AUX_MIN3", "PWM_MAIN_MIN1"];
        assert_eq!((names.map(count), said.len()), ([1, 1, 1, 0], 0));
    }

    #[test]
    fn what_is_not_answered_is_said_once() {
        assert_eq!(read(Firmware::ArduPlane, |_| None).1.len(), 1);
        let (_, said) =
            read(Firmware::ArduPlane, |name| (name == "SERVO5_FUNCTION").then_some(19.0));
        assert!(said.len() == 1 && said[0].starts_with("SERVO5_REVERSED was not answered"));
    }
}
