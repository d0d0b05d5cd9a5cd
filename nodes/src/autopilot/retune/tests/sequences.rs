//! Seeded sequences of all that can go wrong. docs/gains.md describes them.

use std::{thread, time::Duration};

use super::{
    SETUPS,
    autopilot::Autopilot,
    world::{STEP, World, seconds},
};
use crate::autopilot::{
    Standing,
    retune::{gain::LATE, script::LEASE},
};

/// Each has this long of mishaps, after the gains have had time to be read.
const START: Duration = Duration::from_secs(4);
const MISHAPS: Duration = Duration::from_secs(20);
/// Once all is mended, it has this long to close the journal.
const MENDING: Duration = Duration::from_secs(20);

#[derive(Debug, Default)]
struct Tally {
    /// Sequences in which a gain was raised.
    raised: u32,
    crashes: u32,
    reboots: u32,
    full_disks: u32,
    cuts: u32,
    pilots_writes: u32,
    /// Gains whose last write by the pilot was not lost to a reboot, and those of them that ended
    /// at an earlier value of the pilot's instead.
    last_writes: u32,
    undone: u32,
    broken: Vec<String>,
}

impl Tally {
    fn and(self, other: Self) -> Self {
        Self {
            raised: self.raised + other.raised,
            crashes: self.crashes + other.crashes,
            reboots: self.reboots + other.reboots,
            full_disks: self.full_disks + other.full_disks,
            cuts: self.cuts + other.cuts,
            pilots_writes: self.pilots_writes + other.pilots_writes,
            last_writes: self.last_writes + other.last_writes,
            undone: self.undone + other.undone,
            broken: [self.broken, other.broken].concat(),
        }
    }
}

/// One mishap, or a change of mind.
fn befall(world: &mut World, last: &mut [Option<f32>], tally: &mut Tally) {
    let (now, chance) = (world.now, &mut world.chance);
    let later = now + seconds(chance.within(0.5, 6.0));
    match chance.below(16) {
        0..7 => {
            let scale = chance.within(1.0, 4.0);
            world.wanted[chance.below(3)] = chance.among(&[1.0, scale, scale]);
        }
        7 => world.wanted = [1.0; 3],
        8 if world.retuner.is_some() => {
            tally.crashes += 1;
            world.crash();
        }
        9 => {
            tally.reboots += 1;
            for (each, last) in world.autopilot.parameters.iter().zip(last) {
                last.take_if(|last| *last != each.saved);
            }
            world.autopilot.reboot(later + seconds(2.0));
        }
        10 => {
            let mut card = world.card();
            card.is_full ^= true;
            tally.full_disks += u32::from(card.is_full);
        }
        11 => {
            tally.cuts += 1;
            match chance.below(3) {
                0 => world.up.cut = later,
                1 => world.down.cut = later,
                _ => (world.up.cut, world.down.cut) = (later, later),
            }
        }
        12 | 13 if now >= world.autopilot.awake => {
            tally.pilots_writes += 1;
            let index = chance.below(last.len());
            let typed = (1 + chance.below(999)) as f32 / 1000.0;
            let value = chance.among(&[world.chosen[index][0], typed]);
            last[index] = Some(value);
            world.pilot_writes(index, value);
        }
        14 | 15 => world.retuner.iter_mut().for_each(|retuner| retuner.hand_back()),
        _ => {}
    }
}

fn play(seed: u64, latest: Duration, tally: &mut Tally) {
    let (firmware, has_script) = SETUPS[seed as usize % SETUPS.len()];
    let mut world = World::new(Autopilot::new(firmware, has_script), seed);
    for wire in [&mut world.up, &mut world.down] {
        wire.loss = world.chance.among(&[0.0, 0.02, 0.1, 0.3]);
        wire.repeats = world.chance.among(&[0.0, 0.2]);
        wire.delay = world.chance.among(&[0.0, 0.2, latest.as_secs_f64()]);
    }
    let slowness = world.chance.among(&[0, 0, 5, 75]);
    world.card().slowness = slowness;
    world.wanted[world.chance.below(3)] = 2.0;
    // Events a second.
    let rate = world.chance.among(&[0.3, 1.0, 3.0]);
    let (mut last, mut was_raised) = (vec![None; world.chosen.len()], false);
    while world.now < START + MISHAPS {
        if world.now > START && world.chance.comes(rate * STEP.as_secs_f64()) {
            befall(&mut world, &mut last, tally);
        }
        if world.retuner.is_none() && world.chance.comes(0.03) {
            world.start();
        }
        world.step();
        let mut gains = world.autopilot.parameters.iter().zip(&world.chosen);
        was_raised = was_raised || gains.any(|(each, chosen)| !chosen.contains(&each.value));
    }
    tally.raised += u32::from(was_raised);
    mend(&mut world);
    for (each, last) in world.autopilot.parameters.iter().zip(last) {
        tally.last_writes += u32::from(last.is_some());
        tally.undone += u32::from(last.is_some_and(|last| last != each.value));
    }
    tally.broken.extend(world.broken.map(|what| format!("seed {seed}: {what}")));
}

/// With a sound link and disk, the gains must come back and the journal close.
fn mend(world: &mut World) {
    for wire in [&mut world.up, &mut world.down] {
        (wire.loss, wire.cut) = (0.0, Duration::ZERO);
    }
    world.card().is_full = false;
    world.wanted = [1.0; 3];
    if world.retuner.is_none() {
        world.start();
    }
    let end = world.now.max(world.autopilot.awake) + MENDING;
    let is_mended = |world: &World| {
        let mut gains = world.autopilot.parameters.iter().zip(&world.chosen);
        world.retuner.as_ref().is_some_and(|retuner| retuner.standing() == Standing::Restored)
            && world.card().entries.is_empty()
            && gains.all(|(each, own)| own.contains(&each.value) && own.contains(&each.saved))
    };
    // Anything that is still on its way has time to do its harm.
    let mut since = world.now;
    while world.now < since + LATE + LEASE {
        world.step();
        if world.now > end {
            return world.fail("the gains are not back, or the journal is still open".into());
        } else if !is_mended(world) {
            since = world.now;
        }
    }
}

fn run(count: u32, latest: Duration) -> Tally {
    let every_third_from = |first| {
        let mut tally = Tally::default();
        (first..count).step_by(SETUPS.len()).for_each(|seed| play(seed.into(), latest, &mut tally));
        tally
    };
    let tally = thread::scope(|scope| {
        let threads = [0, 1, 2].map(|first| scope.spawn(move || every_third_from(first)));
        threads.into_iter().map(|thread| thread.join().unwrap()).fold(Tally::default(), Tally::and)
    });
    let Tally {
        raised,
        crashes,
        reboots,
        full_disks,
        cuts,
        pilots_writes,
        last_writes,
        undone,
        broken,
    } = &tally;
    println!(
        "{count} sequences, up to {latest:?} late: {} broke a promise; {raised} raised a gain; \
         {crashes} crashes, {reboots} reboots, {full_disks} full disks, {cuts} cuts, \
         {pilots_writes} writes by the pilot; {undone} of {last_writes} last writes undone",
        broken.len()
    );
    tally
}

fn keeps_its_promises(count: u32) {
    let tally = run(count, LATE);
    assert!(tally.broken.is_empty(), "{:#?}", &tally.broken[..tally.broken.len().min(10)]);
    assert!(tally.raised > count / 2, "too few sequences raise a gain to show anything");
}

#[test]
fn the_gains_can_always_be_restored() {
    keeps_its_promises(600);
}

#[test]
#[ignore = "takes minutes; docs/gains.md has the command"]
fn the_gains_can_be_restored_in_100_000_sequences() {
    keeps_its_promises(100_000);
}

/// Each of these once yielded to a pilot who had written nothing.
#[test]
fn rare_sequences_keep_them_too() {
    let mut tally = Tally::default();
    [2615, 21404, 61271, 62462, 97592].into_iter().for_each(|seed| play(seed, LATE, &mut tally));
    assert_eq!(tally.broken, [""; 0]);
}

/// The promises rest on [`LATE`]. This also shows that the checks can fail.
#[test]
fn a_link_that_is_ten_times_later_than_assumed_breaks_them() {
    assert!(run(300, 10 * LATE).broken.iter().any(|what| what.contains("nothing would restore")));
}
