//! Kemp's identification and adaptive control.

use regain_studies::{kemp::*, *};

#[test]
fn without_noise_plid_is_exact_at_the_eighth_update_and_not_before() {
    for plant in ["kemp-a", "kemp-b", "kemp-c", "kemp-d"] {
        for flight in flights(plant, "", 5) {
            assert!(worst_error(&flight, 7) > 1e-3, "{plant}");
            assert!((8..flight.time.len()).all(|row| worst_error(&flight, row) < 1e-8), "{plant}");
        }
    }
}

#[test]
fn block_fading_tracks_plant_e_and_no_fading_does_not() {
    for flight in flights("kemp-e", "", 5) {
        assert!([49, 149, 200].iter().all(|&row| worst_error(&flight, row) < 1e-4));
        let drifting: Vec<_> = (60..100).collect();
        assert!(median(&drifting, |&row| worst_error(&flight, row)) < 0.3);
    }
    assert!(worst_error(&flight("kemp-e", "estimator.plid.fade=1"), 200) > 0.1);
}

#[test]
fn the_factored_form_equals_the_plain_one() {
    for changes in ["", "estimator.plid.correct_bias=false", "estimator.transfer.feedthrough=true"]
    {
        let noise = format!("sensors.noise=0.1 aircraft.process_noise=0.05 {changes}");
        let [factored, plain] = [true, false]
            .map(|ud| flight("kemp-e", &format!("{noise} estimator.plid.factored={ud}")));
        for (a, b) in factored.parameters.iter().zip(&plain.parameters) {
            assert!(rms_difference(&a.values, &b.values) < 1e-8, "{changes}: {}", a.name);
            assert!(rms_difference(&a.sigmas, &b.sigmas) < 1e-8, "{changes}: {}", a.name);
        }
    }
}

#[test]
fn the_correction_cuts_the_bias_from_measurement_noise_fivefold() {
    let biased = final_error(0.01, 0.0, "estimator.plid.correct_bias=false");
    assert!((biased - 1.1).abs() < 0.2 && final_error(0.01, 0.0, "") < biased / 5.0);
}

#[test]
fn rml_is_unbiased_in_the_end() {
    let changes = "sensors.noise=0.1 run.duration=3000 estimator.kind=rml estimator.rml.memory=0";
    assert!(median(&flights("kemp-a", changes, 5), |flight| worst_error(flight, 3000)) < 0.02);
}

#[test]
fn a_higher_order_or_feedthrough_gives_the_same_gain() {
    let accelerometer = "aircraft.outputs=[az] aircraft.c=[-30,0] aircraft.d=[-20] aircraft.tracked=[az] \
                         sensors.noise=0.001 sensors.snr=null estimator.transfer.feedthrough=true \
                         aircraft.a=[-1.3,1,-9,-3] controller.kind=open-loop reference.kind=noise \
                         reference.amplitude=0.1";
    for kind in ["plid", "rml"] {
        for changes in ["estimator.transfer.order=3", accelerometer] {
            let score =
                flight("f16", &format!("estimator.kind={kind} run.duration=30 {changes}")).score();
            assert!((score.inputs[0].gain - 0.2).abs() < 0.04, "{kind} {changes}: {score:?}");
        }
    }
}

#[test]
fn plant_f_recovers_from_its_jump_where_fixed_gains_diverge() {
    for time in [1.3, 1.42, 1.5, 1.58, 1.7] {
        let fault = format!("plant.fault.time={time}");
        let adaptive = flight("kemp-f", &fault);
        let channel = &adaptive.channels[0];
        assert!(adaptive.departure.is_none());
        assert!(
            [239, 399].iter().all(|&k| (channel.output[k] - channel.reference[k]).abs() < 0.01)
        );
        assert!(flight("kemp-f", &format!("{fault} controller.adapt=false")).departure.is_some());
    }
}

#[test]
fn pole_placement_does_not_wind_up_at_a_limit() {
    // The limit holds the output to 0.7, short of the reference, until the reference returns to 0.
    let changes = "plant.fault=null plant.changes=null actuator.position_limit=0.2 \
                   reference.kind=step reference.stop=3";
    let output = flight("kemp-f", changes).channels.remove(0).output;
    assert!((output[299] - 0.71).abs() < 0.01 && output[340].abs() < 0.01);
}

#[test]
fn the_sign_guard_keeps_the_gains_when_the_surface_seems_reversed() {
    let reversed = "plant.fault=null plant.changes=null plant.fault.time=1.5 plant.fault.gain=-1";
    assert!(flight("kemp-f", reversed).departure.is_some());
    let unguarded = format!("{reversed} controller.pole_placement.sign_guard=false");
    assert!(flight("kemp-f", &unguarded).departure.is_none());
}
