//! What each way sends, in the corners that a flight seldom reaches.

use mavlink::dialects::common::COMMAND_LONG_DATA;
use regain_logs::flight::Fields;

use super::*;
use crate::autopilot::Firmware;

const MISSION: f64 = 3.0;
const OFFBOARD: f64 = 14.0;
const STABILIZED: f64 = 15.0;

fn order(stage: Stage) -> Order {
    let share = f64::from(matches!(stage, Stage::Flying | Stage::Leaving));
    Order { stage, share, command: 0.25, is_new: true, link_delay: 0.02 }
}

struct Px4 {
    way: Offboard,
    now: Duration,
}

impl Px4 {
    fn says(&mut self, topic: &str, name: &str, value: f64) -> &mut Self {
        let fields = Fields { names: &[name.into()], values: &[value] };
        self.way.hear(Heard::Px4 { topic, fields, age: 0.0 }, self.now);
        self
    }

    fn has_signal(&mut self, has: bool) -> &mut Self {
        self.says("failsafe_flags", "offboard_control_signal_lost", f64::from(!has))
    }

    fn is_offboard(&mut self, is: bool) -> &mut Self {
        self.says("vehicle_control_mode", "flag_control_offboard_enabled", f64::from(is))
    }

    /// What is sent `ms` later, with the number and the first parameter of a command.
    fn sent(&mut self, ms: u64, stage: Stage) -> Vec<String> {
        let mut out = Vec::new();
        self.now += Duration::from_millis(ms);
        self.way.send(order(stage), self.now, &mut Vec::new(), &mut out);
        let name = |it: Px4Message| match it.topic {
            "vehicle_command" => format!("{} {}", it.fields[0].1, it.fields[1].1),
            topic => topic.into(),
        };
        out.into_iter().map(name).collect()
    }

    /// One on a mission, which has just shown that it loses the signal after `lapse` ms.
    fn timed(lapse: u64) -> Self {
        let mut px4 = Self { way: Offboard::default(), now: Duration::from_secs(9) };
        px4.says("vehicle_status", "nav_state", MISSION).has_signal(false);
        assert!(px4.way.allows() && px4.sent(20, Stage::Shadow).is_empty());
        assert_eq!(px4.sent(20, Stage::Engaging), ["offboard_control_mode"]);
        assert!(px4.has_signal(true).sent(20, Stage::Engaging).is_empty());
        px4.now += Duration::from_millis(lapse);
        px4.has_signal(false).sent(0, Stage::Engaging);
        px4
    }

    fn asked() -> Self {
        let mut px4 = Self::timed(250);
        assert_eq!(
            px4.has_signal(true).sent(20, Stage::Engaging),
            ["176 1", "offboard_control_mode"]
        );
        px4
    }

    fn flying() -> Self {
        let mut px4 = Self::asked();
        px4.is_offboard(true)
            .says("vehicle_status", "nav_state", OFFBOARD)
            .sent(20, Stage::Engaging);
        assert_eq!(px4.way.reply(), Some(Reply::Granted));
        assert!(px4.sent(20, Stage::Flying).contains(&"vehicle_torque_setpoint".into()));
        px4
    }
}

#[test]
fn px4_is_not_asked_for_offboard_if_it_would_be_slow_to_take_over() {
    let mut px4 = Px4::timed(450);
    assert!(px4.has_signal(true).sent(20, Stage::Engaging).is_empty());
    assert_eq!(px4.way.reply(), Some(Reply::Ended(Ending::SlowLapse)));
}

#[test]
fn another_programs_offboard_signal_is_left_alone() {
    let mut px4 = Px4 { way: Offboard::default(), now: Duration::ZERO };
    assert!(!px4.says("vehicle_status", "nav_state", MISSION).has_signal(true).way.allows());
    assert!(px4.is_offboard(true).sent(20, Stage::Shadow).is_empty());
}

#[test]
fn the_mode_from_before_is_asked_for_only_while_px4_is_in_offboard() {
    let mut px4 = Px4::flying();
    let going = px4.sent(20, Stage::Shadow);
    assert!(going[0] == "100001 3" && !going.contains(&"offboard_control_mode".into()));
    assert!(px4.is_offboard(false).sent(200, Stage::Shadow).is_empty());

    // The request for Offboard was still on its way.
    let mut px4 = Px4::asked();
    assert!(px4.sent(20, Stage::Shadow).is_empty());
    assert_eq!(px4.is_offboard(true).sent(20, Stage::Shadow)[0], "100001 3");
}

#[test]
fn the_pilots_change_of_mode_is_not_undone_while_flying_or_engaging() {
    for (mut px4, stage) in [(Px4::flying(), Stage::Flying), (Px4::asked(), Stage::Engaging)] {
        px4.is_offboard(false).says("vehicle_status", "nav_state", STABILIZED);
        assert!(px4.sent(2000, stage).is_empty());
        assert_eq!(px4.way.reply(), Some(Reply::Ended(Ending::TakenBack)));
        assert!(px4.sent(20, Stage::Shadow).is_empty());
    }
}

#[test]
fn the_scripts_new_key_ends_the_flight_and_is_used_only_in_shadow() {
    let (mut way, mut now) = (TimedOutputs::default(), Duration::ZERO);
    way.hear(Heard::Autopilot(Firmware::ArduPlane, 1), now);
    // Returns the key and the share that were sent, and what came of the answer.
    let mut exchange = |stage, state, key| {
        let mut out = Vec::new();
        now += Duration::from_millis(100);
        way.send(order(stage), now, &mut out, &mut Vec::new());
        let [MavMessage::COMMAND_LONG(asked)] = &out[..] else { panic!("{out:?}") };
        let answer = COMMAND_LONG_DATA { param2: state, param5: key, ..asked.clone() };
        let (answer, late) = (MavMessage::COMMAND_LONG(answer), now + Duration::from_millis(30));
        assert_eq!(way.hear(Heard::Mavlink(&answer), late), Some(0.03));
        assert_eq!(way.hear(Heard::Mavlink(&answer), late), None, "a repeat is no answer");
        (asked.param5, asked.param2, way.reply())
    };
    let lost = Some(Reply::Ended(Ending::TakenBack));
    assert_eq!(exchange(Stage::Shadow, 0.0, 7.0), (0.0, 0.0, None));
    assert_eq!(exchange(Stage::Engaging, 0.0, 7.0), (7.0, 0.0, Some(Reply::Granted)));
    assert_eq!(exchange(Stage::Flying, 1.0, 7.0), (7.0, 1.0, None));
    assert_eq!(exchange(Stage::Flying, 0.0, 8.0), (7.0, 1.0, lost));
    assert_eq!(exchange(Stage::Flying, 0.0, 8.0), (7.0, 1.0, lost));
    exchange(Stage::Shadow, 0.0, 8.0);
    assert_eq!(exchange(Stage::Shadow, 0.0, 8.0), (8.0, 0.0, None));
}

#[test]
fn the_demand_unwinds_arduplanes_integrator_and_a_gap_that_stays_wide_ends_the_flight() {
    // The pitch that is flown to after 20 s in which ArduPlane would command `own`, and any reply.
    let after = |stage, own| {
        let (mut way, mut pitch) = (TimedOutputs::default(), 0.0);
        way.hear(Heard::Autopilot(Firmware::ArduPlane, 1), Duration::ZERO);
        for now in (1..200).map(|k| Duration::from_millis(100 * k)) {
            let mut out = Vec::new();
            way.send(order(stage), now, &mut out, &mut Vec::new());
            let [MavMessage::COMMAND_LONG(asked)] = &out[..] else { panic!("{out:?}") };
            let answer = COMMAND_LONG_DATA { param1: own, param2: 1.0, ..asked.clone() };
            way.hear(Heard::Mavlink(&MavMessage::COMMAND_LONG(answer)), now);
            pitch =
                way.demand(&Sample { attitude_demand: [0.0; 3], ..Sample::at(0.0) }, 0.1, 0.5)[1];
        }
        ((1e3 * pitch).round() / 1e3, way.reply())
    };
    assert_eq!(after(Stage::Shadow, 0.8), (0.0, None));
    assert_eq!(after(Stage::Flying, 0.3), (0.025, None));
    assert_eq!(after(Stage::Flying, f32::NAN), (0.0, None));
    assert_eq!(after(Stage::Flying, -0.2), (-0.05, Some(Reply::Ended(Ending::WoundUp))));
}
