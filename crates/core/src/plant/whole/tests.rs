use crate::{
    model::{
        Layout,
        airframe::fixtures::{aerosonde, vehicle},
    },
    parameter::{NonNegative, Positive},
    plant::{Change, FaultKind, Plant, PlantParameters, SimulatorKind},
};

fn plant(change: impl FnOnce(&mut PlantParameters)) -> Plant {
    let mut given = PlantParameters::default();
    given.simulator.kind = SimulatorKind::SixDof;
    change(&mut given);
    Plant::new(&vehicle(&aerosonde()), &given, 1).unwrap()
}

fn fault(surface: &str, kind: FaultKind, size: Option<f64>) -> Change {
    Change {
        time: NonNegative::of(0.0),
        surface: Some(surface.into()),
        kind: Some(kind),
        size,
        ..Change::default()
    }
}

/// Flies `samples` on the trim, with `more` added to one input.
fn fly(plant: &mut Plant, samples: usize, (input, more): (usize, f64)) {
    let mut command = plant.surface().to_vec();
    command[input] += more;
    (0..samples).for_each(|_| plant.step(&command));
}

#[test]
fn its_trim_is_beard_and_mclains() {
    // Theirs is at 25 m/s in air of 1.2682 kg/m³, which is this dynamic pressure.
    let mut airframe = aerosonde();
    airframe.airspeed = Some(Positive::of(25.0 * (1.2682f64 / 1.225).sqrt()));
    let trim = vehicle(&airframe).airframe().unwrap().trim().unwrap();
    assert!(
        (trim.elevator + 0.1248).abs() < 0.002 && (trim.alpha - 0.05).abs() < 0.001,
        "{trim:?}"
    );
}

#[test]
fn a_v_tail_has_the_trim_and_modes_of_the_tail_that_it_stands_for() {
    let modes = |layout| {
        let vehicle =
            vehicle(&crate::model::AirframeParameters { layout: Some(layout), ..aerosonde() });
        let (airframe, trim) =
            (vehicle.airframe().unwrap(), vehicle.airframe().unwrap().trim().unwrap());
        airframe
            .modes(&trim)
            .into_iter()
            .flat_map(|(re, im)| [re, im.abs()])
            .chain([trim.elevator])
            .collect::<Vec<_>>()
    };
    assert!(
        modes(Layout::VTail)
            .iter()
            .zip(modes(Layout::Conventional))
            .all(|(a, b)| (a - b).abs() < 1e-5)
    );
}

#[test]
fn in_trim_it_flies_level_and_drifts_with_the_wind() {
    let mut plant = plant(|given| given.wind.east = 4.0);
    fly(&mut plant, 500, (0, 0.0));
    for (found, expected) in plant.tracked().zip([250.0, 40.0, 100.0]) {
        assert!((found - expected).abs() < 1e-3, "{:?}", plant.state());
    }
}

#[test]
fn each_fault_leaves_the_gain_and_offset_of_its_kind() {
    use FaultKind::*;
    for (kind, size, gain, offset) in [
        (Loss, Some(0.3), 0.3, 0.0),
        (Reversed, None, -1.0, 0.0),
        (Stuck, None, 0.0, 0.0),
        (Stuck, Some(0.1), 0.0, 0.1),
        (HardOver, Some(-1.0), 0.0, -0.44),
    ] {
        let mut plant = plant(|given| given.fault = fault("left_aileron", kind, size));
        fly(&mut plant, 25, (0, 0.2));
        let found = plant.parameters().next().unwrap();
        assert!(plant.gain()[0] == gain && (found - offset).abs() < 1e-4, "{kind:?}: {found}");
        // The roll follows what the surface really does.
        let acting = gain * 0.2 + offset;
        assert!(
            (plant.state()[9] - 2.8 * acting).abs() < 0.25 * acting.abs() * 2.8 + 1e-9,
            "{kind:?}: {}",
            plant.state()[9]
        );
    }
}

#[test]
fn a_floating_elevator_trails_and_the_nose_drops() {
    let mut plant = plant(|given| given.fault = fault("elevator", FaultKind::Floating, None));
    assert!((plant.parameters().nth(2).unwrap() + 0.5 * 0.053).abs() < 0.002);
    fly(&mut plant, 50, (2, -0.2));
    assert!(plant.state()[7] < -0.05);
}

#[test]
fn held_fully_back_it_stalls_and_stays_finite() {
    let mut airframe = aerosonde();
    airframe.elevator[4] *= 2.0;
    let mut given = PlantParameters::default();
    given.simulator.kind = SimulatorKind::SixDof;
    let mut plant = Plant::new(&vehicle(&airframe), &given, 1).unwrap();
    (0..1500).for_each(|_| plant.step(&[0.0, 0.0, -0.44, 0.3, 0.0]));
    let [_, _, height, u, _, w, ..] = plant.state()[..] else { unreachable!() };
    assert!(
        w.atan2(u) > 0.25 && height < 0.0 && plant.departure().is_none(),
        "{:?}",
        plant.state()
    );
}

#[test]
fn a_fault_that_cannot_be_is_refused_with_what_would_do() {
    for (change, message) in [
        (
            fault("flap", FaultKind::Stuck, None),
            "fault.surface names \"flap\"; choose from left_aileron,",
        ),
        (fault("rudder", FaultKind::Stuck, Some(5.0)), "fault.size is 5; give -0.44 to 0.44 rad"),
        (
            fault("rudder", FaultKind::Loss, Some(50.0)),
            "fault.size is 50; give a number from 0 to 1",
        ),
        (
            Change { kind: None, ..fault("rudder", FaultKind::Loss, None) },
            "fault.kind is missing; choose from loss,",
        ),
    ] {
        let mut given = PlantParameters { fault: change, ..Default::default() };
        given.simulator.kind = SimulatorKind::SixDof;
        let error = Plant::new(&vehicle(&aerosonde()), &given, 1).unwrap_err().to_string();
        assert!(error.starts_with(message), "{error}");
    }
}
