//! A model of an autopilot's parameters, and of `deploy/regain.lua`.

use std::time::Duration;

use mavlink::dialects::common::{COMMAND_LONG_DATA, MavMessage, PARAM_VALUE_DATA};
use regain_core::flown::Axis;

use super::world::{Chance, seconds};
use crate::autopilot::{
    Firmware,
    retune::{names::names, script},
};

/// The script's own bound and lease.
pub(super) const MOST: f32 = 2.5;
const LEASE: Duration = Duration::from_millis(700);

pub(super) struct Parameter {
    pub(super) name: &'static str,
    pub(super) axis: Axis,
    /// What it flies with, and what a reboot would bring.
    pub(super) value: f32,
    pub(super) saved: f32,
    /// Its value before the script raised it, and after.
    pub(super) lent: Option<(f32, f32)>,
}

#[derive(Default)]
pub(super) struct Script {
    key: f32,
    is_overruled: bool,
    /// The scales in force, their number, and when they came.
    request: Option<([f32; 3], f32, Duration)>,
}

pub(super) struct Autopilot {
    pub(super) firmware: Firmware,
    pub(super) parameters: Vec<Parameter>,
    pub(super) script: Option<Script>,
    /// When PX4 will save all that has been set.
    saving: Option<Duration>,
    /// It is starting until then.
    pub(super) awake: Duration,
    pub(super) mode: u32,
}

impl Autopilot {
    pub(super) fn new(firmware: Firmware, has_script: bool) -> Self {
        let gains = Axis::EACH.into_iter().flat_map(|axis| {
            let values = [0.08, 0.15, 0.003, 0.345, 0.001, 0.5];
            names(firmware, axis).iter().zip(values).map(move |(&name, value)| Parameter {
                name,
                axis,
                value,
                saved: value,
                lent: None,
            })
        });
        Self {
            firmware,
            parameters: gains.collect(),
            script: has_script.then(|| Script { key: 1.0, ..Script::default() }),
            saving: None,
            awake: Duration::ZERO,
            mode: 0,
        }
    }

    pub(super) fn find(&self, name: &str) -> Option<usize> {
        self.parameters.iter().position(|parameter| parameter.name == name)
    }

    pub(super) fn reading(&self, index: usize) -> MavMessage {
        let Parameter { name, value, .. } = self.parameters[index];
        let param_id = name.into();
        MavMessage::PARAM_VALUE(PARAM_VALUE_DATA {
            param_id,
            param_value: value,
            ..Default::default()
        })
    }

    /// A `PARAM_SET` from anyone, and its echo. ArduPlane's comes once it has saved.
    pub(super) fn set(
        &mut self,
        index: usize,
        value: f32,
        now: Duration,
        chance: &mut Chance,
    ) -> MavMessage {
        self.parameters[index].value = value;
        match self.firmware {
            Firmware::Px4 => _ = self.saving.get_or_insert(now + seconds(chance.within(0.3, 2.0))),
            Firmware::ArduPlane => self.parameters[index].saved = value,
        }
        self.reading(index)
    }

    pub(super) fn reboot(&mut self, awake: Duration) {
        self.parameters.iter_mut().for_each(|each| (each.value, each.lent) = (each.saved, None));
        (self.saving, self.awake) = (None, awake);
        self.script =
            self.script.take().map(|old| Script { key: old.key + 1.0, ..Script::default() });
    }

    pub(super) fn answer(
        &mut self,
        message: &MavMessage,
        now: Duration,
        chance: &mut Chance,
    ) -> Option<MavMessage> {
        match message {
            MavMessage::PARAM_REQUEST_READ(read) => {
                Some(self.reading(self.find(read.param_id.to_str().unwrap())?))
            }
            MavMessage::PARAM_SET(set) => {
                let index = self.find(set.param_id.to_str().unwrap())?;
                Some(self.set(index, set.param_value, now, chance))
            }
            MavMessage::COMMAND_LONG(asked) => {
                self.mind_the_pilot();
                let script = self.script.as_mut()?;
                let is_newest = script.request.is_none_or(|(_, number, _)| asked.param4 > number);
                if asked.param5 == script.key && is_newest {
                    let scales = [asked.param1, asked.param2, asked.param3];
                    script.request =
                        Some((scales.map(|it| it.clamp(1.0, MOST)), asked.param4, now));
                    script.is_overruled = false;
                }
                Some(MavMessage::COMMAND_LONG(COMMAND_LONG_DATA {
                    command: script::COMMAND,
                    param1: MOST,
                    param2: u8::from(script.is_overruled).into(),
                    param4: asked.param4,
                    param5: script.key,
                    param6: script::VERSION,
                    ..Default::default()
                }))
            }
            other => panic!("a retuner has no need of {other:?}"),
        }
    }

    fn mind_the_pilot(&mut self) {
        let is_changed =
            |each: &Parameter| each.lent.is_some_and(|(_, raised)| each.value != raised);
        if let Some(script) = &mut self.script
            && self.parameters.iter().any(is_changed)
        {
            *script = Script { key: script.key + 1.0, is_overruled: true, request: None };
            self.apply([1.0; 3]);
        }
    }

    fn apply(&mut self, scales: [f32; 3]) {
        for each in &mut self.parameters {
            let lent = each.lent.take().filter(|&(_, raised)| each.value == raised);
            let (own, scale) =
                (lent.map_or(each.value, |(own, _)| own), scales[each.axis as usize]);
            each.value = own * scale;
            each.lent = (each.value != own).then_some((own, each.value));
        }
    }

    pub(super) fn tick(&mut self, now: Duration) {
        if self.saving.take_if(|due| now >= *due).is_some() {
            self.parameters.iter_mut().for_each(|each| each.saved = each.value);
        }
        self.mind_the_pilot();
        if let Some(script) = &mut self.script {
            script.request.take_if(|(.., came)| now >= *came + LEASE);
            let scales = script.request.map_or([1.0; 3], |(scales, ..)| scales);
            self.apply(scales);
        }
    }
}
