//! Asks PX4 for the hash of each message, round and round. The answers also time the link.
//!
//! PX4 holds one request at a time, and knows a topic by the name after its last slash.

use std::time::Duration;

use regain_logs::flight::Fields;

use super::Port;

/// The next request goes this long after the last, or this long if that is not answered.
const PERIOD: Duration = Duration::from_millis(100);
const PATIENCE: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(crate) struct Formats {
    /// The place of the topic that was last asked about, when, and whether that has been answered.
    asked: Option<(usize, Duration, bool)>,
    /// How many answers in a row have agreed.
    agreed: usize,
}

/// The characters of a request's or an answer's `topic_name`, by the names of their fields.
fn spell(port: &Port) -> impl Iterator<Item = (String, f64)> {
    let name = format!("fmu/{}\0", port.line.name).into_bytes();
    name.into_iter().enumerate().map(|(i, byte)| (format!("topic_name[{i}]"), byte.into()))
}

impl Formats {
    /// The fields of the next request, if one is due.
    pub(crate) fn request(&mut self, ports: &[Port], now: Duration) -> Option<Vec<(String, f64)>> {
        let place = match self.asked {
            Some((place, when, true)) if now >= when + PERIOD => (place + 1) % ports.len(),
            Some((place, when, _)) if !(when..when + PATIENCE).contains(&now) => place,
            Some(_) => return None,
            None => 0,
        };
        self.asked = Some((place, now, false));
        Some(spell(ports.get(place)?).chain([("protocol_version".into(), 1.0)]).collect())
    }

    /// Takes in an answer. Once every message has agreed, returns how long it took, s.
    pub(crate) fn hear(
        &mut self,
        answer: Fields,
        ports: &mut [Port],
        now: Duration,
    ) -> Option<f64> {
        let (place, when, is_answered) = self.asked.as_mut().filter(|asked| !asked.2)?;
        let count = ports.len();
        let port = ports.get_mut(*place)?;
        spell(port).all(|(name, byte)| answer.get(&name) == byte).then(|| *is_answered = true)?;
        // A firmware that was built without a topic has no hash for it, and that topic is silent.
        port.has_other_hash =
            answer.get("success") == 1.0 && answer.get("message_hash") != f64::from(port.hash);
        self.agreed = if port.has_other_hash { 0 } else { self.agreed.saturating_add(1) };
        (self.agreed >= count).then(|| now.saturating_sub(*when).as_secs_f64())
    }
}
