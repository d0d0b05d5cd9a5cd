//! A mission: legs between waypoints, and then home.
//!
//! The aircraft is given a point to aim at, a few seconds ahead of it on the leg (after Park, Deyst and
//! How 2004). Home is the origin, so a controller can turn back with no word from here.

use nalgebra::Vector2;

use crate::{
    Invalid,
    model::{Airframe, LEAST_SPEED},
    parameter::{Count, Each, Positive, counted},
    parameters,
};

/// It is home within this distance of its start, and this much of that height, m.
pub const HOME_RADIUS: f64 = 50.0;
/// See [`HOME_RADIUS`].
pub const HOME_HEIGHT: f64 = 15.0;
/// An aircraft that goes below this height is lost, m.
pub const FLOOR: f64 = 30.0;

/// The aim is this far ahead, and the next leg begins this long before its waypoint, s.
const LOOK_AHEAD: f64 = 4.0;
/// A survey may have some hundreds.
const MOST_WAYPOINTS: usize = 10_000;
/// The earth is taken as flat, m.
const FURTHEST: f64 = 1e5;
/// And the air as at sea level.
const HIGHEST: f64 = 5000.0;

parameters! {
    /// The waypoints. After the last comes home.
    pub struct RouteParameters {
        /// How far each is north of the start, m.
        north: Vec<f64>,
        /// And east of it.
        east: Vec<f64>,
        /// The height on the way to each, m. Unset, it is `airframe.height`.
        height: Option<Each<Positive>>,
        /// The airspeed on the way to each, m/s. Unset, it is `airframe.airspeed`.
        airspeed: Option<Each<Positive>>,
        /// How many times they are flown.
        laps: Count<1, 10_000> = Count::of(1),
    }
}

/// What a whole aircraft is asked to do.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Aim {
    /// The point to fly towards: north and east of home, m.
    pub point: [f64; 2],
    /// m.
    pub height: f64,
    /// m/s.
    pub airspeed: f64,
}

impl Aim {
    /// Where `airframe` started.
    pub fn home(airframe: &Airframe) -> Self {
        Self { point: [0.0; 2], height: airframe.height, airspeed: airframe.airspeed }
    }

    /// As a message carries it: north, east, height and airspeed.
    pub fn values(&self) -> [f64; 4] {
        [self.point[0], self.point[1], self.height, self.airspeed]
    }

    /// From a list that starts with those. `None` unless they are finite.
    pub fn of(values: &[f64]) -> Option<Self> {
        let &[north, east, height, airspeed] = values.first_chunk()?;
        crate::math::all_finite(&values[..4]).then_some(Self {
            point: [north, east],
            height,
            airspeed,
        })
    }

    /// Whether an aircraft at this north, east and height is as near to it as counts for home.
    pub fn is_reached_at(&self, [north, east, height]: [f64; 3]) -> bool {
        libm::hypot(north - self.point[0], east - self.point[1]) <= HOME_RADIUS
            && (height - self.height).abs() <= HOME_HEIGHT
    }
}

/// Follows an aircraft along its waypoints.
#[derive(Debug, Clone)]
pub struct Route {
    waypoints: Vec<Aim>,
    home: Aim,
    /// How many legs there are before the one home, and how many have been flown.
    legs: usize,
    flown: usize,
}

impl Route {
    /// At its start.
    pub fn new(airframe: &Airframe, given: &RouteParameters) -> Result<Self, Invalid> {
        let (home, count) = (Aim::home(airframe), given.north.len());
        if !(1..=MOST_WAYPOINTS).contains(&count) {
            return Err(Invalid::new(
                "route.north",
                format!("{}; give 1 to {MOST_WAYPOINTS}", counted(&given.north)),
            ));
        } else if given.east.len() != count {
            return Err(Invalid::new(
                "route.east",
                format!("{}; give {count}, as north has", counted(&given.east)),
            ));
        }
        for (key, list) in [("route.north", &given.north), ("route.east", &given.east)] {
            if let Some(far) = list.iter().find(|distance| distance.abs() > FURTHEST) {
                return Err(Invalid::new(
                    key,
                    format!("has {far}; give metres from the start, up to {FURTHEST}"),
                ));
            }
        }
        let names: Vec<_> = (1..=count).map(|number| format!("waypoint {number}")).collect();
        let each = |given: &Option<Each<Positive>>, key, usual| match given {
            Some(given) => given.per(&names, key),
            None => Ok(vec![usual; count]),
        };
        let height = each(&given.height, "route.height", home.height)?;
        let airspeed = each(&given.airspeed, "route.airspeed", home.airspeed)?;
        for (key, values, low, high, why) in [
            (
                "airframe.height",
                &[home.height][..],
                FLOOR,
                HIGHEST,
                "m; below that a flight is lost",
            ),
            ("route.height", &height, FLOOR, HIGHEST, "m; below that a flight is lost"),
            (
                "route.airspeed",
                &airspeed,
                LEAST_SPEED * home.airspeed,
                airframe.top_speed,
                "m/s, between half the cruise and top_speed",
            ),
        ] {
            if let Some(value) = values.iter().find(|&&value| value <= low || value >= high) {
                return Err(Invalid::new(
                    key,
                    format!("has {value}; give more than {low} and less than {high} {why}"),
                ));
            }
        }
        let waypoint = |i: usize| Aim {
            point: [given.north[i], given.east[i]],
            height: height[i],
            airspeed: airspeed[i],
        };
        Ok(Self {
            waypoints: (0..count).map(waypoint).collect(),
            home,
            legs: count * given.laps.get(),
            flown: 0,
        })
    }

    /// Goes back to the start, or, for an aircraft that is found in flight, to the leg nearest to it.
    pub fn restart(&mut self, position: Option<[f64; 2]>) {
        let Some(position) = position.map(Vector2::from) else { return self.flown = 0 };
        let miss = |&leg: &usize| {
            let (from, to) = self.ends(leg);
            let share =
                ((position - from).dot(&(to - from)) / (to - from).norm_squared()).clamp(0.0, 1.0);
            (from + (to - from) * share - position).norm()
        };
        self.flown =
            (0..=self.waypoints.len()).min_by(|a, b| miss(a).total_cmp(&miss(b))).unwrap_or(0);
    }

    /// Carries on from the same number of legs as `previous` has flown.
    pub fn continue_from(&mut self, previous: &Self) {
        self.flown = previous.flown.min(self.legs);
    }

    /// The end of the leg that is being flown.
    pub fn waypoint(&self) -> Aim {
        self.end_of(self.flown)
    }

    fn end_of(&self, leg: usize) -> Aim {
        if leg < self.legs { self.waypoints[leg % self.waypoints.len()] } else { self.home }
    }

    fn ends(&self, leg: usize) -> (Vector2<f64>, Vector2<f64>) {
        let from = leg.checked_sub(1).map_or(self.home, |last| self.end_of(last));
        (from.point.into(), self.end_of(leg).point.into())
    }

    /// Where an aircraft at this north and east is to aim. Asked again, it gives the same.
    pub fn aim(&mut self, position: [f64; 2]) -> Aim {
        while self.flown < self.legs {
            let ((from, to), waypoint) = (self.ends(self.flown), self.waypoint());
            let (length, ahead) = ((to - from).norm(), LOOK_AHEAD * waypoint.airspeed);
            let along = (Vector2::from(position) - from).dot(&(to - from)) / length + ahead;
            if along < length {
                return Aim { point: (from + (to - from) * (along / length)).into(), ..waypoint };
            }
            self.flown += 1;
        }
        self.home
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::airframe::fixtures;

    fn route(north: &[f64], east: &[f64], laps: i64) -> Result<Route, Invalid> {
        let given = RouteParameters {
            north: north.into(),
            east: east.into(),
            laps: Count::of(laps),
            ..Default::default()
        };
        Route::new(fixtures::vehicle(&fixtures::aerosonde()).airframe().unwrap(), &given)
    }

    #[test]
    fn aims_ahead_on_the_leg_turns_early_and_ends_at_home() {
        let mut route = route(&[500.0, 500.0], &[0.0, 500.0], 1).unwrap();
        assert_eq!(route.aim([100.0, 30.0]).point, [200.0, 0.0]);
        assert_eq!(route.aim([410.0, 0.0]).point, [500.0, 100.0]);
        assert_eq!(route.aim([500.0, 450.0]).point, [0.0, 0.0]);
    }

    #[test]
    fn joins_at_the_nearest_leg_and_passes_over_a_repeated_waypoint() {
        let mut route = route(&[500.0, 500.0, 500.0], &[0.0, 0.0, 500.0], 2).unwrap();
        route.restart(Some([480.0, 200.0]));
        assert_eq!(route.aim([480.0, 200.0]).point, [500.0, 300.0]);
        route.restart(None);
        assert_eq!(route.aim([450.0, 0.0]).point, [500.0, 100.0]);
    }

    #[test]
    fn lists_of_unlike_length_are_refused() {
        let error = route(&[1.0, 2.0], &[], 1).unwrap_err();
        assert_eq!(error.to_string(), "route.east is missing; give 2, as north has");
    }
}
