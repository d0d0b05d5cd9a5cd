//! One whole mission on the embedded executor, with the time that each sample took.

use std::time::Instant;

use regain_msgs::Topic;
use regain_studies::{mission::Outcome, scenario};
use serde_json::{Value, json};

/// A sample's time runs from one truth to the next, so it has the work of all five nodes in it.
pub(crate) fn run(name: &str) -> Value {
    let mut stamps = Vec::with_capacity(1 << 16);
    let outcome = Outcome::watching(&scenario(name, ""), |message| {
        if message.topic() == Topic::Truth {
            stamps.push(Instant::now());
        }
    });
    let times: Vec<_> = stamps.windows(2).map(|pair| (pair[1] - pair[0]).as_secs_f64()).collect();
    json!({ "home": outcome.home, "flown": outcome.end, "times": times })
}
