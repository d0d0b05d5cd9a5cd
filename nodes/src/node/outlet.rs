//! How a node publishes at every sample and allocates nothing.
//!
//! It writes each message over the last, and sends a copy. The executor
//! [gives that copy back](super::Node::take_back) once it is delivered, and the next copy is written
//! over it. A host that gives nothing back gets a new copy each time.

/// A node's end of one topic.
#[derive(Debug, Default)]
pub(super) struct Outlet<T> {
    last: Option<T>,
    spare: Option<T>,
}

impl<T: Clone + Default> Outlet<T> {
    /// The next message, which `write` makes out of the last.
    pub(super) fn send(&mut self, write: impl FnOnce(T) -> T) -> T {
        let next = write(self.last.take().unwrap_or_default());
        let mut copy = self.spare.take().unwrap_or_default();
        copy.clone_from(self.last.insert(next));
        copy
    }

    /// The last message once more, if there has been one.
    pub(super) fn repeat(&mut self) -> Option<T> {
        self.has_sent().then(|| self.send(|last| last))
    }

    pub(super) fn has_sent(&self) -> bool {
        self.last.is_some()
    }

    pub(super) fn take_back(&mut self, delivered: T) {
        self.spare = Some(delivered);
    }
}

/// `values`, in the memory of an `old` list.
pub(super) fn refill<T, V>(mut old: Vec<T>, values: impl IntoIterator<Item = V>) -> Vec<T>
where
    Vec<T>: Extend<V>,
{
    old.clear();
    old.extend(values);
    old
}

/// `text`, in the memory of an `old` string.
pub(super) fn reword(mut old: String, text: &str) -> String {
    text.clone_into(&mut old);
    old
}
