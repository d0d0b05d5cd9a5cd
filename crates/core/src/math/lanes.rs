//! One number, or eight side by side, so that a filter is written once and runs on either.
//!
//! Each lane is rounded exactly as a lone `f64` would be, and no product is fused with a sum. So
//! the processor's vector width changes the speed, and never a bit of the result.

use std::{
    array,
    f64::consts::{FRAC_1_SQRT_2, LN_2},
    fmt::Debug,
    ops::{Add, AddAssign, Div, Mul, Sub},
};

/// What a filter computes with.
pub(crate) trait Real:
    Copy
    + Debug
    + PartialEq
    + Send
    + 'static
    + From<f64>
    + AddAssign
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
{
    const LANES: usize;

    fn from_fn(lane: impl FnMut(usize) -> f64) -> Self;

    fn lane(&self, lane: usize) -> f64;

    fn lane_mut(&mut self, lane: usize) -> &mut f64;

    /// Does `work`, compiled in the way that is fastest for this kind of number. Only what is
    /// inlined into it gains.
    #[inline(always)]
    fn in_lanes<T>(work: impl FnOnce() -> T) -> T {
        work()
    }

    #[inline(always)]
    fn map(self, f: impl Fn(f64) -> f64) -> Self {
        Self::from_fn(|i| f(self.lane(i)))
    }

    #[inline(always)]
    fn zip(self, other: Self, f: impl Fn(f64, f64) -> f64) -> Self {
        Self::from_fn(|i| f(self.lane(i), other.lane(i)))
    }

    /// Tests every lane, without a branch for each.
    #[inline(always)]
    fn all(self, test: impl Fn(f64) -> bool) -> bool {
        (0..Self::LANES).fold(true, |all, i| all & test(self.lane(i)))
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        self.all(|x| x == 0.0)
    }

    /// Unlike `max`, this and [`Self::at_most`] keep a NaN, and are one instruction each.
    #[inline(always)]
    fn at_least(self, low: f64) -> Self {
        self.map(|x| if x < low { low } else { x })
    }

    #[inline(always)]
    fn at_most(self, high: f64) -> Self {
        self.map(|x| if x > high { high } else { x })
    }

    /// The natural logarithm of a positive, normal number, to a few units in the last place.
    /// libm's has branches, which lanes cannot take.
    #[inline(always)]
    fn logarithm(self) -> Self {
        // x = 2ᵉ m with m within √2 of 1, and ln m = 2 (t + t³/3 + …) with t = (m − 1)/(m + 1).
        const FRACTION: u64 = (1 << 52) - 1;
        const LOW: u64 = FRAC_1_SQRT_2.to_bits();
        const WHOLE: f64 = (1u64 << 52) as f64;
        let shifted = |x: f64| x.to_bits().wrapping_add(1f64.to_bits() - LOW);
        let e = self.map(|x| f64::from_bits(WHOLE.to_bits() | shifted(x) >> 52)) - (WHOLE + 1023.0);
        let m = self.map(|x| f64::from_bits((shifted(x) & FRACTION) + LOW));
        let t = (m - 1.0) / (m + 1.0);
        let mut series = Self::from(2.0 / 19.0);
        for odd in [17.0, 15.0, 13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0] {
            series = series * (t * t) + 2.0 / odd;
        }
        e * LN_2 + series * t
    }
}

impl Real for f64 {
    const LANES: usize = 1;

    #[inline(always)]
    fn from_fn(mut lane: impl FnMut(usize) -> f64) -> Self {
        lane(0)
    }

    #[inline(always)]
    fn lane(&self, _: usize) -> f64 {
        *self
    }

    #[inline(always)]
    fn lane_mut(&mut self, _: usize) -> &mut f64 {
        self
    }
}

/// Eight numbers: one cache line, and one, two or four of a processor's vectors.
#[derive(Debug, Clone, Copy)]
#[repr(align(64))]
pub(crate) struct Lanes(Storage);

/// Any processor can hold this type. Over a plain array the compiler vectorises a loop across its
/// turns, with gathers, at four times the cost.
#[cfg(target_arch = "x86_64")]
type Storage = std::arch::x86_64::__m512d;
#[cfg(not(target_arch = "x86_64"))]
type Storage = [f64; 8];

impl PartialEq for Lanes {
    fn eq(&self, other: &Self) -> bool {
        (0..Self::LANES).all(|i| self.lane(i) == other.lane(i))
    }
}

impl Real for Lanes {
    const LANES: usize = 8;

    #[inline(always)]
    fn from_fn(lane: impl FnMut(usize) -> f64) -> Self {
        Self(bytemuck::must_cast::<[f64; 8], _>(array::from_fn(lane)))
    }

    #[inline(always)]
    fn lane(&self, lane: usize) -> f64 {
        bytemuck::must_cast_ref::<_, [f64; 8]>(&self.0)[lane]
    }

    #[inline(always)]
    fn lane_mut(&mut self, lane: usize) -> &mut f64 {
        &mut bytemuck::must_cast_mut::<_, [f64; 8]>(&mut self.0)[lane]
    }

    /// Each vector width gets a copy, and the widest that this processor has is run.
    #[inline(always)]
    fn in_lanes<T>(work: impl FnOnce() -> T) -> T {
        on_widest(work)
    }
}

#[multiversion::multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn on_widest<T, Work: FnOnce() -> T>(work: Work) -> T {
    work()
}

impl From<f64> for Lanes {
    #[inline(always)]
    fn from(number: f64) -> Self {
        Self::from_fn(|_| number)
    }
}

macro_rules! lane_by_lane {
    ($($operator:ident $method:ident),*) => {$(
        impl<Other: Into<Self>> $operator<Other> for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Other) -> Self {
                self.zip(other.into(), f64::$method)
            }
        }
    )*};
}
lane_by_lane!(Add add, Sub sub, Mul mul, Div div);

impl AddAssign for Lanes {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_logarithm_agrees_with_libm_at_every_size() {
        for step in -7000..7000 {
            for x in [libm::exp(f64::from(step) * 0.1), 1.0 + f64::from(step) * 1e-4] {
                let (ours, theirs) = (x.logarithm(), libm::log(x));
                assert!((ours - theirs).abs() <= 4.0 * f64::EPSILON * theirs.abs(), "at {x}");
            }
        }
    }
}
