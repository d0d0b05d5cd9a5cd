//! Which rows of a flight are fitted, and how they are divided.

use super::{Flight, Row, data::Data, spread};

/// Rows are chosen in pieces of this many seconds.
const PIECE: f64 = 10.0;

/// The earliest pieces of `flight` in which the input moves, up to `most` rows.
pub(super) fn manoeuvres(flight: &Flight, most: usize) -> Vec<Row> {
    if flight.rows.len() <= most {
        return flight.rows.into();
    }
    let pieces = flight.rows.chunks((PIECE / flight.dt) as usize);
    let motion = |piece: &[Row]| spread(piece.iter().map(Row::input)).1;
    let mut motions: Vec<f64> = pieces.clone().map(motion).collect();
    motions.sort_by(|a, b| b.total_cmp(a));
    // A loss enlarges the input, so the healthy manoeuvres may be well below the largest.
    let least = motions[(most / (PIECE / flight.dt) as usize / 2).min(motions.len() - 1)] / 4.0;
    pieces.filter(|piece| motion(piece) >= least).flatten().take(most).copied().collect()
}

/// For each row, how far through the flight it is, by time and by the input's movement equally.
/// Parts that are cut by this each have their share of the manoeuvres.
pub(super) fn progress(data: &Data) -> Vec<f64> {
    let weight = |row: &Row| 1.0 + ((row.input() - data.input_mean) / data.input_sigma).powi(2);
    let total: f64 = data.flight.rows.iter().map(weight).sum();
    let before = |sum: &mut f64, row| Some(std::mem::replace(sum, *sum + weight(row)) / total);
    data.flight.rows.iter().scan(0.0, before).collect()
}
