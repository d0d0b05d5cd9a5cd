//! Each axis's command, from the best that a source has: the user's word, the autopilot's own
//! command, its outputs by its parameters, or its outputs by a guess.

use crate::{
    Binding, CommandUnit, Layout,
    bind::Recipe,
    mixing::{self, Mixing, Output, Part},
    names::Family,
    signal::Signal,
    unit::{NEUTRAL, TRAVEL},
};

/// ArduPilot's own command is taken before its outputs if it is logged this many times as often.
const OFTENER: f64 = 1.5;

/// For roll, pitch and yaw on the wing: a tailsitter's axis in hover, and its sign.
const HOVER_AXES: [(usize, f64); 3] = [(2, -1.0), (1, 1.0), (0, 1.0)];

/// How an axis's outputs came to be known, where nothing says them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Guess {
    UsualOrder,
    Motion,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Command {
    pub(super) recipe: Recipe,
    pub(super) unit: CommandUnit,
    pub(super) guess: Option<Guess>,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Commands {
    pub(super) axes: [Option<Command>; 3],
    pub(super) layout: Layout,
    /// Whether the roll or the pitch command waits on a guess.
    pub(super) need_a_guess: bool,
    /// The slots of the rotors that only lift, each with its value at rest.
    pub(super) rotors: Vec<(usize, f64)>,
}

/// The command that the pulses of `parts` make. `None` unless the source has them all.
fn of_pulses(binding: &Binding, parts: &[Part], guess: Option<Guess>) -> Option<Command> {
    let terms = parts.iter().map(|part| Some((*binding.outputs.get(&part.output)?, part.sign)));
    let mut recipe = Recipe::mean(terms.collect::<Option<_>>()?)?;
    let trims = parts.iter().map(|part| part.sign * (NEUTRAL - part.trim) / TRAVEL);
    recipe.offset = trims.sum::<f64>() / parts.len() as f64;
    Some(Command { recipe, unit: CommandUnit::Pulse, guess })
}

/// The autopilot's own command, scaled by the travel of `parts` if that is known.
fn own(binding: &Binding, signal: Signal, parts: &[Part]) -> Option<Command> {
    let mut recipe = binding.recipes.get(&signal)?.first()?.clone();
    let mut unit = binding.slots[recipe.lead()].unit?.of_command();
    let travel = parts.iter().map(|part| part.travel).sum::<f64>() / parts.len() as f64;
    let is_autopilots = [Family::Px4, Family::DataFlash].contains(&binding.family);
    if is_autopilots && unit == CommandUnit::Share && travel > 0.0 {
        recipe.terms.iter_mut().for_each(|term| term.1 *= travel / TRAVEL);
        unit = CommandUnit::Pulse;
    }
    Some(Command { recipe, unit, guess: None })
}

/// From PX4's surfaces, before they become pulses.
fn of_surfaces(binding: &Binding, axis: usize) -> Option<Command> {
    let term =
        |(surface, share): (u8, f64)| Some((*binding.surfaces.get(&surface)?, share.signum()));
    let terms = mixing::allocation(&binding.parameters, axis).into_iter().map(term);
    let recipe = Recipe::mean(terms.collect::<Option<_>>()?)?;
    Some(Command { recipe, unit: CommandUnit::Share, guess: None })
}

/// What the autopilot itself gives for `axis`, whose surfaces are `parts`.
fn stated_command(binding: &Binding, parts: &[Part], axis: usize) -> Option<Command> {
    let rows = |command: &Command| binding.slots[command.recipe.lead()].rows.unwrap_or(0) as f64;
    // ArduPilot's outputs are what a tlog and the link have, and show its slew limits too.
    let pulses = of_pulses(binding, parts, None);
    let gives_way = |own: &Command| {
        let is_better =
            |pulses: &Command| own.unit == CommandUnit::Share || OFTENER * rows(pulses) > rows(own);
        binding.family == Family::DataFlash && pulses.as_ref().is_some_and(is_better)
    };
    let own = own(binding, Signal::AxisCommand.on(axis), parts).filter(|own| !gives_way(own));
    own.or(pulses).or_else(|| of_surfaces(binding, axis))
}

impl Commands {
    /// `elevator` is the user's own list of outputs, and `learned` what the motion has shown.
    pub(super) fn new(
        binding: &Binding,
        elevator: &[i8],
        learned: Option<&Mixing>,
        is_tailsitter: bool,
    ) -> Self {
        let stated = Mixing::from_parameters(&binding.parameters);
        let is_stated = stated.axes.iter().any(|parts| !parts.is_empty());
        let usual =
            if binding.family == Family::Inav { Mixing::default() } else { Mixing::usual() };
        let mut guessed = learned.filter(|_| !is_stated).unwrap_or(&usual).clone();
        // Parameters come one at a time, and some may be lost.
        let is_free =
            |part: &Part| !is_stated || !Mixing::is_assigned(&binding.parameters, part.output);
        guessed.axes.iter_mut().for_each(|parts| parts.retain(is_free));
        let given = |&number: &i8| {
            let part = Part::new(Output::main(number.unsigned_abs()), number.into());
            let known = stated.axes[1].iter().find(|known| known.output == part.output);
            Part { trim: known.map_or(NEUTRAL, |known| known.trim), ..part }
        };
        let (mut used, mut need_a_guess) = (stated.clone(), false);
        let axes = [0, 1, 2].map(|axis| {
            let signal = Signal::AxisCommand.on(axis);
            if axis == 1 && !elevator.is_empty() {
                return of_pulses(binding, &elevator.iter().map(given).collect::<Vec<_>>(), None);
            } else if binding.mapped.contains(&signal) {
                return own(binding, signal, &stated.axes[axis]);
            }
            // PX4 has a tailsitter's torques in the axes of hover, but `actuator_controls` in those
            // of the wing.
            let is_of_wing =
                |recipes: &Vec<Recipe>| binding.slots[recipes[0].lead()].name.contains("control[");
            let is_turned = is_tailsitter && !binding.recipes.get(&signal).is_some_and(is_of_wing);
            let (from, sign) = if is_turned { HOVER_AXES[axis] } else { (axis, 1.0) };
            if let Some(mut command) = stated_command(binding, &stated.axes[from], from) {
                command.recipe.terms.iter_mut().for_each(|term| term.1 *= sign);
                command.recipe.offset *= sign;
                used.axes[axis].clone_from(&stated.axes[from]);
                return Some(command);
            }
            need_a_guess |= axis < 2 && !is_stated && !binding.outputs.is_empty();
            used.axes[axis].clone_from(&guessed.axes[axis]);
            let is_usual = guessed.axes[axis] == usual.axes[axis];
            let guess = if is_usual { Guess::UsualOrder } else { Guess::Motion };
            of_pulses(binding, &guessed.axes[axis], Some(guess))
        });
        let rotor = |&(output, rest): &(Output, f64)| {
            Some((*binding.outputs.get(&output)?, (rest - NEUTRAL) / TRAVEL))
        };
        let rotors = stated.rotors.iter().filter_map(rotor).collect();
        Self { axes, layout: used.layout(), need_a_guess, rotors }
    }
}
