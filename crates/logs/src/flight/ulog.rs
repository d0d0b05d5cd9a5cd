//! PX4's ULog (docs.px4.io, "ULog File Format").
//!
//! After a 16-byte header come records of a size, a letter and a body. `F` defines a message, `A`
//! gives one instance of it a number, and `D` is a sample of that number. Records have no checksum,
//! so after damage the reader moves on byte by byte until a sample's number and size agree.

use std::{collections::HashMap, io};

use super::{Records, Sink};
use crate::bytes::{Fields, Scalar, Window};

pub(super) const MAGIC: &[u8] = b"ULog\x01\x12\x35";
const HEADER: usize = 16;
/// A record's size and letter.
const PREFIX: usize = 3;
/// Real messages nest two deep.
const DEEPEST: usize = 8;
/// Real logs define a few hundred messages, with names of under 80 bytes for 5,000 fields in all.
const MOST_FORMATS: usize = 2048;
const LONGEST_NAME: usize = 256;
const MOST_FIELDS: u32 = 500_000;

/// The numbers in a message, with nested messages and arrays spelled out.
#[derive(Default)]
struct Layout {
    fields: Vec<(String, usize, Scalar)>,
    size: usize,
    /// Padding at the end is not logged.
    least_size: usize,
}

struct Subscription {
    layout: Layout,
    timestamp: usize,
    group: usize,
}

#[derive(Default)]
pub(super) struct ULog {
    /// Each message's `type name;` list.
    formats: HashMap<String, String>,
    subscriptions: Vec<Option<Subscription>>,
    /// Where data was appended after a crash, which may have cut the record before it short.
    appended: Vec<u64>,
    dropouts: (u64, u64),
    /// How many fields have been spelled out.
    laid_out: u32,
    /// Whether the last bytes were no record.
    lost: bool,
}

impl ULog {
    /// `budget` bounds the work that a damaged or circular definition can cause.
    fn lay_out(
        &self,
        message: &str,
        prefix: &str,
        layout: &mut Layout,
        budget: &mut u32,
    ) -> Option<()> {
        if prefix.matches('.').count() > DEEPEST {
            return None;
        }
        for field in self.formats.get(message)?.split_terminator(';') {
            let (kind, name) = field.split_once(' ')?;
            let (kind, count) = match kind.split_once('[') {
                Some((kind, count)) => (kind, Some(count.strip_suffix(']')?.parse::<u16>().ok()?)),
                None => (kind, None),
            };
            let padding = name.starts_with("_padding");
            for i in 0..count.unwrap_or(1) {
                *budget = budget.checked_sub(1)?;
                let index = count.map(|_| format!("[{i}]")).unwrap_or_default();
                let name = format!("{prefix}{name}{index}");
                (name.len() <= LONGEST_NAME).then_some(())?;
                let Some(scalar) = Scalar::named(kind) else {
                    self.lay_out(kind, &format!("{name}."), layout, budget)?;
                    continue;
                };
                if !padding && kind != "char" {
                    layout.fields.push((name, layout.size, scalar));
                }
                layout.size += scalar.size();
                if !padding {
                    layout.least_size = layout.size;
                }
            }
        }
        Some(())
    }

    fn subscribe(&mut self, mut body: Fields, sink: &mut Sink) -> Option<()> {
        let (instance, number) = (body.u8()?, usize::from(body.u16()?));
        let (message, mut layout) = (str::from_utf8(body.0).ok()?, Layout::default());
        let allowed = (MOST_FIELDS - self.laid_out).min(u16::MAX.into());
        let mut budget = allowed;
        let laid_out = self.lay_out(message, "", &mut layout, &mut budget);
        self.laid_out += allowed - budget;
        laid_out.filter(|()| message.len() <= LONGEST_NAME)?;
        let timestamp = layout.fields.iter().find(|field| field.0 == "timestamp")?.1;
        let group = sink.declare(message, instance, layout.fields.iter().map(|field| &field.0));
        self.subscriptions.resize_with(self.subscriptions.len().max(number + 1), || None);
        self.subscriptions[number] = Some(Subscription { layout, timestamp, group });
        Some(())
    }

    fn sample(&self, mut body: Fields, sink: &mut Sink) -> Option<()> {
        let subscription = self.subscriptions.get(usize::from(body.u16()?))?.as_ref()?;
        let Subscription { layout, timestamp, group } = subscription;
        (layout.least_size..=layout.size).contains(&body.0.len()).then(|| {
            let time = if sink.wants(*group) {
                Scalar::Unsigned(8).read(body.0, *timestamp) / 1e6
            } else {
                0.0
            };
            sink.row(*group, time, |i| layout.fields[i].2.read(body.0, layout.fields[i].1));
        })
    }

    /// `None` if this is no sound record.
    fn take_in(&mut self, letter: u8, mut body: Fields, sink: &mut Sink) -> Option<()> {
        match letter {
            b'D' => self.sample(body, sink)?,
            b'A' => self.subscribe(body, sink)?,
            b'F' => {
                let text = str::from_utf8(body.0).ok().filter(|text| text.ends_with(';'))?;
                let (message, fields) =
                    text.split_once(':').filter(|_| self.formats.len() < MOST_FORMATS)?;
                self.formats.insert(message.into(), fields.into());
            }
            b'P' => {
                let length = body.u8()?;
                let (kind, name) =
                    str::from_utf8(body.take(length.into())?).ok()?.split_once(' ')?;
                sink.parameter(name.into(), Scalar::named(kind)?.read(body.0, 0));
            }
            // The rest cannot be checked, so they do not show that the place has been found again.
            _ if self.lost => return None,
            b'B' => {
                body.take(16)?;
                self.appended = std::iter::from_fn(|| body.u64()).take(3).collect();
            }
            b'O' => self.dropouts = (self.dropouts.0 + 1, self.dropouts.1 + u64::from(body.u16()?)),
            _ => letter.is_ascii_uppercase().then_some(())?,
        }
        Some(())
    }
}

fn pass_header(window: &mut Window) -> io::Result<()> {
    // The first record may have eight bytes of flags that a reader must understand. One is defined.
    let head = window.ahead(HEADER + PREFIX + 16)?;
    if let Some([_, _, b'B', flags @ ..]) = head.get(HEADER..HEADER + PREFIX + 16)
        && Fields(&flags[8..]).u64() > Some(1)
    {
        return Err(io::Error::other("it uses a feature of ULog that this Regain does not know"));
    }
    window.advance(HEADER);
    Ok(())
}

impl Records for ULog {
    #[inline]
    fn step(&mut self, window: &mut Window, sink: &mut Sink) -> io::Result<bool> {
        if window.position() == 0 {
            pass_header(window)?;
        }
        let position = window.position();
        let ahead = window.ahead(2 * PREFIX + usize::from(u16::MAX))?;
        if ahead.is_empty() {
            return Ok(false);
        }
        let mut fields = Fields(ahead);
        let (size, letter) = (usize::from(fields.u16().unwrap_or(0)), fields.u8().unwrap_or(0));
        let end = position + (PREFIX + size) as u64;
        if let Some(&join) = self.appended.iter().find(|&&join| position < join && join < end) {
            window.advance((join - position) as usize);
            return Ok(true);
        }
        // A record that is followed by nonsense may have the start of that damage in it.
        let followed = |_: &&[u8]| {
            self.appended.contains(&end)
                || ahead.get(PREFIX + size + 2).is_none_or(u8::is_ascii_uppercase)
        };
        let body = fields.take(size).filter(followed);
        self.lost = body.and_then(|body| self.take_in(letter, Fields(body), sink)).is_none();
        match self.lost {
            true => window.pass_over(),
            false => window.advance(PREFIX + size),
        }
        Ok(true)
    }

    fn warning(&self) -> Option<String> {
        let (count @ 1.., milliseconds) = self.dropouts else { return None };
        Some(format!("the logger fell behind {count} times, and lost {milliseconds} ms"))
    }
}
