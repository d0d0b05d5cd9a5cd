//! A map of a mission. `map.js` draws it.

use serde::Serialize;

use super::{Chart, Role, Tone, points::Point};
use crate::{Trace, mission::Track};

/// A survey's waypoints are too many to mark; its route shows them.
const MOST_WAYPOINTS: usize = 30;

/// Something that is marked on a map. Where labels would overlap, the first is shown.
#[derive(Serialize)]
pub(super) struct Place {
    at: Point,
    sign: &'static str,
    label: String,
    tone: Option<Tone>,
}

/// East and north at each row.
fn positions(track: &Track) -> Vec<Point> {
    track.flown("east").iter().copied().zip(track.flown("north").iter().copied()).collect()
}

/// Where `trace` was last known to be at `time`.
fn position_at(trace: &Trace, time: f64) -> Option<Point> {
    let mut points = positions(trace.track.as_ref()?);
    points.truncate(trace.time.partition_point(|&t| t <= time));
    points.into_iter().rfind(|(east, north)| east.is_finite() && north.is_finite())
}

/// The ground tracks of `flights`, of which the last is drawn on top and gives the plan.
pub(crate) fn ground_track(flights: &[(&str, Role, &Trace)]) -> Option<Chart> {
    let &(.., trace) = flights.last()?;
    let plan = &trace.track.as_ref()?.plan;
    let place = |at, sign, label: &str, tone| Place { at, sign, label: label.into(), tone };
    let mut places = vec![place((0.0, 0.0), "■", "home", Some(Tone::Good))];
    for fault in &plan.faults {
        places.extend(position_at(trace, fault.time).map(|at| place(at, "▲", "fault", None)));
    }
    for (name, _, flight) in flights.iter().rev() {
        let at = flight.departure.as_ref().and_then(|end| position_at(flight, end.time));
        places.extend(at.map(|at| place(at, "✖", &format!("{name} lost"), Some(Tone::Bad))));
    }
    let waypoints: Vec<_> = plan.waypoints.iter().map(|&[north, east]| (east, north)).collect();
    if waypoints.len() <= MOST_WAYPOINTS {
        places.extend((1..).zip(&waypoints).map(|(n, &at)| place(at, "○", &format!("{n}"), None)));
    }
    let route = [&[(0.0, 0.0)], &waypoints[..], &[(0.0, 0.0)]].concat();
    let mut map = Chart::map("Ground track: north, m", "east, m", places);
    map = map.path("route", Role::Target, &route);
    for &(name, role, flight) in flights {
        map = map.path(name, role, &positions(flight.track.as_ref()?));
    }
    Some(map)
}
