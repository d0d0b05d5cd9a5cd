//! The journal on a real disk.

use std::{fs, path::Path};

use super::{Firmware, Readiness, Retuner, Standing, autopilot::Autopilot, world::World};
use crate::autopilot::Journal;

/// As release 0.1.0 writes it, after scales of 2 and 1.5.
const RELEASED: &str = r#"{
  "FW_PR_FF": { "original": 0.345, "written": [0.69, 0.5175] },
  "FW_PR_I": { "original": 0.15, "written": [0.3, 0.22500001] },
  "FW_PR_P": { "original": 0.08, "written": [0.16, 0.12] }
}"#;

/// Starts a retuner on the journal at `path`.
fn start(world: &mut World, path: &Path) {
    world.retuner = None;
    let journal = Journal::open(path).unwrap();
    world.retuner = Some(Retuner::new(Firmware::Px4, 1, journal, world.now));
}

/// The disk takes no simulated time. The world's own checks know only its own disk.
fn run(world: &mut World, steps: u32) {
    for _ in 0..steps {
        world.step();
        world.retuner().journal.wait();
    }
}

fn px4() -> World {
    World::new(Autopilot::new(Firmware::Px4, false), 1)
}

#[test]
fn a_released_journal_is_restored_but_not_over_someone_elses_gain() {
    let folder = tempfile::tempdir().unwrap();
    let (path, mut world) = (Journal::path_in(folder.path(), 1), px4());
    fs::write(&path, RELEASED).unwrap();
    for (name, value) in [("FW_PR_P", 0.12), ("FW_PR_FF", 0.69)] {
        let index = world.autopilot.find(name).unwrap();
        world.autopilot.parameters[index].value = value;
    }
    world.pilot_writes(world.autopilot.find("FW_PR_I").unwrap(), 0.33);
    start(&mut world, &path);
    run(&mut world, 200);
    world.expect([1.0; 3]);
    assert_eq!((world.retuner().standing(), path.exists()), (Standing::Restored, false));
    assert_eq!(fs::read_to_string(path.with_extension("left")).unwrap(), RELEASED);
}

#[test]
fn the_next_start_restores_from_the_file_which_only_one_bridge_can_hold() {
    let folder = tempfile::tempdir().unwrap();
    let (path, mut world) = (Journal::path_in(folder.path(), 1), px4());
    start(&mut world, &path);
    world.wanted = [2.0; 3];
    run(&mut world, 150);
    world.expect([2.0; 3]);
    assert!(Journal::open(&path).is_err_and(|error| error.contains("another bridge")));
    assert!(world.retuner().parting_warning().unwrap().contains(path.to_str().unwrap()));
    world.wanted = [1.0; 3];
    start(&mut world, &path);
    run(&mut world, 200);
    world.expect([1.0; 3]);
    let left: Vec<_> = fs::read_dir(&folder).unwrap().map(|it| it.unwrap().file_name()).collect();
    assert_eq!(left, ["gains-1.lock"]);
}

#[test]
fn nothing_is_written_without_a_journal() {
    let (folder, mut world) = (tempfile::tempdir().unwrap(), px4());
    start(&mut world, &Journal::path_in(folder.path(), 1));
    drop(folder);
    world.wanted = [2.0; 3];
    run(&mut world, 200);
    assert_eq!((world.writes, world.retuner().readiness()), (0, Readiness::JournalUnwritable));
}

#[test]
fn a_damaged_journal_is_refused_and_kept() {
    let folder = tempfile::tempdir().unwrap();
    let path = Journal::path_in(folder.path(), 1);
    fs::write(&path, &RELEASED[..80]).unwrap();
    assert!(Journal::open(&path).is_err_and(|error| error.contains("gains by hand")));
    assert!(path.exists());
}
