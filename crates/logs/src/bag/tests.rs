use std::{
    fs,
    io::{self, Seek, SeekFrom, Write},
    path::Path,
    sync::{Arc, Mutex},
    time::Duration,
};

use regain_msgs::{Command, Measurement, Message, Topic};

use super::{
    recorder::QUEUE,
    writer::{Writer, create_file},
    *,
};

fn measurement(sample: u64) -> Message {
    Message::Measurement(Measurement { sample, values: vec![sample as f64], ..Default::default() })
}

fn command(sample: u64) -> Message {
    Message::Command(Command { sample, ..Default::default() })
}

/// Writes each message at its time, with a chunk for every ten.
fn write(folder: &Path, messages: impl IntoIterator<Item = (Message, u64)>) {
    let mut writer = Writer::new(folder, create_file(folder).unwrap(), "/wing", "text").unwrap();
    for (i, (message, time)) in messages.into_iter().enumerate() {
        writer.write(&message, time).unwrap();
        if i % 10 == 9 {
            writer.flush(0).unwrap();
        }
    }
    writer.close().unwrap();
}

fn samples(bag: &mut Bag) -> Vec<u64> {
    bag.map(|entry| Message::decode(Topic::Measurement, &entry.bytes).unwrap().sample()).collect()
}

#[test]
fn messages_come_in_order_of_time_and_equal_times_in_order_of_the_file() {
    let folder = tempfile::tempdir().unwrap();
    write(
        folder.path(),
        [(9, 5), (3, 5), (7, 5), (1, 2), (2, 5)].map(|(k, t)| (measurement(k), t)),
    );
    assert_eq!(samples(&mut Bag::open(folder.path()).unwrap()), [1, 9, 3, 7, 2]);
}

#[test]
fn a_bag_cut_at_any_byte_gives_the_messages_before_the_cut() {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), (0..40).map(|k| (measurement(k), k)));
    let file = folder.path().join(FILES[0]);
    let (whole, mut most) = (fs::read(&file).unwrap(), 0);
    for end in 0..=whole.len() {
        fs::write(&file, &whole[..end]).unwrap();
        let Ok(mut bag) = Bag::open(&file) else {
            assert!(end < 8, "refused at {end}");
            continue;
        };
        let found = samples(&mut bag);
        assert!(found.len() >= most && found.iter().copied().eq(0..found.len() as u64));
        assert!(found.len() == 40 || !bag.warnings.is_empty());
        most = found.len();
    }
    assert_eq!(most, 40);
}

#[test]
fn any_one_wrong_byte_costs_messages_only_with_a_warning_and_changes_none() {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), (0..40).map(|k| (measurement(k), k)));
    let file = folder.path().join(FILES[0]);
    let (whole, mut carried_on) = (fs::read(&file).unwrap(), false);
    for at in 8..whole.len() {
        let mut damaged = whole.clone();
        damaged[at] ^= 0x55;
        fs::write(&file, damaged).unwrap();
        let mut bag = Bag::open(&file).unwrap();
        let found = samples(&mut bag);
        assert!(found.is_sorted() && found.iter().all(|&k| k < 40), "{at}");
        assert!(found.len() == 40 || !bag.warnings.is_empty(), "{at}");
        carried_on |= found.len() == 30 && found[29] == 39;
    }
    assert!(carried_on);
}

#[test]
fn frames_gather_skewed_topics_and_skip_repeats_across_a_restart() {
    let folder = tempfile::tempdir().unwrap();
    let (measurements, commands) = ([0, 0, 1, 2, 0, 1].map(measurement), [0, 2, 0, 1].map(command));
    let mut messages = [&measurements[..], &commands].concat();
    messages.swap(1, 6);
    messages[2..=6].rotate_right(1);
    write(folder.path(), messages.into_iter().zip(0..));
    let recording = Recording::open(folder.path(), Some("wing")).unwrap();
    assert_eq!(recording.scenario(), Some("text"));
    let numbers = |frame: Frame| {
        [Topic::Measurement, Topic::Command].map(|t| frame.on(t).map(Message::sample))
    };
    let both = |k| [Some(k); 2];
    assert!(recording.map(numbers).eq([both(0), [Some(1), None], both(2), both(0), both(1)]));
    let refusal = Recording::open(folder.path(), Some("other")).err().unwrap();
    assert!(refusal.to_string().contains("has loops in /wing/"));
}

/// Takes bytes until its room is used up, and none while it is locked.
struct Disk(fs::File, Arc<Mutex<usize>>);

impl Write for Disk {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut room = self.1.lock().unwrap();
        *room = room.checked_sub(bytes.len()).ok_or(io::ErrorKind::StorageFull)?;
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Disk {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

fn recorder(folder: &Path, room: usize, pace: Pace) -> (Recorder, Arc<Mutex<usize>>) {
    let room = Arc::new(Mutex::new(room));
    let disk = Disk(fs::File::create(folder.join(FILES[0])).unwrap(), room.clone());
    (Recorder::with(Writer::new(folder, disk, "", "").unwrap(), pace).unwrap(), room)
}

const MANY: u64 = 3 * QUEUE as u64;

#[test]
fn a_disk_that_takes_nothing_does_not_stall_the_loop_and_the_drops_are_in_the_bag() {
    for pace in [Pace::Live, Pace::Simulated] {
        let folder = tempfile::tempdir().unwrap();
        let (mut recorder, room) = recorder(folder.path(), usize::MAX, pace);
        let stuck = room.lock().unwrap();
        (0..MANY).for_each(|k| recorder.record(&measurement(k), Duration::ZERO));
        drop(stuck);
        let Tally { written, dropped, failure } = recorder.finish();
        assert!(dropped > 0 && written + dropped == MANY && failure.is_none());
        let mut recording = Recording::open(folder.path(), None).unwrap();
        assert_eq!(recording.by_ref().count() as u64, written);
        assert_eq!(recording.warnings(), [format!("the recorder dropped {dropped} messages")]);
    }
}

#[test]
fn a_full_disk_is_reported_and_every_message_is_accounted_for() {
    let folder = tempfile::tempdir().unwrap();
    let (mut recorder, _) = recorder(folder.path(), 300_000, Pace::Simulated);
    (0..MANY).for_each(|k| recorder.record(&measurement(k), Duration::ZERO));
    let Tally { written, dropped, failure } = recorder.finish();
    assert!(dropped > 0 && written + dropped == MANY);
    assert!(failure.unwrap().contains("no storage space"));
    assert!(Bag::open(folder.path()).unwrap().count() as u64 >= written.max(1));
}
