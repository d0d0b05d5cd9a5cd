//! A first look at a file's values, for the units that nothing states and for the gyro's rate.
//!
//! Units differ by large factors, so a quantile of the values tells them apart, and goes on doing
//! so when the file is cut short. Every such guess is reported with the `--map` that settles it.

use std::collections::BTreeMap;

use regain_core::identify::quantile;

use super::{Binding, Slot};
use crate::{
    mapping::option,
    names::Family,
    signal::{Sampling, Signal},
    stream::MUCH_SLOWER,
    unit::{Quantity, Unit},
};

/// A column's profile keeps this many values at most.
const KEPT: usize = 4096;

/// Values spread evenly over a run of any length.
#[derive(Debug, Clone, Default)]
struct Thinned {
    values: Vec<f64>,
    seen: u64,
    halvings: u32,
}

impl Thinned {
    fn push(&mut self, value: f64) {
        if self.seen.trailing_zeros() >= self.halvings {
            self.values.push(value);
        }
        self.seen += 1;
        if self.values.len() == KEPT {
            self.values = self.values.iter().copied().step_by(2).collect();
            self.halvings += 1;
        }
    }

    fn quantile(&self, share: f64) -> f64 {
        quantile(self.values.iter().copied(), share)
    }

    fn size(&self, share: f64) -> f64 {
        quantile(self.values.iter().map(|value| value.abs()), share)
    }
}

/// One column, with times in the file's own unit.
#[derive(Debug, Clone, Default)]
struct Profile {
    values: Thinned,
    slopes: Thinned,
    /// The first few between its readings.
    steps: Vec<f64>,
    first_time: Option<f64>,
    last: Option<(f64, f64)>,
}

impl Profile {
    /// The mean step, with gaps left out. A radio's bursts put the usual step far below it.
    fn period(&self) -> f64 {
        let longest = 1.6 * quantile(self.steps.iter().copied(), 0.9);
        let steps = self.steps.iter().filter(|&&step| step <= longest);
        steps.clone().sum::<f64>() / steps.count() as f64
    }
}

/// What the rows of a flight's files have shown so far.
#[derive(Debug, Clone)]
pub struct Survey(Vec<Profile>);

impl Survey {
    /// For the columns of `binding`.
    pub fn new(binding: &Binding) -> Self {
        Self(vec![Profile::default(); binding.slots.len()])
    }

    /// Takes in a row of [`Binding::columns`]. Returns false once this file has no more to show.
    pub fn push(
        &mut self,
        binding: &Binding,
        file: usize,
        (own_time, columns, values): (f64, &[usize], &[f64]),
    ) -> bool {
        let (feed, time) =
            (&binding.feeds[file], binding.raw_time(file, own_time, columns, values));
        let mut has_period = false;
        for (&column, &value) in columns.iter().zip(values) {
            let Some(&slot) = feed.slots.get(column) else { continue };
            let (profile, bound) = (&mut self.0[slot], &binding.slots[slot]);
            if !value.is_finite() || !time.is_finite() {
                continue;
            }
            profile.values.push(value);
            profile.first_time.get_or_insert(time);
            if let Some((then, last)) = profile.last.replace((time, value)).filter(|x| x.0 < time) {
                profile.slopes.push((value - last) / (time - then));
                profile.steps.extend((profile.steps.len() < KEPT).then_some(time - then));
            }
            has_period |= bound.signal.sampling() == Sampling::Gyro && profile.steps.len() == KEPT;
        }
        let is_unknown = |&slot: &usize| binding.slots[slot].unit.is_none();
        !has_period || feed.clock.is_some() || feed.slots.iter().any(is_unknown)
    }

    /// Gives each column of `binding` its unit, and drops those that are empty.
    pub fn settle(&self, binding: &mut Binding) {
        self.drop_empty(binding);
        let unknown = |quantity_is_time: bool| -> Vec<usize> {
            let is_unknown = |&slot: &usize| {
                let Slot { unit, signal, .. } = &binding.slots[slot];
                unit.is_none() && (*signal == Signal::Time) == quantity_is_time
            };
            (0..binding.slots.len()).filter(is_unknown).collect()
        };
        let (mut clocks, mut others) = (unknown(true), unknown(false));
        // The busiest file's time is the surest. Angles come before rates, which they check.
        clocks.sort_by_key(|&slot| std::cmp::Reverse(self.0[slot].values.seen));
        others.sort_by_key(|&slot| binding.slots[slot].signal.quantity() == Quantity::Rate);
        let unstated = [clocks, others].concat();
        for &slot in &unstated {
            let quantity = binding.slots[slot].signal.quantity();
            binding.slots[slot].unit = quantity.unit(self.guess(binding, slot, &unstated));
        }
        self.report(binding, &unstated);
        self.turn_az_down(binding);
        let rates = Signal::P.triple().into_iter().filter_map(|rate| binding.recipes.get(&rate));
        let timing = |slot: usize| {
            let (profile, scale) = (&self.0[slot], seconds(binding, slot));
            let ends = profile.first_time.zip(profile.last).map(|(first, last)| (first, last.0));
            let (first, last) = ends.unwrap_or((f64::NAN, f64::NAN));
            (profile.period() * scale, (first * scale, last * scale))
        };
        let timings: Vec<_> = rates.flatten().map(|recipe| timing(recipe.lead())).collect();
        let fastest = timings.iter().map(|timing| timing.0).fold(f64::NAN, f64::min);
        let used = timings.iter().find(|timing| timing.0 < MUCH_SLOWER * fastest);
        if let Some(&(period, span)) = used {
            (binding.gyro_period, binding.span) = (period, span);
        }
    }

    /// A title such as `track` may head words. Those of the rates and commands stay, so that the
    /// reader says what is wrong with them.
    fn drop_empty(&self, binding: &mut Binding) {
        for (slot, Slot { file, name, signal, .. }) in binding.slots.iter().enumerate() {
            let is_context = *signal > Signal::RudderPosition && *signal < Signal::AxisRate;
            let in_table = binding.feeds[*file].clock.is_some();
            if is_context && in_table && self.0[slot].last.is_none() {
                binding.feeds.iter_mut().for_each(|feed| feed.slots.retain(|&one| one != slot));
                binding.recipes.remove(signal);
                binding.passed_over.push((*signal, format!("{name} has no numbers")));
            }
        }
    }

    /// The likeliest unit of `slot`. Those of one kind that state none are judged together.
    fn guess(&self, binding: &Binding, slot: usize, unstated: &[usize]) -> &'static str {
        let (own, signal) = (&self.0[slot].values, binding.slots[slot].signal);
        let is_pulse = |own: &Thinned| own.quantile(0.25) > 800.0 && own.quantile(0.98) < 2300.0;
        let kin =
            unstated.iter().map(|&other| (&self.0[other].values, binding.slots[other].signal));
        let kin = kin.filter(|(_, other)| {
            other.quantity() == signal.quantity() && other.sampling() == signal.sampling()
        });
        let peak = kin.clone().filter(|one| !is_pulse(one.0)).map(|one| one.0.size(0.999));
        let peak = peak.fold(0.0, f64::max);
        match signal.quantity() {
            Quantity::Time => self.guess_time(binding, slot),
            Quantity::Rate => self.guess_rate(binding, peak),
            Quantity::Input | Quantity::Throttle if is_pulse(own) => "us",
            Quantity::Input if peak > 100.0 => "ardupilot",
            Quantity::Input if peak > 1.2 => "deg",
            Quantity::Throttle if peak > 1.2 => "%",
            Quantity::Angle if signal.sampling() == Sampling::Motion && peak > 1.2 => "deg",
            Quantity::Angle if peak > 400.0 => "cdeg",
            Quantity::Angle if peak > 6.4 => "deg",
            // Gravity shows in a_z, which turns and pull-ups only add to.
            Quantity::Acceleration => {
                let az = kin.clone().find(|one| one.1 == Signal::Az).map(|one| one.0);
                match az.map_or(f64::NAN, |az| az.size(0.35)) {
                    g if g > 180.0 && binding.family == Family::Inav => {
                        let counts = ["g/256", "g/512", "g/1024", "g/2048", "g/4096"];
                        counts[((g / 256.0).log2().round() as usize).min(4)]
                    }
                    g if g > 500.0 => "mg",
                    g if g > 22.0 => "ft/s2",
                    g if (0.5..2.0).contains(&g) && az.is_some_and(keeps_its_sign) => "g",
                    _ => "m/s2",
                }
            }
            Quantity::Speed if peak > 400.0 => "cm/s",
            quantity => quantity.units()[0].name(),
        }
    }

    fn guess_time(&self, binding: &Binding, slot: usize) -> &'static str {
        let middle = |slot: usize| self.0[slot].values.size(0.5);
        let (step, units) =
            (quantile(self.0[slot].steps.iter().copied(), 0.5), Quantity::Time.units());
        let pick = |fits: &dyn Fn(&&Unit) -> bool| units.iter().find(fits).map(|unit| unit.name());
        // Flight data comes 2 to 2,000 times a second. No logger counts seconds in such small steps.
        let by_step =
            if step < 2e-5 { Some("days") } else { pick(&|unit| step * unit.scale <= 0.5) };
        // The dates from 2008 to 2096, counted from 1970.
        let is_date = |unit: &&Unit| {
            (1.2e9..4e9).contains(&(middle(slot) * unit.scale)) && step * unit.scale < 10.0
        };
        // A slow topic's steps say little, but its times are those of the other files.
        let clocks = binding.feeds.iter().filter_map(|feed| feed.clock);
        let settled =
            clocks.filter_map(|other| Some(middle(other) * binding.slots[other].unit?.scale));
        let is_near = |unit: &&Unit| {
            settled.clone().any(|other| (0.2..5.0).contains(&(middle(slot) * unit.scale / other)))
        };
        pick(&is_near).or_else(|| pick(&is_date)).or(by_step).unwrap_or("s")
    }

    /// A rate is about as large as the change of its angle. With no angle, only its size tells.
    fn guess_rate(&self, binding: &Binding, peak: f64) -> &'static str {
        let lead = |signal| Some(binding.recipes.get(&signal)?.first()?.lead());
        let ratio = |(rate, angle)| {
            let (rate, angle) = (lead(rate)?, lead(angle)?);
            let scale = binding.slots[angle].unit?.scale / seconds(binding, angle);
            let ratio = self.0[rate].values.size(0.98) / (self.0[angle].slopes.size(0.98) * scale);
            Some(ratio).filter(|ratio| ratio.is_finite())
        };
        let pairs =
            [(Signal::P, Signal::Roll), (Signal::Q, Signal::Pitch), (Signal::Q, Signal::Alpha)];
        match pairs.into_iter().find_map(ratio) {
            _ if peak > 2000.0 => "cdeg/s",
            Some(ratio) if ratio > 15.0 => "deg/s",
            Some(ratio) if (0.5..2.0).contains(&ratio) && peak < 20.0 => "rad/s",
            _ if peak > 8.0 => "deg/s",
            _ => "rad/s",
        }
    }

    /// Says what was guessed, in one sentence for each unit. The SI units share one.
    fn report(&self, binding: &mut Binding, unstated: &[usize]) {
        let mut guesses = BTreeMap::<_, Vec<&Slot>>::new();
        for &place in unstated.iter().filter(|&&place| self.0[place].last.is_some()) {
            let slot = &binding.slots[place];
            let other = slot.unit.filter(|&unit| unit != slot.signal.quantity().units()[0]);
            if other.is_some() || slot.signal != Signal::Time {
                guesses.entry(other.map(Unit::name)).or_default().push(slot);
            }
        }
        for (unit, slots) in guesses {
            let names: Vec<_> = slots.iter().map(|slot| &*slot.name).collect();
            binding.doubts.push(format!(
                "no unit is given for {}, so by the size of the values {} assumed; if that is wrong, \
                 give it, as in {}",
                names.join(", "),
                unit.map_or("SI units and radians are".into(), |unit| format!("{unit} is")),
                option(slots[0].signal, &format!("{}:UNIT", names[0]))
            ));
        }
    }

    /// A plain table's a_z may be positive up.
    fn turn_az_down(&self, binding: &mut Binding) {
        let is_titled = binding.family == Family::Plain;
        let az = binding.recipes.get_mut(&Signal::Az).and_then(|recipes| recipes.first_mut());
        if let Some(az) = az.filter(|_| is_titled && !binding.mapped.contains(&Signal::Az))
            && let Slot { name, unit: Some(unit), .. } = &binding.slots[az.lead()]
            && unit.to_si(self.0[az.lead()].values.quantile(0.25)) > 5.0
        {
            az.terms[0].1 = -1.0;
            let doubt = format!(
                "{name} reads +1 g, so it is taken to be positive up, and reversed; if the other \
                 axes are forward-left-up too, reverse q, r and ay, as with --map q=-COLUMN"
            );
            binding.doubts.push(doubt);
        }
    }
}

/// Whether it is an acceleration with gravity in it, rather than a change about zero.
fn keeps_its_sign(values: &Thinned) -> bool {
    values.quantile(0.2) * values.quantile(0.8) > 0.0
}

/// The seconds in one unit of the time of `slot`'s file.
fn seconds(binding: &Binding, slot: usize) -> f64 {
    let clock = binding.feeds[binding.slots[slot].file].clock;
    clock.and_then(|clock| binding.slots[clock].unit).map_or(1.0, |unit| unit.scale)
}
