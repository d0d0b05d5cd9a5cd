//! The autopilot's frames in, checked samples and notes out, by the way that a tlog takes.
//!
//! Nothing here knows when a frame came, so the link's bursts and the companion's clock play no
//! part.

use regain_flight::{Binding, Checked, Column, Form, Source, Stream};
use regain_logs::{flight::Decoder, mavlink::Frame};

/// A live link's way into `regain-flight`.
pub struct Sampler {
    decoder: Decoder,
    stream: Stream,
    /// The place of `HEARTBEAT.armed`, after the columns that the stream takes.
    armed_column: usize,
    armed: bool,
}

impl Sampler {
    /// For `rate` samples a second. `elevator` lists its outputs, with a minus for a reversed one;
    /// if it is empty, the autopilot's parameters say.
    pub fn new(rate: f64, elevator: &[i8]) -> Result<Self, String> {
        let column =
            |c: regain_logs::flight::Column| Column { name: c.name, unit: None, rows: None };
        let link = Source {
            path: "the link".into(),
            form: Form::Telemetry,
            columns: Decoder::columns().into_iter().map(column).collect(),
            parameters: Default::default(),
        };
        let binding = Binding::new(&[link], &[], None)
            .map_err(|error| format!("MAVLink's signals were not found: {error:?}"))?;
        let mut names = binding.columns(0);
        let armed_column = names.len();
        names.push("HEARTBEAT.armed");
        let (decoder, mut stream) = (Decoder::new(&names), Stream::new(binding, rate));
        stream.set_elevator(elevator);
        Ok(Self { decoder, stream, armed_column, armed: false })
    }

    /// Takes in a frame, and adds what it completes to `made`. Returns the parameter that it gives.
    pub fn hear(&mut self, frame: &Frame, made: &mut Checked) -> Option<(String, f64)> {
        let parameter = self.decoder.hear(frame);
        parameter.iter().for_each(|(name, value)| self.stream.parameter(name, *value));
        while let Some(row) = self.decoder.next_row() {
            if row.columns.last() == Some(&self.armed_column) {
                self.armed = row.values.last() == Some(&1.0);
            }
            self.stream.push(0, (row.time, row.columns, row.values), made);
        }
        parameter
    }

    /// What the last heartbeat said. The samples' phase goes by the motion too, but nothing may be
    /// changed in an aircraft that says that it is disarmed.
    pub(crate) fn is_armed(&self) -> bool {
        self.armed
    }

    pub(crate) fn stream(&self) -> &Stream {
        &self.stream
    }

    /// The outputs that the elevator's command has been made of, if any.
    pub(crate) fn elevator(&self) -> Option<String> {
        let taken = self.stream.account().taken.into_iter().find(|one| one.signal == "elevator")?;
        let short = taken.column.replace("SERVO_OUTPUT_RAW", "").replace("[1].servo", "aux");
        Some(short.replace(".servo", "servo").replace("_raw", ""))
    }
}
