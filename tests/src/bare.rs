//! A scenario's loop with the mathematics alone: no nodes, and no messages.

use regain_core::{
    control::{Advice, Controller},
    estimate::Estimator,
    model::Sample,
    plant::Plant,
    reference::Reference,
    smooth::Smoother,
};
use regain_nodes::{Scenario, node};

/// A scenario and its changes for every kind of estimator, smoother and controller that flies a
/// linear model.
pub fn every_kind() -> Vec<(&'static str, String)> {
    use regain_core::{control, estimate, smooth};
    let nodes = [
        ("estimator", estimate::Kind::ALL),
        ("smoother", smooth::Kind::ALL),
        ("controller", control::Kind::ALL),
    ];
    let with_scenario = |node: &str, kind: &str| {
        let scenario = match kind {
            "pole-placement" => "kemp-f",
            "mrac" => "bruce-c182-mrac",
            "lyapunov" => "bell-2",
            "open-loop" => "bruce-c182",
            "p" => "uav",
            _ => "f16",
        };
        (scenario, format!("{node}.kind={kind}"))
    };
    let each = |(node, kinds): (&'static str, &'static [(&str, &str)])| {
        let is_linear = |(kind, _): &&(&str, &str)| !["surfaces", "mission"].contains(kind);
        kinds.iter().filter(is_linear).map(move |(kind, _)| with_scenario(node, kind))
    };
    nodes.into_iter().flat_map(each).collect()
}

/// The loop, ready to fly.
pub struct Bare {
    plant: Plant,
    reference: Reference,
    estimator: Estimator,
    smoothers: Vec<Smoother>,
    controller: Controller,
    names: Vec<String>,
    smoothed: Vec<f64>,
    applied: Vec<f64>,
    command: Vec<f64>,
}

impl Bare {
    /// The loop of `scenario`, on its linear model.
    pub fn new(scenario: &Scenario) -> Self {
        let plant = scenario.config::<node::Plant>().unwrap();
        let reference = scenario.config::<node::Reference>().unwrap();
        let estimator = scenario.config::<node::Estimator>().unwrap();
        let smoother = scenario.config::<node::Smoother>().unwrap();
        let controller = scenario.config::<node::Controller>().unwrap();
        let inputs = plant.vehicle.aircraft().inputs().len();
        let estimator = Estimator::new(&estimator.vehicle, &estimator.own).unwrap();
        Self {
            plant: Plant::new(&plant.vehicle, &plant.own, 1).unwrap(),
            reference: Reference::new(&reference.vehicle, &reference.own, Default::default(), 1)
                .unwrap(),
            names: estimator.parameter_names(),
            estimator,
            smoothers: vec![Smoother::new(&smoother.own, 1.0); inputs],
            controller: Controller::new(&controller.vehicle, &controller.own).unwrap(),
            smoothed: vec![1.0; inputs],
            applied: vec![0.0; inputs],
            command: vec![0.0; inputs],
        }
    }

    /// Flies one sample. `run` is given each node's name and work in turn, and must do the work.
    pub fn step(&mut self, mut run: impl FnMut(&str, &mut dyn FnMut())) {
        let (plant, mut valid) = (&mut self.plant, false);
        let mut sample = Sample::new(plant.measured(), &self.applied);
        (sample.surface, sample.airspeed) = (plant.measured_surface(), plant.measured_airspeed());
        run("estimator", &mut || {
            valid = self.estimator.update_with_truth(&sample, plant.gain()).is_ok();
        });
        let estimate = self.estimator.estimate();
        run("smoother", &mut || {
            for (j, smoother) in self.smoothers.iter_mut().enumerate().filter(|_| valid) {
                smoother.update(estimate.gain[j], estimate.gain_sigma[j]);
                self.smoothed[j] = smoother.gain();
            }
        });
        let mut advice = Advice::new(&self.smoothed);
        (advice.gain_sigma, advice.state) = (&estimate.gain_sigma, &estimate.state);
        (advice.parameter_names, advice.parameters) = (&self.names, &estimate.parameters);
        (advice.parameter_sigmas, advice.hold) =
            (&estimate.parameter_sigmas, (!valid).then_some(""));
        let reference = self.reference.at(plant.sample()).1;
        run("controller", &mut || {
            self.command.copy_from_slice(self.controller.step(reference, &sample, Some(advice)));
        });
        self.applied.copy_from_slice(&self.command);
        plant.step(&self.applied);
    }
}
