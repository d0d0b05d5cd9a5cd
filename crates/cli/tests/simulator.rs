//! Outside simulators that go wrong. Each is a few lines of shell.
#![cfg(target_os = "linux")]
#![allow(clippy::unwrap_used)]

mod desk;

use std::fs;

use desk::Desk;

const FLY: &str = "sim uav-roll --set plant.changes=null --set plant.simulator.kind=program \
                   --set plant.simulator.timeout=1 --out out --set plant.simulator.command=";

/// The error from a simulator that answers ten samples, and then does `misdeed`. It also starts a
/// helper, which must not be left behind.
fn error_from(desk: &Desk, misdeed: &str) -> String {
    let script = format!(
        "sleep 600 >/dev/null 2>&1 & echo $! >helper\n\
         for k in 0 1 2 3 4 5 6 7 8 9; do read line; echo time=5.0$k p=0 airspeed=20; done\n\
         read line; echo $line >request; {misdeed}\n"
    );
    desk.write("plant.sh", script);
    let error = desk.run(&format!("{FLY}[sh,plant.sh]"), 1);
    let status = fs::read_to_string(format!("/proc/{}/status", desk.read("helper").trim()));
    assert!(!status.is_ok_and(|status| status.contains("(sleeping)")), "{misdeed}");
    error
}

#[test]
fn each_way_of_failing_is_named_and_the_flight_so_far_is_kept() {
    let desk = Desk::new();
    for (misdeed, reason) in [
        ("exit 3", "has ended (exit status: 3)"),
        ("sleep 600", "has stalled"),
        ("echo time=0 p=0 airspeed=20", "reset its clock"),
        ("echo time=5.2 p=0 airspeed=20", "is out of step"),
        ("echo time=5.1 airspeed=20", "does not give p; it gives time, airspeed"),
        ("echo Segmentation fault", "answered \"Segmentation fault\""),
        ("echo error out of fuel", "says: out of fuel"),
        ("yes | tr -d '\\n'", "answered \"yyy"),
    ] {
        let error = error_from(&desk, misdeed);
        assert!(error.contains(&format!("at 0.10 s, the simulator {reason}")), "{error}");
        assert_eq!(desk.json("replay out/bag")["samples"], 10);
    }
    let request = desk.read("request");
    assert!(
        request.starts_with("step aileron=")
            && request.ends_with("aileron.gain=1.0 airspeed=20.0 turbulence=0.77\n")
    );
}

#[test]
fn a_missing_simulator_leaves_the_last_results_and_a_linear_fault_is_refused() {
    let desk = Desk::new();
    desk.run("sim f16 --set run.duration=1 --out out", 0);
    assert!(
        desk.run(&format!("{FLY}[no-such-simulator]"), 1).contains("cannot be started: no-such")
    );
    assert_eq!(desk.column("out/trace.csv", "t").len(), 101);
    assert!(desk.run("sim jsbsim-f16 --set plant.fault.a.q.q=1", 2).contains("linear model"));
    assert!(desk.run("sim f16 --set plant.fault.settings.x=1", 2).contains("simulator.kind"));
}
