//! A row of a timeline.

use serde::Serialize;

use super::Tone;

/// Labelled spans of time, such as flight phases, and marks at moments, such as findings.
#[derive(Serialize)]
pub(crate) struct Lane {
    name: String,
    spans: Vec<Span>,
    marks: Vec<Mark>,
}

#[derive(Serialize)]
struct Span {
    from: f64,
    to: f64,
    label: String,
    tone: Option<Tone>,
}

#[derive(Serialize)]
struct Mark {
    time: f64,
    label: String,
    tone: Option<Tone>,
}

impl Lane {
    pub(crate) fn new(name: &str) -> Self {
        Self { name: name.into(), spans: Vec::new(), marks: Vec::new() }
    }

    /// Adds a span, or lengthens the last if this carries it on. With no `tone` it is grey.
    pub(crate) fn span(mut self, from: f64, to: f64, label: &str, tone: Option<Tone>) -> Self {
        match self.spans.last_mut() {
            Some(last) if (last.to, &*last.label, last.tone) == (from, label, tone) => last.to = to,
            _ if to > from => self.spans.push(Span { from, to, label: label.into(), tone }),
            _ => {}
        }
        self
    }

    pub(crate) fn mark(mut self, time: f64, label: &str, tone: Option<Tone>) -> Self {
        self.marks.extend(time.is_finite().then(|| Mark { time, label: label.into(), tone }));
        self.marks.sort_by(|a, b| a.time.total_cmp(&b.time));
        self
    }

    pub(super) fn is_empty(&self) -> bool {
        self.spans.is_empty() && self.marks.is_empty()
    }
}
