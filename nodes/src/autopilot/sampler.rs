//! The autopilot's frames or topics in, checked samples and notes out, by the way that a log takes.
//!
//! Nothing here knows when a message came, so the link's bursts and the companion's clock play no
//! part.

use regain_flight::{Binding, Checked, Column, Form, Source, Stream};
use regain_logs::{flight::Decoder, mavlink::Frame};

/// A row of a source: its time, the places of its columns, and their values.
pub(crate) type Row<'a> = (f64, &'a [usize], &'a [f64]);

/// A live source's way into `regain-flight`.
pub struct Sampler {
    decoder: Decoder,
    stream: Stream,
    /// Those that the stream takes, and then the one that says whether the aircraft is armed.
    columns: Vec<String>,
    /// That one's value while it is, and whether it is.
    arming: (f64, bool),
}

impl Sampler {
    /// For a MAVLink link, at `rate` samples a second. `elevator` lists its outputs, with a minus for a
    /// reversed one; if it is empty, the autopilot's parameters say.
    pub fn new(rate: f64, elevator: &[i8]) -> Result<Self, String> {
        let names = Decoder::columns().into_iter().map(|column| column.name);
        let mut sampler =
            Self::of(Form::Telemetry, names, ("HEARTBEAT.armed", 1.0), rate, elevator)?;
        sampler.decoder = Decoder::new(&sampler.columns.iter().map(|it| &**it).collect::<Vec<_>>());
        Ok(sampler)
    }

    /// For a source with these columns, of which `armed` has its value while the aircraft is. Only
    /// parameters are then taken from frames.
    pub(crate) fn of(
        form: Form,
        names: impl Iterator<Item = String>,
        armed: (&str, f64),
        rate: f64,
        elevator: &[i8],
    ) -> Result<Self, String> {
        let columns = names.map(|name| Column { name, unit: None, rows: None }).collect();
        let source =
            Source { path: "the link".into(), form, columns, parameters: Default::default() };
        let binding = Binding::new(&[source], &[], None)
            .map_err(|error| format!("the autopilot's signals were not found: {error:?}"))?;
        let columns = binding.columns(0).into_iter().chain([armed.0]).map(String::from).collect();
        let mut stream = Stream::new(binding, rate);
        stream.set_elevator(elevator);
        Ok(Self { decoder: Decoder::new(&[]), stream, columns, arming: (armed.1, false) })
    }

    /// The columns that it wants, by whose places a row names its values.
    pub(crate) fn columns(&self) -> &[String] {
        &self.columns
    }

    /// Takes in a frame, and adds what it completes to `made`. Returns the parameter that it gives.
    pub fn hear(&mut self, frame: &Frame, made: &mut Checked) -> Option<(String, f64)> {
        let parameter = self.decoder.hear(frame);
        parameter.iter().for_each(|(name, value)| self.stream.parameter(name, *value));
        while let Some(row) = self.decoder.next_row() {
            let row = (row.time, row.columns, row.values);
            note_arming(&mut self.arming, self.columns.len() - 1, row);
            self.stream.push(0, row, made);
        }
        parameter
    }

    /// The same for a row of a topic, whose columns are in order.
    pub(crate) fn hear_row(&mut self, row: Row, made: &mut Checked) {
        note_arming(&mut self.arming, self.columns.len() - 1, row);
        self.stream.push(0, row, made);
    }

    /// What the autopilot last said. The samples' phase goes by the motion too, but nothing may be
    /// changed in an aircraft that says that it is disarmed.
    pub(crate) fn is_armed(&self) -> bool {
        self.arming.1
    }

    pub(crate) fn stream(&self) -> &Stream {
        &self.stream
    }

    /// The outputs that the elevator's command has been made of, if any.
    pub(crate) fn elevator(&self) -> Option<String> {
        let taken = self.stream.account().taken.into_iter().find(|one| one.signal == "elevator")?;
        let short = taken
            .column
            .replace("mavros/", "")
            .replace("SERVO_OUTPUT_RAW", "")
            .replace("[1].servo", "aux");
        Some(short.replace(".servo", "servo").replace("_raw", ""))
    }
}

fn note_arming((armed, is_armed): &mut (f64, bool), column: usize, (_, columns, values): Row) {
    if columns.last() == Some(&column) {
        *is_armed = values.last() == Some(armed);
    }
}
