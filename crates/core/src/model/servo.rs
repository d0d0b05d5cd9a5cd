//! Moves surfaces sample by sample: for the plant, and for nodes that must infer where they are.

use std::collections::VecDeque;

use super::{Sample, Vehicle};
use crate::math::{Matrix, add_product, beside, discretise::discretise};

/// The most states that an actuator has.
const MOST_STATES: usize = 4;

/// Samples: 10 s at the highest rate.
const LONGEST_SETTLING: usize = 100_000;

/// What one surface did over one sample.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Motion {
    /// The actuator's states at the start, followed by its input.
    pub(crate) drive: [f64; MOST_STATES + 1],
    pub(crate) start: f64,
    pub(crate) end: f64,
    /// Whether a limit overrode the linear dynamics. The surface then moved at a steady rate.
    pub(crate) limited: bool,
}

/// One actuator.
#[derive(Debug, Clone)]
pub(crate) struct Servo {
    /// [Φ Γ].
    step: Matrix,
    state: [f64; MOST_STATES + 1],
    /// Of the servo's arm, and of the surface, which is within half the free play of that.
    arm: f64,
    position: f64,
    free_play: f64,
    /// The newest command is at the back; the two at the front straddle the delay.
    commands: VecDeque<f64>,
    fraction: f64,
    position_limit: f64,
    step_limit: f64,
}

impl Servo {
    /// One for each of the vehicle's inputs, at rest.
    pub(crate) fn all_of(vehicle: &Vehicle) -> Vec<Self> {
        let actuator = &vehicle.actuator;
        let order = actuator.order();
        let mut step = Matrix::zeros(order, order + 1);
        if order > 0 {
            let (phi, gamma) = discretise(&actuator.a, &actuator.b, vehicle.dt);
            step = beside(&phi, &gamma);
        }
        let samples = actuator.delay / vehicle.dt;
        let servo = |j: usize| Self {
            step: step.clone(),
            state: Default::default(),
            arm: 0.0,
            position: 0.0,
            free_play: actuator.free_play[j],
            commands: vec![0.0; samples as usize + 2].into(),
            fraction: samples.fract(),
            position_limit: actuator.position_limit[j],
            step_limit: actuator.rate_limit[j] * vehicle.dt,
        };
        (0..actuator.position_limit.len()).map(servo).collect()
    }

    pub(crate) fn position(&self) -> f64 {
        self.position
    }

    /// Follows `command` for one sample.
    pub(crate) fn step(&mut self, command: f64) -> Motion {
        self.commands.pop_front();
        self.commands.push_back(command.clamp(-self.position_limit, self.position_limit));
        let input = self.fraction * self.commands[0] + (1.0 - self.fraction) * self.commands[1];

        let order = self.step.nrows();
        let mut drive = self.state;
        drive[order] = input;
        let mut free = input;
        if order > 0 {
            self.state.fill(0.0);
            add_product(&mut self.state, &self.step, &drive);
            free = self.state[order - 1];
        }
        let before = self.position;
        let arm = free
            .min(self.arm + self.step_limit)
            .max(self.arm - self.step_limit)
            .clamp(-self.position_limit, self.position_limit);
        self.move_to(arm);
        if self.free_play > 0.0 {
            self.position = before.max(arm - self.free_play / 2.0).min(arm + self.free_play / 2.0);
        }
        let end = self.position;
        Motion { drive, start: if order > 0 { before } else { end }, end, limited: arm != free }
    }

    /// Comes to rest at `command`, as if it had been given for a long time.
    pub(crate) fn settle(&mut self, command: f64) {
        for step in 0..LONGEST_SETTLING {
            let before = self.arm;
            self.step(command);
            if step >= self.commands.len() && before == self.arm {
                break;
            }
        }
        self.position = self.arm;
    }

    /// Stays where it is for one sample.
    pub(crate) fn stick(&self) -> Motion {
        Motion { start: self.position, end: self.position, limited: true, ..Motion::default() }
    }

    fn move_to(&mut self, position: f64) {
        (self.arm, self.position) = (position, position);
        if let Some(last) = self.step.nrows().checked_sub(1) {
            self.state[last] = position;
        }
    }
}

/// Where the surfaces were over the last sample: measured if they can be, modelled if not.
#[derive(Debug, Clone)]
pub(crate) struct Surfaces {
    servos: Vec<Servo>,
    /// At the last sample. With an ideal actuator that is not where this interval started.
    pub(crate) previous: Vec<f64>,
    pub(crate) start: Vec<f64>,
    pub(crate) mean: Vec<f64>,
    pub(crate) end: Vec<f64>,
    /// Whether each was held back by a limit.
    pub(crate) limited: Vec<bool>,
    /// Whether each had a command or a reading. One that had neither is taken to stay where it is.
    pub(crate) known: bool,
    started: bool,
}

impl Surfaces {
    pub(crate) fn new(vehicle: &Vehicle) -> Self {
        let servos = Servo::all_of(vehicle);
        let zeros = vec![0.0; servos.len()];
        let limited = vec![false; servos.len()];
        Self {
            servos,
            previous: zeros.clone(),
            start: zeros.clone(),
            mean: zeros.clone(),
            end: zeros,
            limited,
            known: true,
            started: false,
        }
    }

    /// The next sample will not follow the last.
    pub(crate) fn forget(&mut self) {
        self.started = false;
    }

    pub(crate) fn advance(&mut self, sample: &Sample) {
        let known = |values: &[f64], j: usize| values.get(j).copied().filter(|x| x.is_finite());
        // A flight may be joined in trim, or in the middle.
        if !std::mem::replace(&mut self.started, true) {
            for (j, servo) in self.servos.iter_mut().enumerate() {
                servo.settle(known(sample.command, j).unwrap_or(0.0));
                self.end[j] = servo.position;
            }
        }
        self.previous.copy_from_slice(&self.end);
        self.known = (0..self.servos.len())
            .all(|j| known(sample.command, j).or(known(sample.surface, j)).is_some());
        for (j, servo) in self.servos.iter_mut().enumerate() {
            let mut motion = servo.step(known(sample.command, j).unwrap_or(servo.position));
            if let Some(measured) = known(sample.surface, j) {
                servo.move_to(measured);
                motion.end = measured;
                if servo.step.nrows() == 0 {
                    motion.start = measured;
                }
            }
            (self.start[j], self.end[j], self.limited[j]) =
                (motion.start, motion.end, motion.limited);
            self.mean[j] = (motion.start + motion.end) / 2.0;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        model::{ActuatorKind, ActuatorParameters, fixtures},
        parameter::{Each, NonNegative, Positive},
    };

    fn step_response(actuator: ActuatorParameters, samples: usize) -> Vec<f64> {
        let mut servo =
            Servo::all_of(&fixtures::vehicle(&fixtures::f16(), &actuator, 0.0)).remove(0);
        (0..samples).map(|_| servo.step(1.0).end).collect()
    }

    #[test]
    fn a_lag_reaches_63_percent_in_its_time_constant() {
        let response = step_response(ActuatorParameters::default(), 5);
        assert!((response[4] - (1.0 - f64::exp(-1.0))).abs() < 1e-12);
    }

    #[test]
    fn the_fourth_order_response_lags_by_the_sum_of_its_time_constants() {
        let actuator = ActuatorParameters { kind: ActuatorKind::FourthOrder, ..Default::default() };
        let area: f64 = step_response(actuator, 1000).iter().map(|end| (1.0 - end) * 0.01).sum();
        assert!((area + 0.005 - (1.0 / 20.2 + 1008.0 / 5097.96 + 1.0 / 144.8)).abs() < 1e-5);
    }

    #[test]
    fn a_delay_is_split_between_the_samples_around_it() {
        let (kind, delay) = (ActuatorKind::Ideal, NonNegative::of(0.025));
        let response = step_response(ActuatorParameters { kind, delay, ..Default::default() }, 4);
        assert_eq!(response, [0.0, 0.0, 0.5, 1.0]);
    }

    #[test]
    fn free_play_swallows_its_width_at_each_reversal() {
        let free_play = Some(Each::All(NonNegative::of(0.2)));
        let actuator =
            ActuatorParameters { kind: ActuatorKind::Ideal, free_play, ..Default::default() };
        let mut servo =
            Servo::all_of(&fixtures::vehicle(&fixtures::f16(), &actuator, 0.0)).remove(0);
        for (command, expected) in [(0.05, 0.0), (0.5, 0.4), (0.35, 0.4), (0.0, 0.1)] {
            assert!((servo.step(command).end - expected).abs() < 1e-12, "{command}");
        }
    }

    #[test]
    fn limits_hold_for_every_kind() {
        for kind in [ActuatorKind::Ideal, ActuatorKind::FirstOrder, ActuatorKind::FourthOrder] {
            let actuator = ActuatorParameters {
                kind,
                position_limit: Some(Each::All(Positive::of(0.4))),
                rate_limit: Some(Each::All(Positive::of(0.5))),
                ..Default::default()
            };
            let response = step_response(actuator, 400);
            let fastest = response.windows(2).map(|w| w[1] - w[0]).fold(0.0, f64::max);
            assert!((fastest - 0.005).abs() < 1e-12 && (response[399] - 0.4).abs() < 1e-6);
        }
    }
}
