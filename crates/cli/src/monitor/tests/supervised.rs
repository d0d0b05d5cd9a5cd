//! The supervisor as the pilot meets it, with the loop closed through the autopilot's gains.

use mavlink::dialects::common::{MavSysStatusSensor as Sensor, *};
use regain_core::{
    control::Check,
    flown::{Phase, Sample},
    parameter::{Count, Positive},
};
use regain_nodes::{
    Scenario,
    node::{Bridge, BridgeParameters, Build},
};

use super::{
    aircraft::Aircraft,
    rig::{LOOPS, Rig, TERMS, retuning, telemetry},
};
use crate::monitor::RATE;

const ROLL: usize = 0;
const PITCH: usize = 1;

struct Flight {
    rig: Rig,
    aircraft: Aircraft,
    given: BridgeParameters,
    /// Changes each sample before it is sent, and says whether to send it.
    spoil: fn(&mut Sample, u64) -> bool,
    /// Sent ten times a second.
    extra: Option<MavMessage>,
    folder: tempfile::TempDir,
}

impl Flight {
    fn with(build: impl FnOnce(&mut BridgeParameters) -> Option<Bridge>) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let mut given = retuning(folder.path());
        let bridge = build(&mut given).unwrap_or_else(|| Bridge::with(&given, RATE).unwrap());
        let (rig, aircraft) = (Rig::new(bridge, true), Aircraft::new());
        Self { rig, aircraft, given, spoil: |_, _| true, extra: None, folder }
    }

    fn new() -> Self {
        Self::with(|_| None)
    }

    /// With a switch on channel 7, which is high.
    fn switched() -> Self {
        let mut flight = Self::with(|given| {
            given.switch = Some(Count::of(7));
            None
        });
        flight.switch(1900);
        flight
    }

    fn fly(&mut self, seconds: f64) -> &mut Self {
        for _ in 0..(seconds * RATE) as usize {
            let scales = [ROLL, PITCH].map(|axis| self.rig.autopilot.scales(axis)[0].into());
            let mut sample = self.aircraft.step(scales);
            let k = (sample.time * RATE).round() as u64;
            let mut sent =
                if (self.spoil)(&mut sample, k) { telemetry(&sample, k) } else { Vec::new() };
            sent.extend(self.extra.clone().filter(|_| k.is_multiple_of(5)));
            sent.iter().for_each(|message| self.rig.autopilot.send_as(1, message));
            self.rig.turn(self.aircraft.time);
        }
        self
    }

    /// Flies sound, and then for long enough to answer a surface that is left with `power`.
    fn damage(mut self, axis: usize, power: f64) -> Self {
        self.fly(60.0);
        assert_eq!(self.rig.autopilot.writes, [], "{:?}", self.rig.texts);
        self.aircraft.power[axis] = power;
        self.fly(15.0);
        self
    }

    #[track_caller]
    fn expect(&self, axis: usize, scale: f32) {
        for (each, name) in LOOPS.iter().enumerate() {
            let (wanted, within) =
                if each == axis && scale != 1.0 { (scale, 0.15) } else { (1.0, 0.0) };
            let scales = self.rig.autopilot.scales(each);
            let is_right = scales.iter().all(|scale| (scale / wanted - 1.0).abs() <= within);
            assert!(is_right, "{name} x{scales:?}: {:#?}", self.rig.texts);
        }
    }

    /// A ground station's command, and the answer.
    fn command(&mut self, param1: f32) -> Option<MavResult> {
        let command = MavCmd::MAV_CMD_USER_1;
        let (target_system, target_component) = (1, 191);
        let command = COMMAND_LONG_DATA {
            command,
            param1,
            target_system,
            target_component,
            ..Default::default()
        };
        self.rig.autopilot.send_as(255, &MavMessage::COMMAND_LONG(command));
        self.fly(0.1).rig.autopilot.results.pop()
    }

    fn switch(&mut self, chan7_raw: u16) -> &mut Self {
        self.extra =
            Some(MavMessage::RC_CHANNELS(RC_CHANNELS_DATA { chan7_raw, ..Default::default() }));
        self
    }

    fn flag(&mut self, sensor: Sensor) {
        self.extra = Some(MavMessage::SYS_STATUS(SYS_STATUS_DATA {
            onboard_control_sensors_present: sensor,
            onboard_control_sensors_enabled: sensor,
            onboard_control_sensors_health: Sensor::empty(),
            ..Default::default()
        }));
    }

    fn set(&mut self, change: impl FnOnce(&mut BridgeParameters)) -> Result<&mut Self, String> {
        let mut given = self.given.clone();
        change(&mut given);
        let fresh = Bridge::with(&given, RATE).unwrap();
        self.rig.bridge.may_adopt(&fresh).map_err(|invalid| invalid.to_string())?;
        self.rig.bridge.adopt(fresh);
        self.given = given;
        Ok(self)
    }
}

#[test]
fn a_loss_is_answered_in_steps_by_every_gain_of_its_own_axis() {
    for (axis, name) in [(ROLL, "roll"), (PITCH, "pitch")] {
        let mut flight = Flight::new().damage(axis, 0.5);
        flight.fly(10.0).expect(axis, 2.0);
        let (gain, writes) = (format!("{}_P", LOOPS[axis]), &flight.rig.autopilot.writes);
        let values = writes.iter().filter(|write| write.1 == gain).map(|write| write.2);
        let values: Vec<_> = [TERMS[0].1].into_iter().chain(values).collect();
        assert!(values.windows(2).all(|pair| pair[1] < 1.48 * pair[0]), "{values:?}");
        for words in
            ["ready to retune, by PARAM_SET", "power is down", &format!("{name}: tracking is good")]
        {
            assert!(flight.rig.has_told(words), "{words}: {:#?}", flight.rig.texts);
        }
        flight.aircraft.power[axis] = 1.0;
        flight.fly(20.0).expect(axis, 1.0);
    }
}

#[test]
fn no_gain_is_raised_for_a_surface_that_is_stuck_or_reversed() {
    for (axis, power, words) in
        [(PITCH, 0.0, "stuck"), (ROLL, 0.0, "stuck"), (PITCH, -0.3, "reversed")]
    {
        let flight = Flight::new().damage(axis, power);
        assert_eq!(flight.rig.autopilot.writes, [], "{:#?}", flight.rig.texts);
        assert!(flight.rig.has_told(words), "{:#?}", flight.rig.texts);
    }
}

#[test]
fn a_command_turns_it_off_until_another_hands_control_back() {
    let mut flight = Flight::new().damage(PITCH, 0.5);
    assert_eq!(flight.command(0.5), Some(MavResult::MAV_RESULT_DENIED));
    flight.fly(1.0).expect(PITCH, 2.0);
    assert_eq!(flight.command(0.0), Some(MavResult::MAV_RESULT_ACCEPTED));
    flight.fly(0.5).expect(PITCH, 1.0);
    flight.fly(30.0).expect(PITCH, 1.0);
    assert!(flight.rig.has_told("not retuning: turned off by the pilot"));
    assert_eq!(flight.command(1.0), Some(MavResult::MAV_RESULT_ACCEPTED));
    flight.fly(10.0).expect(PITCH, 2.0);
}

#[test]
fn a_switch_that_is_off_outranks_a_command_and_a_lost_signal() {
    let mut flight = Flight::switched().damage(PITCH, 0.5);
    flight.expect(PITCH, 2.0);
    flight.switch(1500).fly(0.5).expect(PITCH, 1.0);
    assert_eq!(flight.command(1.0), Some(MavResult::MAV_RESULT_DENIED));
    flight.switch(u16::MAX).fly(20.0).expect(PITCH, 1.0);
    flight.switch(1900).fly(10.0).expect(PITCH, 2.0);
}

#[test]
fn a_pilot_who_puts_a_gain_back_stays_the_winner_even_over_a_restart() {
    let mut flight = Flight::new().damage(PITCH, 0.5);
    flight.fly(5.0).rig.autopilot.parameters.insert("PTCH_RATE_P".into(), TERMS[0].1);
    flight.fly(20.0).expect(PITCH, 1.0);
    assert!(flight.rig.has_told("not retuning: someone else set a gain"));
    flight.rig.crash(&flight.given);
    flight.fly(60.0).expect(PITCH, 1.0);
    flight.command(1.0);
    flight.fly(10.0).expect(PITCH, 2.0);
}

#[test]
fn after_a_restart_in_flight_a_damaged_aircraft_is_not_taken_for_sound() {
    let mut flight = Flight::new().damage(ROLL, 0.5);
    flight.rig.crash(&flight.given);
    flight.rig.texts.clear();
    flight.fly(5.0).expect(ROLL, 1.0);
    flight.fly(40.0).expect(ROLL, 2.0);
    assert!(
        flight.rig.has_told("baseline is kept") && flight.rig.has_told("aileron power is down")
    );
}

#[test]
fn a_check_that_fails_takes_the_gains_back_and_is_told() {
    type Mishap = fn(&mut Flight);
    let mishaps: [(Check, Mishap); 8] = [
        (Check::Streams, |flight| flight.spoil = |_, k| k % 5 == 0),
        (Check::Streams, |flight| flight.spoil = |_, _| false),
        (Check::Switch, |flight| flight.extra = None),
        (Check::Imu, |flight| flight.flag(Sensor::MAV_SYS_STATUS_SENSOR_3D_GYRO)),
        (Check::Pitot, |flight| flight.flag(Sensor::MAV_SYS_STATUS_SENSOR_DIFFERENTIAL_PRESSURE)),
        (Check::Pitot, |flight| flight.spoil = |sample, _| spoiled(&mut sample.speed, 0.5)),
        (Check::Flight, |flight| {
            flight.spoil = |sample, _| spoiled(&mut sample.phase, Phase::Ground)
        }),
        (Check::Autotune, |flight| {
            flight.spoil = |sample, _| spoiled(&mut sample.mode, "AUTOTUNE")
        }),
    ];
    for (check, mishap) in mishaps {
        let mut flight = if check == Check::Switch { Flight::switched() } else { Flight::new() }
            .damage(PITCH, 0.5);
        flight.expect(PITCH, 2.0);
        flight.rig.texts.clear();
        mishap(&mut flight);
        flight.fly(5.0).expect(PITCH, 1.0);
        assert!(flight.rig.has_told(check.reason()), "{check:?}: {:#?}", flight.rig.texts);
    }
}

fn spoiled<T>(field: &mut T, value: T) -> bool {
    *field = value;
    true
}

#[test]
fn with_no_gains_no_journal_or_a_scenario_of_the_wrong_sign_it_never_arms_for_a_loss() {
    let mut unread = Flight::new();
    unread.rig.autopilot.parameters.retain(|name, _| !name.contains("_RATE_"));
    let unwritable = Flight::new();
    std::fs::create_dir(unwritable.folder.path().join("gains-1.partial")).unwrap();
    // Its positive command is nose down.
    let scenario =
        Scenario::load("uav").unwrap().with(["run.rate=50", "aircraft.command_unit=pulse"]);
    let reversed = Flight::with(|given| Some(Bridge::beside(&scenario.unwrap(), given).unwrap()));
    for (check, flight) in
        [(Check::Gains, unread), (Check::Journal, unwritable), (Check::Scenario, reversed)]
    {
        let Rig { autopilot, texts, .. } = &flight.damage(PITCH, 0.5).rig;
        let has_told = |words: &str| texts.iter().any(|(_, text)| text.contains(words));
        assert!(has_told("power is down") && has_told(check.reason()), "{check:?}: {texts:#?}");
        assert_eq!(autopilot.writes, []);
    }
}

#[test]
fn a_fault_from_before_a_reboot_is_answered_only_if_the_pilot_says_so() {
    let mut flight = Flight::new().damage(PITCH, 0.5);
    flight.spoil = |sample, _| spoiled(&mut sample.phase, Phase::Ground);
    flight.fly(3.0);
    flight.spoil = |sample, _| {
        sample.time -= 78.0;
        true
    };
    flight.fly(30.0).expect(PITCH, 1.0);
    assert!(flight.rig.has_told(Check::Fresh.reason()), "{:#?}", flight.rig.texts);
    flight.command(1.0);
    flight.fly(10.0).expect(PITCH, 2.0);
}

#[test]
fn a_change_of_parameter_takes_effect_or_is_refused() {
    let mut flight = Flight::new().damage(PITCH, 0.5);
    flight.set(|given| given.max_scale = Positive::of(1.4)).unwrap().fly(1.0).expect(PITCH, 1.4);
    flight.set(|given| given.retune = false).unwrap().fly(0.5).expect(PITCH, 1.0);
    assert_eq!(flight.command(1.0), Some(MavResult::MAV_RESULT_DENIED));
    flight.fly(20.0).expect(PITCH, 1.0);
    flight.set(|given| given.retune = true).unwrap().fly(10.0).expect(PITCH, 1.4);
    let refusal = flight.set(|given| given.switch = Some(Count::of(5))).err().unwrap();
    assert!(refusal.starts_with("switch is read only at the start"));

    let mut observer = Flight::with(|given| {
        given.retune = false;
        None
    });
    assert!(observer.set(|given| given.retune = true).err().unwrap().contains("restart"));
}

#[test]
fn a_panic_restores_the_gains() {
    let flight = Flight::new().damage(PITCH, 0.5);
    flight.expect(PITCH, 2.0);
    let Rig { mut autopilot, bridge, .. } = flight.rig;
    let host = std::thread::spawn(move || {
        let _held = bridge;
        panic!("as a test");
    });
    while !host.is_finished() {
        autopilot.answer(0.0);
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    assert!(host.join().is_err());
    assert_eq!(autopilot.scales(PITCH), [1.0; 5]);
}
