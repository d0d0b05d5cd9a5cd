//! The last few items of a stream, joined in order, for two joins a sample however many they are.
//!
//! The stream is cut into blocks of half the length. The last items are then the end of one block,
//! all of the next, and the start of the newest. While the newest block fills, the one before it
//! has its ends worked out, one a sample from the back. Nothing is ever taken out of a sum, so
//! rounding cannot build up, and no sample costs more than another.

pub(crate) struct Sliding<T> {
    length: usize,
    /// The oldest holds its ends: each entry is that item joined with all after it.
    blocks: [Vec<T>; 3],
    /// All of the middle block, and what there is of the newest.
    middle: T,
    newest: T,
    /// Items in the newest block.
    filled: usize,
    seen: usize,
}

impl<T: Clone + Default> Sliding<T> {
    /// `length` is at least 2. The default `T` changes nothing that it is joined to.
    pub(crate) fn new(length: usize) -> Self {
        let blocks = std::array::from_fn(|_| vec![T::default(); length / 2]);
        Self { length, blocks, middle: T::default(), newest: T::default(), filled: 0, seen: 0 }
    }

    pub(crate) fn clear(&mut self) {
        (self.newest, self.filled, self.seen) = (T::default(), 0, 0);
    }

    pub(crate) fn push(&mut self, item: T, join: impl Fn(&T, &T) -> T) {
        let size = self.length / 2;
        if self.filled == size {
            self.blocks.rotate_left(1);
            (self.middle, self.filled) = (std::mem::take(&mut self.newest), 0);
        }
        let [_, middle, newest] = &mut self.blocks;
        if let [item, end, ..] = &mut middle[size - 1 - self.filled..] {
            *item = join(item, end);
        }
        self.newest = join(&self.newest, &item);
        newest[self.filled] = item;
        (self.filled, self.seen) = (self.filled + 1, self.length.min(self.seen + 1));
    }

    /// The parts that make up the last `length` items, oldest first, once there are that many.
    pub(crate) fn parts(&self) -> Option<impl Iterator<Item = &T>> {
        let first = self.filled.checked_sub(self.length % 2)?;
        let parts = self.blocks[0].get(first).into_iter().chain([&self.middle, &self.newest]);
        (self.seen == self.length).then_some(parts)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gives_exactly_the_last_items_in_order_and_none_from_before_a_gap() {
        for length in 2..12 {
            let mut sliding = Sliding::<Vec<usize>>::new(length);
            for count in [3 * length + 1, length - 1, 4 * length] {
                sliding.clear();
                for item in 1..=count {
                    sliding.push(vec![100 * count + item], |a, b| [&a[..], b].concat());
                    let found = sliding.parts().map(|parts| parts.flatten().copied().collect());
                    let last = |first| (first + 1..=item).map(|item| 100 * count + item).collect();
                    assert_eq!(found, item.checked_sub(length).map::<Vec<_>, _>(last));
                }
            }
        }
    }
}
