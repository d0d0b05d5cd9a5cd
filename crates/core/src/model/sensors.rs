//! Sensor noise, given directly or as a signal-to-noise ratio (Huang 2001, eqs. 113-116).
//!
//! SNR = 10 log₁₀ (Σ wᵢ² peakᵢ² / 2 Σ wᵢ² σᵢ²). To reach a given SNR, every σ is scaled alike.

use crate::{
    Invalid,
    parameter::{Each, NonNegative, Positive},
    parameters,
};

parameters! {
    /// The sensors.
    pub struct SensorParameters {
        /// Standard deviation of each output's noise, in the output's unit.
        noise: Each<NonNegative> = Each::All(NonNegative::of(0.002)),
        /// Whether surface positions are measured. If not, they are inferred from the command.
        surface: bool,
        /// Standard deviation of the airspeed sensor, m/s. Unset, there is no such sensor.
        airspeed: Option<NonNegative>,
        /// Noise by signal-to-noise ratio.
        snr: Snr,
    }
}

parameters! {
    /// Noise by signal-to-noise ratio.
    pub struct Snr {
        /// If set, `noise` is scaled to give this signal-to-noise ratio, dB.
        db: Option<f64>,
        /// The largest value that each output reaches in flight, in its unit.
        peak: Each<Positive> = Each::All(Positive::of(0.2)),
        /// Weights that bring the outputs to one unit.
        weight: Each<Positive> = Each::All(Positive::of(1.0)),
    }
}

impl SensorParameters {
    /// The signal-to-noise ratio that `noise` gives before any scaling, dB.
    #[doc(hidden)]
    pub fn snr_db(&self, outputs: &[String]) -> Result<f64, Invalid> {
        let weight = self.snr.weight.per(outputs, "sensors.snr.weight")?;
        let power = |values: Vec<f64>| -> f64 {
            values.iter().zip(&weight).map(|(value, weight)| (value * weight).powi(2)).sum()
        };
        let signal = power(self.snr.peak.per(outputs, "sensors.snr.peak")?) / 2.0;
        Ok(10.0 * libm::log10(signal / power(self.noise.per(outputs, "sensors.noise")?)))
    }

    pub(super) fn noise_of(&self, outputs: &[String]) -> Result<Vec<f64>, Invalid> {
        let noise = self.noise.per(outputs, "sensors.noise")?;
        let Some(db) = self.snr.db else { return Ok(noise) };
        let scale = libm::exp10((self.snr_db(outputs)? - db) / 20.0);
        if !(scale.is_finite() && db.abs() <= 300.0) {
            let problem = "cannot be reached; give -300 to 300 dB, and some sensors.noise to scale";
            return Err(Invalid::new("sensors.snr.db", problem));
        }
        Ok(noise.iter().map(|sigma| sigma * scale).collect())
    }
}
