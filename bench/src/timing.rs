//! How every time here is taken.

use std::time::{Duration, Instant};

use regain_core::identify::quantile;

/// Work is repeated for at least this long, and this many times.
const PATIENCE: Duration = Duration::from_millis(200);
const REPEATS: usize = 3;

/// The median time of `work`, in seconds. Each run gets a fresh `prepare`, which is not timed.
pub(crate) fn seconds<T>(mut prepare: impl FnMut() -> T, mut work: impl FnMut(&mut T)) -> f64 {
    let (begun, mut times) = (Instant::now(), Vec::new());
    while begun.elapsed() < PATIENCE || times.len() < REPEATS {
        let mut subject = prepare();
        let start = Instant::now();
        work(std::hint::black_box(&mut subject));
        times.push(start.elapsed().as_secs_f64());
        std::hint::black_box(subject);
    }
    quantile(times, 0.5)
}
