//! Each behaviour by itself. [`sequences`] mixes them.

mod autopilot;
mod files;
mod sequences;
mod world;

use regain_core::flown::Axis;

use super::{AUTOTUNE, Control, Firmware, Readiness, Retuner, Scale, Standing, Way};
use autopilot::{Autopilot, MOST};
use world::{World, seconds};

/// Each firmware, and whether it runs the script.
const SETUPS: [(Firmware, bool); 3] =
    [(Firmware::Px4, false), (Firmware::ArduPlane, false), (Firmware::ArduPlane, true)];
const PX4: (Firmware, bool) = SETUPS[0];
const SCRIPTED: (Firmware, bool) = SETUPS[2];

impl World {
    /// One whose gains have been read.
    fn ready((firmware, has_script): (Firmware, bool)) -> Self {
        let mut world = Self::new(Autopilot::new(firmware, has_script), 1);
        world.run(5.0);
        assert_eq!(world.retuner().readiness(), Readiness::Ready);
        world
    }

    /// One whose pitch gains have been doubled for a while.
    fn raised(setup: (Firmware, bool)) -> Self {
        let mut world = Self::ready(setup);
        world.wanted[1] = 2.0;
        world.run(3.0);
        world.expect([1.0, 2.0, 1.0]);
        world
    }

    fn retuner(&mut self) -> &mut Retuner {
        self.retuner.as_mut().unwrap()
    }

    fn run(&mut self, duration: f64) {
        let end = self.now + seconds(duration);
        while self.now < end {
            self.step();
        }
        assert_eq!(self.broken, None);
    }

    /// The place of the pitch loop's P.
    fn pitch_p(&self) -> usize {
        self.autopilot.parameters.iter().position(|each| each.axis == Axis::Pitch).unwrap()
    }

    /// Every gain is the pilot's last, times its axis's scale or up to a rung less.
    #[track_caller]
    fn expect(&self, scales: [f32; 3]) {
        for (each, chosen) in self.autopilot.parameters.iter().zip(&self.chosen) {
            let (most, own) = (scales[each.axis as usize], chosen[chosen.len() - 1]);
            let range = own * (0.96 * most).max(1.0)..=own * most;
            assert!(range.contains(&each.value), "{} is {}, not {range:?}", each.name, each.value);
        }
    }

    fn has_said(&mut self, text: &str) -> bool {
        self.retuner().news.iter().any(|news| news == text)
    }
}

#[test]
fn every_gain_of_each_axis_rises_by_its_own_scale_and_comes_back() {
    for setup in SETUPS {
        let mut world = World::ready(setup);
        world.wanted = [1.5, 2.0, 2.4];
        world.run(1.0);
        world.expect([1.5, 2.0, 2.4]);
        assert!(matches!(world.retuner().scale(Axis::Roll), Scale::Confirmed(1.49..1.5)));
        assert!(world.retuner().parting_warning().is_some());
        world.wanted = [1.0; 3];
        world.run(0.5);
        world.expect([1.0; 3]);
        world.run(Retuner::GOODBYE.as_secs_f64() - 0.5);
        assert_eq!(world.retuner().standing(), Standing::Restored);
        assert!(world.card().entries.is_empty() && world.has_said("yaw gains restored"));
    }
}

#[test]
fn it_says_which_way_is_in_use_and_the_script_saves_nothing() {
    for setup @ (_, has_script) in SETUPS {
        let mut world = World::raised(setup);
        let way = if has_script { "the script" } else { "PARAM_SET and the journal" };
        assert_eq!(world.retuner().way().unwrap().to_string(), way);
        assert_eq!((world.writes == 0, world.card().entries.is_empty()), (has_script, has_script));
    }
}

#[test]
fn nothing_is_written_while_no_scale_is_wanted() {
    for setup in SETUPS {
        let mut world = World::ready(setup);
        world.wanted = [f64::NAN, -3.0, 1.03];
        world.run(10.0);
        world.expect([1.0; 3]);
        assert_eq!(world.writes, 0);
    }
}

#[test]
fn a_scale_stops_at_px4s_limit_and_at_the_scripts_bound() {
    let mut world = World::ready(PX4);
    world.pilot_writes(world.pitch_p(), 5.0);
    world.run(3.0);
    world.retuner().hand_back();
    world.wanted = [f64::INFINITY, 4.0, 1.0];
    world.run(2.0);
    world.expect([4.0, 2.0, 1.0]);

    let mut world = World::ready(SCRIPTED);
    world.wanted[1] = 4.0;
    world.run(1.0);
    world.expect([1.0, MOST, 1.0]);
    assert!(matches!(world.retuner().scale(Axis::Pitch), Scale::Confirmed(2.4..2.5)));
}

#[test]
fn a_gain_that_the_firmware_lacks_is_done_without() {
    let mut autopilot = Autopilot::new(Firmware::ArduPlane, false);
    autopilot.parameters.retain(|each| each.axis != Axis::Yaw && !each.name.ends_with("_D_FF"));
    let mut world = World::new(autopilot, 1);
    world.wanted = [2.0; 3];
    world.run(6.0);
    world.expect([2.0; 3]);
    assert_eq!(world.retuner().scale(Axis::Yaw), Scale::NoGains);
}

#[test]
fn a_pilots_write_even_of_the_original_ends_retuning_until_it_is_handed_back() {
    for (setup, factor) in SETUPS.into_iter().flat_map(|setup| [(setup, 1.0), (setup, 1.25)]) {
        let mut world = World::raised(setup);
        let index = world.pitch_p();
        world.pilot_writes(index, factor * world.chosen[index][0]);
        world.wanted[0] = 2.0;
        world.run(1.0);
        for _ in 0..300 {
            world.expect([1.0; 3]);
            world.run(0.1);
        }
        assert_eq!(world.retuner().control(), Control::Pilot);
        world.retuner().hand_back();
        world.run(1.0);
        world.expect([2.0, 2.0, 1.0]);
    }
}

#[test]
fn a_pilots_reset_just_after_the_rise_is_not_taken_for_a_late_reading() {
    for setup in SETUPS {
        let mut world = World::ready(setup);
        world.wanted[1] = 2.0;
        world.run(0.5);
        world.expect([1.0, 2.0, 1.0]);
        let index = world.pitch_p();
        world.pilot_writes(index, world.chosen[index][0]);
        world.run(2.0);
        world.expect([1.0; 3]);
        assert_eq!(world.retuner().control(), Control::Pilot);
    }
}

#[test]
fn a_late_reading_is_neither_an_echo_nor_a_pilot() {
    for is_withdrawn in [false, true] {
        let mut world = World::ready(PX4);
        for index in 0..world.chosen.len() {
            world.down.put(world.autopilot.reading(index), 0.9);
        }
        world.wanted[1] = 2.0;
        world.run(0.6);
        if is_withdrawn {
            // The originals are lost on their way, and the late readings look like their echoes.
            (world.wanted[1], world.up.cut) = (1.0, world.now + seconds(10.0));
        }
        world.run(9.0);
        world.expect([1.0, 2.0, 1.0]);
        assert_eq!(world.retuner().standing(), Standing::Unrestored);
        assert_eq!(world.retuner().control(), Control::Regain);
        world.wanted[1] = 1.0;
        world.run(3.0);
        world.expect([1.0; 3]);
    }
}

#[test]
fn the_journal_outlasts_a_power_cut_between_px4s_echo_and_its_save() {
    let mut world = World::raised(PX4);
    world.wanted[1] = 1.0;
    world.run(0.24);
    world.expect([1.0; 3]);
    world.autopilot.reboot(world.now + seconds(20.0));
    world.run(19.0);
    world.expect([1.0, 2.0, 1.0]);
    world.run(10.0);
    world.expect([1.0; 3]);
    assert!(world.card().entries.is_empty());
}

#[test]
fn after_a_crash_the_script_or_the_next_start_restores_the_gains() {
    for setup @ (_, has_script) in SETUPS {
        let mut world = World::raised(setup);
        world.crash();
        world.run(1.0);
        world.expect([1.0, if has_script { 1.0 } else { 2.0 }, 1.0]);
        world.wanted = [1.0; 3];
        world.start();
        world.run(1.0);
        world.expect([1.0; 3]);
    }
}

#[test]
fn the_lapse_of_an_earlier_runs_scale_is_not_taken_for_the_pilot() {
    let mut world = World::raised(SCRIPTED);
    world.crash();
    world.start();
    world.run(0.4);
    world.down.cut = world.now + seconds(4.0);
    world.run(9.0);
    world.expect([1.0, 2.0, 1.0]);
}

#[test]
fn a_gain_that_is_first_heard_of_while_the_script_has_it_is_not_taken_for_the_pilots() {
    let mut world = World::new(Autopilot::new(Firmware::ArduPlane, true), 1);
    let index = world.pitch_p();
    let name = std::mem::replace(&mut world.autopilot.parameters[index].name, "UNHEARD");
    world.wanted[1] = 2.0;
    world.run(6.0);
    world.autopilot.parameters[index].name = name;
    for scale in [2.0, 1.0, 1.5] {
        world.wanted[1] = scale.into();
        world.run(12.0);
        world.expect([1.0, scale, 1.0]);
    }
}

#[test]
fn gains_that_a_dead_script_has_left_raised_are_written_back() {
    let mut world = World::raised(SCRIPTED);
    (world.autopilot.script, world.wanted[1]) = (None, 1.0);
    world.run(4.0);
    world.expect([1.0; 3]);
    assert_eq!(world.retuner().way(), Some(Way::Journal));
}

#[test]
fn a_full_disk_holds_back_a_rise_but_not_the_originals() {
    let mut world = World::raised(PX4);
    world.card().is_full = true;
    world.wanted[0] = 2.0;
    world.run(3.0);
    world.expect([1.0, 2.0, 1.0]);
    assert_eq!(world.retuner().readiness(), Readiness::JournalUnwritable);
    assert!(world.retuner().failure().unwrap().contains("gains-1.json: cannot be written"));
    world.wanted[1] = 1.0;
    world.run(0.5);
    world.expect([1.0; 3]);
    world.card().is_full = false;
    world.run(10.0);
    world.expect([2.0, 1.0, 1.0]);
}

#[test]
fn a_stuck_disk_holds_back_a_rise_but_not_the_originals() {
    let mut world = World::raised(PX4);
    world.card().slowness = u32::MAX;
    world.wanted = [2.0, 1.0, 1.0];
    world.run(0.5);
    world.expect([1.0; 3]);
}

#[test]
fn raised_gains_that_autotune_puts_back_are_restored_again() {
    let mut world = World::raised(SETUPS[1]);
    let noted: Vec<_> = world.autopilot.parameters.iter().map(|each| each.value).collect();
    world.autopilot.mode = AUTOTUNE;
    world.run(20.0);
    world.expect([1.0; 3]);
    (world.autopilot.mode, world.wanted[1]) = (0, 1.0);
    world.autopilot.parameters.iter_mut().zip(noted).for_each(|(each, noted)| each.value = noted);
    world.run(1.0);
    world.expect([1.0; 3]);
}
