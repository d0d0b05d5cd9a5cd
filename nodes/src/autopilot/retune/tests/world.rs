//! A retuner with a simulated link, disk and autopilot. Its promises are checked at every step.

use std::{
    io,
    path::Path,
    sync::{Arc, Mutex, MutexGuard},
    time::Duration,
};

use mavlink::dialects::common::{HEARTBEAT_DATA, MavMessage};

use super::autopilot::Autopilot;
use crate::autopilot::{
    Firmware, Journal, Retuner,
    journal::{Disk, Entries, Job},
    retune::Control,
};

pub(super) const STEP: Duration = Duration::from_millis(40);

pub(super) fn seconds(count: f64) -> Duration {
    Duration::from_secs_f64(count)
}

/// Seeded random numbers: SplitMix64 (Steele, Lea and Flood 2014).
pub(super) struct Chance(pub(super) u64);

impl Chance {
    pub(super) fn within(&mut self, low: f64, high: f64) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        low + (high - low) * ((z ^ z >> 31) >> 11) as f64 / (1u64 << 53) as f64
    }

    pub(super) fn comes(&mut self, probability: f64) -> bool {
        self.within(0.0, 1.0) < probability
    }

    pub(super) fn below(&mut self, count: usize) -> usize {
        self.within(0.0, count as f64) as usize
    }

    pub(super) fn among<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }
}

/// One direction of the link. Each message has its own delay, so they change places.
#[derive(Default)]
pub(super) struct Wire {
    /// The shares that are lost and that come twice.
    pub(super) loss: f64,
    pub(super) repeats: f64,
    /// The longest delay, in seconds, before rounding up to a step.
    pub(super) delay: f64,
    /// All that is sent until then is lost.
    pub(super) cut: Duration,
    /// What comes at each step from now.
    under_way: std::collections::VecDeque<Vec<MavMessage>>,
}

impl Wire {
    fn send(&mut self, message: MavMessage, now: Duration, chance: &mut Chance) {
        if now >= self.cut && !chance.comes(self.loss) {
            if chance.comes(self.repeats) {
                self.put(message.clone(), chance.within(0.0, self.delay));
            }
            self.put(message, chance.within(0.0, self.delay));
        }
    }

    pub(super) fn put(&mut self, message: MavMessage, delay: f64) {
        let steps = (delay / STEP.as_secs_f64()) as usize;
        self.under_way.resize_with(self.under_way.len().max(steps + 1), Vec::new);
        self.under_way[steps].push(message);
    }

    fn arrivals(&mut self) -> Vec<MavMessage> {
        self.under_way.pop_front().unwrap_or_default()
    }
}

#[derive(Default)]
pub(super) struct Card {
    pub(super) entries: Entries,
    pub(super) is_full: bool,
    /// The steps that a job takes.
    pub(super) slowness: u32,
    /// The job in hand, and the steps that it has taken.
    job: Option<(Job, u32)>,
}

impl Card {
    fn finish(&mut self) -> io::Result<()> {
        match self.job.take() {
            Some((Job::Replace { entries, .. }, _)) if entries.is_empty() || !self.is_full => {
                self.entries = entries;
            }
            _ if self.is_full => return Err(io::ErrorKind::StorageFull.into()),
            _ => {}
        }
        Ok(())
    }
}

impl Disk for Arc<Mutex<Card>> {
    fn start(&mut self, job: Job) -> io::Result<()> {
        self.lock().unwrap().job = Some((job, 0));
        Ok(())
    }

    fn finished(&mut self) -> Option<io::Result<()>> {
        let card = &mut *self.lock().unwrap();
        let (_, steps) = card.job.as_mut()?;
        *steps += 1;
        (*steps > card.slowness).then(|| card.finish())
    }
}

pub(super) struct World {
    pub(super) now: Duration,
    pub(super) chance: Chance,
    pub(super) autopilot: Autopilot,
    /// To the autopilot, and from it.
    pub(super) up: Wire,
    pub(super) down: Wire,
    card: Arc<Mutex<Card>>,
    /// `None` after a crash.
    pub(super) retuner: Option<Retuner>,
    pub(super) wanted: [f64; 3],
    /// Of each gain: its original, and then each value that the pilot has written.
    pub(super) chosen: Vec<Vec<f32>>,
    /// How many `PARAM_SET` the retuner has sent.
    pub(super) writes: usize,
    /// The first promise that was broken.
    pub(super) broken: Option<String>,
}

impl World {
    pub(super) fn new(autopilot: Autopilot, seed: u64) -> Self {
        let mut world = Self {
            now: Duration::ZERO,
            chance: Chance(seed),
            chosen: autopilot.parameters.iter().map(|each| vec![each.value]).collect(),
            autopilot,
            up: Wire::default(),
            down: Wire::default(),
            card: Arc::default(),
            retuner: None,
            wanted: [1.0; 3],
            writes: 0,
            broken: None,
        };
        world.start();
        world
    }

    pub(super) fn card(&self) -> MutexGuard<'_, Card> {
        self.card.lock().unwrap()
    }

    pub(super) fn start(&mut self) {
        let entries = self.card().entries.clone();
        let journal = Journal::on(Box::new(self.card.clone()), Path::new("gains-1.json"), entries);
        self.retuner = Some(Retuner::new(self.autopilot.firmware, 1, journal, self.now));
    }

    /// The disk's job may have been done or not.
    pub(super) fn crash(&mut self) {
        self.retuner = None;
        if self.chance.comes(0.5) {
            _ = self.card().finish();
        }
        self.card().job = None;
    }

    /// ArduPlane tells every link of it. PX4 may tell only the pilot's.
    pub(super) fn pilot_writes(&mut self, index: usize, value: f32) {
        self.chosen[index].push(value);
        let echo = self.autopilot.set(index, value, self.now, &mut self.chance);
        if self.autopilot.firmware == Firmware::ArduPlane {
            self.down.send(echo, self.now, &mut self.chance);
        }
    }

    pub(super) fn step(&mut self) {
        self.now += STEP;
        let (now, asked, heard) = (self.now, self.up.arrivals(), self.down.arrivals());
        if now >= self.autopilot.awake {
            for message in &asked {
                if let Some(answer) = self.autopilot.answer(message, now, &mut self.chance) {
                    self.down.send(answer, now, &mut self.chance);
                }
            }
            self.autopilot.tick(now);
            if now.as_millis().is_multiple_of(200) {
                let heartbeat =
                    HEARTBEAT_DATA { custom_mode: self.autopilot.mode, ..Default::default() };
                self.down.send(MavMessage::HEARTBEAT(heartbeat), now, &mut self.chance);
            }
        }
        let mut said = Vec::new();
        if let Some(retuner) = &mut self.retuner {
            heard.iter().for_each(|message| retuner.hear(message, now));
            retuner.tick(self.wanted, now, &mut said);
        }
        for message in said {
            self.check_message(&message);
            self.up.send(message, now, &mut self.chance);
        }
        self.check_gains();
        self.check_control();
    }

    pub(super) fn fail(&mut self, what: String) {
        self.broken.get_or_insert(format!("at {:.2?}, {what}", self.now));
    }

    /// Nothing is asked for that is above the scale wanted, nor at all once the pilot has the gains.
    fn check_message(&mut self, message: &MavMessage) {
        let is_ours = self.retuner.as_ref().is_some_and(|it| it.control() == Control::Regain);
        let most = self.wanted.map(|wanted| if is_ours { wanted.max(1.0) as f32 } else { 1.0 });
        let is_allowed = match message {
            MavMessage::PARAM_SET(set) => {
                self.writes += 1;
                let index = self.autopilot.find(set.param_id.to_str().unwrap()).unwrap();
                let most = most[self.autopilot.parameters[index].axis as usize];
                self.chosen[index].iter().any(|own| set.param_value <= own * most * 1.0001)
            }
            MavMessage::COMMAND_LONG(asked) => {
                let scales = [asked.param1, asked.param2, asked.param3];
                scales.into_iter().zip(most).all(|(scale, most)| scale <= most * 1.0001)
            }
            _ => true,
        };
        if !is_allowed {
            self.fail(format!("{message:?} is above {most:?}"));
        }
    }

    /// Only a write or a reboot can look like the pilot.
    fn check_control(&mut self) {
        if self.retuner.as_ref().is_some_and(|retuner| retuner.control() == Control::Pilot)
            && self.autopilot.awake.is_zero()
            && self.chosen.iter().all(|chosen| chosen.len() == 1)
        {
            self.fail("it yields to a pilot who has written nothing".into());
        }
    }

    /// Each gain, as flown and as saved, is the original or the pilot's, or else the journal or the
    /// script would put that back.
    fn check_gains(&mut self) {
        let card = self.card();
        let stray = self.autopilot.parameters.iter().zip(&self.chosen).find(|(each, chosen)| {
            let is_safe = |value: f32| {
                chosen.contains(&value)
                    || card.entries.get(each.name).is_some_and(|entry| {
                        chosen.contains(&entry.original) && entry.written.contains(&value)
                    })
            };
            !is_safe(each.saved) || !is_safe(each.lent.map_or(each.value, |(own, _)| own))
        });
        let stray = stray.map(|(each, _)| {
            format!("nothing would restore {} = {}, saved as {}", each.name, each.value, each.saved)
        });
        drop(card);
        stray.into_iter().for_each(|what| self.fail(what));
    }
}
