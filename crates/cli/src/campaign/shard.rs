//! `--shard I/N`.

use std::str::FromStr;

/// A share of the runs: every `count`-th, from `index`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Shard {
    pub(super) index: u64,
    pub(super) count: u64,
}

impl Shard {
    pub(crate) const ALL: Self = Self { index: 0, count: 1 };

    pub(super) fn has(self, run: u64) -> bool {
        run % self.count == self.index
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    /// Job arrays count from 0 or from 1, so N/N is another name for 0/N.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text
            .split_once('/')
            .map(|(index, count)| (index.parse::<u64>(), count.parse::<u64>()))
        {
            Some((Ok(index), Ok(count @ 1..))) if index <= count => {
                Ok(Self { index: index % count, count })
            }
            _ => Err("write it as I/N, with I from 1 to N or from 0 to N-1"),
        }
    }
}
