//! Whether a fall in the history of the gain is a loss.
//!
//! Free play and gusts make false ones there, which the fitted model knows better than to believe.

use super::{
    Axis, Event, Fit, Flight,
    data::Data,
    fit::leave_out,
    model::Unknown::{Control, ForceControl, LiftControl},
    search::{Effort, Search},
};

/// The control derivative is compared over this many seconds on each side of the loss.
const REACH: f64 = 60.0;
/// It must fall below this share, and the change must gain this much in cost: four sigmas.
const LEFT: f64 = 0.75;
const SURE: f64 = 8.0;
const EFFORT: Effort = Effort { steps: 6, gain: 0.5 };

pub(super) fn is_a_loss(flight: &Flight, fit: &Fit, fall: &Event) -> bool {
    change_at(flight, fit, fall).is_some_and(|(left, gained)| left < LEFT && gained > SURE)
}

/// The share of its control power that `fit` finds left after `fall`, and the cost that is gained
/// by letting it change there.
fn change_at(flight: &Flight, fit: &Fit, fall: &Event) -> Option<(f64, f64)> {
    let [first, middle, end] =
        [-REACH, 0.0, REACH].map(|offset| flight.before(fall.time + offset).rows.len());
    let (mut rows, solution) = (flight.rows[first..end].to_vec(), &fit.solution);
    for name in &fit.left_out {
        leave_out(&mut rows, name);
    }
    let sides = <[_; 2]>::from(rows.split_at(middle - first))
        .map(|rows| Data::with(Flight { rows, ..*flight }, solution.form, solution.airspeed));
    // A loss takes the surface's lift with its moment.
    let power = [Control, LiftControl, ForceControl];
    let lifts = flight.axis == Axis::Pitch;
    let power = &power[..if lifts { power.len() } else { 1 }];
    let free: Vec<_> =
        solution.free.iter().filter(|x| power.contains(&x.unknown)).cloned().collect();
    let [earlier, later] =
        sides.each_ref().map(|data| Search { data, free: &free, held_out: 0..0 });
    let before = earlier.improve(*solution.values(), EFFORT)?;
    let mut fallen = before.values;
    power.iter().for_each(|&unknown| fallen[unknown] *= fall.gain);
    let after = later.improve(fallen, EFFORT)?;
    // What each side pays for the other's values. Were the costs quadratic, this is what the best
    // values for both would cost.
    let paid =
        [earlier.cost(&after.values)? - before.cost, later.cost(&before.values)? - after.cost];
    let gained = 1.0 / paid.iter().map(|paid| 1.0 / paid.max(0.0)).sum::<f64>();
    Some((after.values[Control] / before.values[Control], gained / solution.inflation()))
}
