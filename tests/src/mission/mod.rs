//! Missions through faults, beside the baseline and the oracle. These take minutes, so no test runs them.
//!
//! The estimator and the loops were tuned on draws and seeds below [`UNTUNED`], and these start there.

mod draw;
mod flight;

pub use draw::{Draw, Fault};
pub use flight::{BASELINE, ORACLE, Outcome, for_each};

use crate::{median, table};
use draw::KINDS;

const UNTUNED: u64 = 30_000;

fn share(part: usize, whole: usize) -> String {
    format!("{part} of {whole} ({:.1}%)", 100.0 * part as f64 / whole as f64)
}

/// The median and the largest.
fn spread(values: &[f64]) -> String {
    match values.iter().copied().reduce(f64::max) {
        Some(most) => format!("{:.1}, {most:.1}", median(values, |&value| value)),
        None => String::new(),
    }
}

/// `mission` over 200 seeds, each with its own time for the fault.
pub fn seeds() -> String {
    let mixed = format!("{BASELINE} controller.mission.rudder_mix=0.5");
    let flights = for_each(0..200, |i| {
        let time = 60.0 + 0.3 * i as f64;
        let changes = format!("run.seed={} plant.fault.time={time:.1}", UNTUNED + i);
        (
            time,
            ["", BASELINE, &mixed].map(|who| Outcome::of("mission", &format!("{changes} {who}"))),
        )
    });
    let row = |(k, who): (usize, &str)| {
        let all = || flights.iter().map(|(time, each)| (time, &each[k]));
        let home: Vec<_> = all().filter(|(_, it)| it.home).map(|(_, it)| it.lowest).collect();
        let found: Vec<_> =
            all().filter_map(|(time, it)| Some(it.first_finding()? - time)).collect();
        let lost: Vec<_> =
            all().filter(|(_, it)| !it.home).map(|(time, it)| it.end - time).collect();
        let lowest =
            home.iter().copied().reduce(f64::min).map_or(String::new(), |it| format!("{it:.0}"));
        format!(
            "{who} | {} | {} | {lowest} | {}",
            share(home.len(), flights.len()),
            spread(&found),
            spread(&lost)
        )
    };
    table(
        "Controller | Home | Found after, s: median, worst | Lowest of those home, m | The rest end after, s: median, longest",
        ["Regain", "The baseline", "The baseline with `rudder_mix: 0.5`"]
            .into_iter()
            .enumerate()
            .map(row),
    )
}

/// One draw, flown three times.
struct Trial {
    number: u64,
    draw: Draw,
    ours: Outcome,
    baseline: bool,
    oracle: bool,
}

impl Trial {
    fn fly(number: u64) -> Self {
        let draw = Draw::faulty(number);
        let [ours, baseline, oracle] = ["", BASELINE, ORACLE]
            .map(|who| Outcome::of(draw.scenario, &format!("{} {who}", draw.changes)));
        Self { number, draw, ours, baseline: baseline.home, oracle: oracle.home }
    }

    fn kind(&self) -> &'static str {
        if let [only] = &self.draw.faults[..] { only.kind } else { "two in turn" }
    }

    /// Of the findings that stand at the end, how many are of a failed surface, and how many are not.
    fn blame(&self) -> (usize, usize) {
        let is_right = |surface: &str| self.draw.faults.iter().any(|fault| fault.strikes(surface));
        let standing = self.ours.standing();
        let right = standing.iter().filter(|finding| is_right(&finding.surface)).count();
        (right, standing.len() - right)
    }
}

/// 1,000 faults over every airframe, surface, kind, size and wind.
pub fn campaign() -> String {
    let trials = for_each(UNTUNED..UNTUNED + 1000, Trial::fly);
    let row = |name: &str, is_in: &dyn Fn(&Trial) -> bool| {
        let count =
            |is: &dyn Fn(&Trial) -> bool| trials.iter().filter(|it| is_in(it) && is(it)).count();
        let delay = |it: &Trial| Some(it.ours.first_finding()? - it.draw.faults[0].time);
        let delays: Vec<_> = trials.iter().filter(|it| is_in(it)).filter_map(delay).collect();
        let counts = [
            count(&|_| true),
            count(&|it| it.baseline),
            count(&|it| it.oracle),
            count(&|it| it.ours.home),
            count(&|it| it.oracle && !it.ours.home),
            count(&|it| it.baseline && !it.ours.home),
            count(&|it| it.ours.findings.is_empty()),
            count(&|it| it.ours.home && it.blame().1 > 0),
        ];
        format!("{name} | {} | {}", counts.map(|it| it.to_string()).join(" | "), spread(&delays))
    };
    let kinds =
        KINDS.into_iter().chain(["two in turn"]).map(|kind| row(kind, &|it| it.kind() == kind));
    let airframes = ["mission", "mission-v-tail", "mission-elevon"]
        .map(|name| row(&format!("`{name}`"), &|it| it.draw.scenario == name));
    let by_kind = table(
        "Fault | Flights | Baseline home | Oracle home | Regain home | Failed, where the oracle did not | Failed, where the baseline did not | \
         Never found | Home with a sound surface blamed | Found after, s: median, worst",
        kinds.chain(airframes).chain([row("**All**", &|_| true)]),
    );
    format!("{by_kind}\n{}\n{}", totals(&trials), failures(&trials))
}

fn totals(trials: &[Trial]) -> String {
    let of = |among: fn(&Trial) -> bool, is: fn(&Trial) -> bool| {
        let among = trials.iter().filter(|it| among(it));
        share(among.clone().filter(|it| is(it)).count(), among.count())
    };
    let notice = |it: &Trial| Some(it.ours.end - it.ours.gave_up?).filter(|_| !it.ours.home);
    let notices: Vec<_> = trials.iter().filter_map(notice).collect();
    let least = notices.iter().copied().fold(f64::INFINITY, f64::min);
    table(
        "Of the flights in which | Regain",
        [
            format!("The oracle got home | Got home in {}", of(|it| it.oracle, |it| it.ours.home)),
            format!(
                "The baseline got home | Got home in {}",
                of(|it| it.baseline, |it| it.ours.home)
            ),
            format!(
                "Regain did not get home | Said that it would not in {}, a median of {:.1} s before the end, and {least:.1} s at the least",
                of(|it| !it.ours.home, |it| it.ours.gave_up.is_some()),
                median(&notices, |&it| it),
            ),
            format!(
                "Regain got home | Had said that it would not in {}",
                of(|it| it.ours.home, |it| it.ours.gave_up.is_some())
            ),
            format!(
                "It reconfigured | Did so before the fault in {}",
                of(
                    |it| !it.ours.findings.is_empty(),
                    |it| it.ours.first_finding() < Some(it.draw.faults[0].time - 0.01)
                )
            ),
        ],
    )
}

fn failures(trials: &[Trial]) -> String {
    let row = |it: &Trial| {
        let faults: Vec<_> = it.draw.faults.iter().map(Fault::to_string).collect();
        let others: Vec<_> = [(it.oracle, "oracle"), (it.baseline, "baseline")]
            .iter()
            .filter(|who| who.0)
            .map(|who| who.1)
            .collect();
        let after = it.ours.end - it.draw.faults[0].time;
        let end = if it.ours.lowest < regain_core::route::FLOOR {
            format!("Lost after {after:.0} s")
        } else {
            "Out of time".into()
        };
        format!(
            "{} | `{}` | {} | {end} | {}",
            it.number,
            it.draw.scenario,
            faults.join(", then "),
            others.join(", ")
        )
    };
    let failed = trials.iter().filter(|it| !it.ours.home && (it.oracle || it.baseline));
    table("Draw | Scenario | Fault | Regain | Who got home", failed.map(row))
}

/// 100 hours with no fault.
pub fn sound() -> String {
    const FLIGHTS: u64 = 600;
    let flights = for_each(UNTUNED..UNTUNED + FLIGHTS, |number| {
        let Draw { scenario, changes, .. } = Draw::sound(number, 600.0);
        Outcome::of(scenario, &changes)
    });
    let seconds: f64 = flights.iter().map(|it| it.end).sum();
    let reconfigured = flights.iter().filter(|it| !it.findings.is_empty()).count();
    let probing: Vec<_> = flights.iter().map(|it| it.probing).collect();
    let lowest = flights.iter().map(|it| it.lowest).fold(f64::INFINITY, f64::min);
    table(
        "Hours | Flights | With a reconfiguration | Probing in a flight, s: median, most | Lowest, m",
        [format!(
            "{:.1} | {FLIGHTS} | {reconfigured} | {} | {lowest:.0}",
            seconds / 3600.0,
            spread(&probing)
        )],
    )
}
