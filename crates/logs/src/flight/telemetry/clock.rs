//! The autopilot's time since boot, from its messages' stamps alone.
//!
//! A message that is stamped on that clock keeps its stamp, even if it is late or follows a reboot:
//! what to make of a step back is the caller's affair. The rest are put on the same clock.

/// A stamp this far behind the newest is late or the first after a reboot, s. The next tells which.
const FAR_BEHIND: f64 = 1.0;
/// A stamp that needs interpreting is believed if it comes this near to the newest, s.
const NEAR: f64 = 5.0;
/// A count of µs in 32 bits goes round in this time, s.
const WRAP: f64 = (1u64 << 32) as f64 / 1e6;

#[derive(Default)]
pub(super) struct Clock {
    pub(super) newest: Option<f64>,
    /// Whether the last stamp was far behind it.
    behind: bool,
}

/// How one message's stamps relate to the clock, if they go round or count from elsewhere.
#[derive(Default)]
pub(super) struct Tie {
    offset: f64,
    /// Whether the last stamp did not fit.
    strayed: bool,
}

impl Clock {
    /// Takes in a time since boot.
    pub(super) fn tick(&mut self, time: f64) {
        let newest = self.newest.unwrap_or(time);
        let behind = time < newest - FAR_BEHIND;
        let rebooted = behind && self.behind;
        self.newest = Some(if rebooted { time } else { newest.max(time) });
        self.behind = behind && !rebooted;
    }

    /// The time of such a stamp. `None` for a single one that does not fit, which may be late.
    pub(super) fn place(&mut self, stamp: f64, tie: &mut Tie) -> Option<f64> {
        let newest = self.newest?;
        let fit = |time: f64| {
            let unwrapped = time + WRAP * ((newest - time) / WRAP).round();
            ((unwrapped - newest).abs() < NEAR).then_some(unwrapped)
        };
        let own = fit(stamp).filter(|_| stamp < WRAP);
        self.newest = Some(own.map_or(newest, |own| own.max(newest)));
        let time = own.or(fit(stamp + tie.offset));
        if time.is_none() && tie.strayed {
            *tie = Tie { offset: newest - stamp, strayed: false };
            return Some(newest);
        }
        tie.strayed = time.is_none();
        time
    }
}
