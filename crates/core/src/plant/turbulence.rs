//! Dryden turbulence (MIL-F-8785C), for the states called alpha, beta, p, q and r.
//!
//! The vertical and side gusts have the spectrum σ² (L/πV) (1 + 3 (Lω/V)²) / (1 + (Lω/V)²)², and
//! add w/V to α and v/V to β. Across a wing of span b they also look like rates: q = −ẇ/V through a
//! lag of 4b/πV, r = v̇/V through 3b/πV, and p is noise through 4b/πV with σ_p = 0.95 σ / (L b²)^⅓.
//! All have the same σ and L. The gust along the flight path, of the first order, reaches only a whole
//! aircraft.

use std::f64::consts::PI;

use nalgebra::Vector3;

use crate::{
    Invalid,
    math::noise::{Noise, Stream},
    model::{Vehicle, airframe::Air},
    parameter::{NonNegative, Positive},
    parameters,
};

parameters! {
    /// Dryden turbulence. It needs `aircraft.airspeed`.
    pub struct TurbulenceParameters {
        /// RMS gust speed, m/s. Near the ground 0.77 is light, 1.54 moderate and 2.31 severe.
        intensity: NonNegative = NonNegative::of(0.0),
        /// Scale length, m. Near the ground it is the height.
        length: Positive = Positive::of(50.0),
        /// The aircraft's wingspan, m. An airframe has its own.
        wingspan: Positive = Positive::of(2.0),
    }
}

/// One direction's gust.
#[derive(Debug, Clone, Default)]
struct Dryden {
    /// Noise of unit variance through the lag L/V once, and twice.
    once: f64,
    twice: f64,
    /// The gust through the wing's lag.
    lagged: f64,
}

impl Dryden {
    /// Returns the gust at this RMS `size`, and its rate of change through the wing's lag, per
    /// sample.
    fn advance(&mut self, noise: f64, size: f64, decay: f64, wing_decay: f64) -> (f64, f64) {
        self.twice += (1.0 - decay) * (self.once - self.twice);
        self.once = decay * self.once + (1.0 - decay * decay).sqrt() * noise;
        // (1 + √3 τs) / (1 + τs)², in partial fractions. Its variance is twice the first lag's.
        let gust =
            size * (3f64.sqrt() * self.once + (1.0 - 3f64.sqrt()) * self.twice) / 2f64.sqrt();
        let change = (1.0 - wing_decay) * (gust - self.lagged);
        self.lagged += change;
        (gust, change)
    }
}

#[derive(Debug, Clone)]
pub(super) struct Turbulence {
    given: TurbulenceParameters,
    /// The model's airspeed, m/s.
    airspeed: f64,
    dt: f64,
    /// Where α, q, β, r and p are among the states.
    places: [Option<usize>; 5],
    vertical: Dryden,
    side: Dryden,
    roll: f64,
    along: f64,
    noise: Noise,
}

impl Turbulence {
    pub(super) fn new(
        vehicle: &Vehicle,
        given: &TurbulenceParameters,
        seed: u64,
    ) -> Result<Self, Invalid> {
        let aircraft = &vehicle.aircraft;
        let place = |name| aircraft.states().iter().position(|state| state == name);
        let places = ["alpha", "q", "beta", "r", "p"].map(place);
        if places == [None; 5] {
            return Err(Invalid::new("turbulence", "needs a state called alpha, beta, p, q or r"));
        }
        let span = vehicle.airframe.as_ref().map(|airframe| Positive::of(airframe.lengths.x));
        Ok(Self {
            given: TurbulenceParameters {
                wingspan: span.unwrap_or(given.wingspan),
                ..given.clone()
            },
            airspeed: aircraft.needed_airspeed("turbulence")?,
            dt: vehicle.dt,
            places,
            vertical: Dryden::default(),
            side: Dryden::default(),
            roll: 0.0,
            along: 0.0,
            noise: Noise::new(seed, Stream::Turbulence),
        })
    }

    /// Moves on a sample, and adds the air's motion to each state's place in `air`.
    pub(super) fn advance(&mut self, intensity: f64, speed: f64, air: &mut [f64]) {
        // At rest the model has no meaning, and the air no force.
        let gusts = self.gusts(intensity, self.airspeed * speed.max(0.1));
        for (place, gust) in self.places.iter().zip(gusts) {
            place.iter().for_each(|&state| air[state] += gust);
        }
    }

    /// Moves on a sample, and returns what is added to a whole aircraft's motion through the air.
    pub(super) fn blow(&mut self, intensity: f64, airspeed: f64) -> Air {
        let [alpha, q, beta, r, p] = self.gusts(intensity, airspeed);
        let decay = libm::exp(-self.dt * airspeed / self.given.length.get());
        self.along = decay * self.along + (1.0 - decay * decay).sqrt() * self.noise.normal();
        let velocity = Vector3::new(intensity * self.along, beta * airspeed, alpha * airspeed);
        Air { velocity, rates: Vector3::new(p, q, r) }
    }

    /// What the air adds to α, q, β, r and p at the next sample.
    fn gusts(&mut self, intensity: f64, airspeed: f64) -> [f64; 5] {
        let (length, span) = (self.given.length.get(), self.given.wingspan.get());
        let [decay, wing, fin] = [length, 4.0 * span / PI, 3.0 * span / PI]
            .map(|scale| libm::exp(-self.dt * airspeed / scale));
        let (w, w_change) = self.vertical.advance(self.noise.normal(), intensity, decay, wing);
        let (v, v_change) = self.side.advance(self.noise.normal(), intensity, decay, fin);
        self.roll = wing * self.roll + (1.0 - wing * wing).sqrt() * self.noise.normal();
        let [alpha, q, beta, r] =
            [w, -w_change / self.dt, v, v_change / self.dt].map(|gust| gust / airspeed);
        [alpha, q, beta, r, 0.95 * intensity * self.roll / libm::cbrt(length * span * span)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{AircraftParameters, fixtures};

    #[test]
    fn the_vertical_gust_has_drydens_variance_and_correlation() {
        let aircraft = AircraftParameters { airspeed: Some(Positive::of(25.0)), ..fixtures::f16() };
        let vehicle = fixtures::vehicle(&aircraft, &Default::default(), 0.0);
        let mut turbulence = Turbulence::new(&vehicle, &Default::default(), 1).unwrap();
        let draw = |_| {
            let mut air = [0.0; 2];
            turbulence.advance(1.5, 1.0, &mut air);
            air[0] * 25.0
        };
        let w: Vec<f64> = (0..2_000_000).map(draw).collect();
        // R(τ) = σ² (1 − Vτ/2L) e^(−Vτ/L), and L/V is 200 samples.
        for (lag, expected) in [(0, 1.0), (200, 0.5 * f64::exp(-1.0)), (400, 0.0)] {
            let found = crate::math::dot(&w, &w[lag..]) / 2e6 / 2.25;
            assert!((found - expected).abs() < 0.03, "{found} at lag {lag}");
        }
    }
}
