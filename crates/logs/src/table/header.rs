//! Finds what parts a table's cells, and which row names them.

use csv::StringRecord;

use super::{
    BRACKETS, Column, Content,
    cells::{SPACE, Splitter, is_comment, number},
    time::Moment,
};

/// The first row of numbers must be within this many rows of the top. A flight controller's
/// settings may fill a few hundred.
const MOST_TITLE_ROWS: usize = 500;
/// What a column holds is judged from this many rows.
const SAMPLE: usize = 20;

#[derive(Debug, Clone)]
pub(super) struct Header {
    pub(super) delimiter: u8,
    /// Its last line.
    pub(super) line: u64,
    /// Its names and any row of units, as the file has them. They may come again further down.
    pub(super) rows: Vec<StringRecord>,
    /// How many cells a row has.
    pub(super) width: usize,
}

/// A line to blame, and why there is no table.
type Problem = (Option<u64>, String);

struct Line {
    number: u64,
    row: StringRecord,
    /// The ways that it may be read as titles.
    readings: Vec<Vec<String>>,
}

/// The header and the columns of the table in `top`, the start of a text.
pub(super) fn find(top: &[u8]) -> Result<(Header, Vec<Column>), Problem> {
    let mut problem =
        (None, "has no table; give a row of two or more column names, then rows of numbers".into());
    let mut loose = None;
    for delimiter in [b'\t', b';', b',', SPACE] {
        let lines = lines(top, delimiter);
        let (mut names, mut tried) = (Vec::new(), 0);
        for (at, line) in lines.iter().enumerate().take(MOST_TITLE_ROWS) {
            match kind_of(&line.row, delimiter) {
                Kind::Names => names.push(line),
                Kind::Numbers if names.len() > tried => {
                    tried = names.len();
                    let sample = lines[at..].iter().map(|line| &line.row);
                    let is_data = |row: &&_| kind_of(row, delimiter) == Kind::Numbers;
                    let sample: Vec<_> = sample.filter(is_data).take(SAMPLE).collect();
                    match choose(&names, &sample, delimiter) {
                        Some((true, found)) => return Ok(found),
                        Some((false, (header, _))) if delimiter == SPACE && problem.0.is_none() => {
                            problem = (Some(header.line), mismatch(header.width, line.row.len()));
                        }
                        Some((false, found)) if delimiter != SPACE => loose = loose.or(Some(found)),
                        _ => {}
                    }
                }
                _ => {}
            }
        }
        // Its rows have too many cells, and reading them says so.
        if let Some(found) = loose.take_if(|_| delimiter == b',') {
            return Ok(found);
        }
    }
    Err(problem)
}

fn mismatch(names: usize, cells: usize) -> String {
    format!(
        "has {names} names over {cells} cells; part the cells with commas, or put names that have \
         spaces in quotes"
    )
}

fn lines(top: &[u8], delimiter: u8) -> Vec<Line> {
    let (mut splitter, mut lines) = (Splitter::new(top, delimiter), Vec::new());
    while lines.len() < MOST_TITLE_ROWS + SAMPLE
        && let Ok(Some(number)) = splitter.next()
    {
        let row = splitter.row.clone();
        let readings = match (kind_of(&row, delimiter), delimiter) {
            (Kind::Names, SPACE) => spaced_titles(&splitter),
            (Kind::Names, _) => vec![row.iter().map(String::from).collect()],
            _ => Vec::new(),
        };
        lines.push(Line { number, row, readings });
    }
    lines
}

/// Titles among spaces: each word with the unit after it, each word alone, or else the words
/// between wider gaps.
fn spaced_titles(splitter: &Splitter<&[u8]>) -> Vec<Vec<String>> {
    let words: Vec<_> = splitter.row.iter().collect();
    let with_units = words.chunk_by(|_, next| next.starts_with(['(', '[']));
    let raw: Vec<_> = splitter.raw.iter().map(String::from_utf8_lossy).collect();
    let readings: [Vec<String>; 3] = [
        with_units.map(|words| words.join(" ")).collect(),
        words.iter().map(|&word| word.into()).collect(),
        raw.split(|cell| cell.is_empty()).map(|words| words.join(" ")).collect(),
    ];
    let is_title = |title: &String| !title.trim_matches(['#', '%', '/', ' ']).is_empty();
    let [with_units, alone, wide] =
        readings.map(|titles| titles.into_iter().filter(is_title).collect::<Vec<_>>());
    // Only in a row of units does a word in brackets stand alone.
    vec![if is_units(&alone) { alone } else { with_units }, wide]
}

#[derive(PartialEq)]
enum Kind {
    Names,
    Numbers,
    Other,
}

fn kind_of(row: &StringRecord, delimiter: u8) -> Kind {
    let is_number = |cell: &str| number(cell, delimiter).is_some() || Moment::parse(cell).is_some();
    let numbers = row.iter().filter(|cell| is_number(cell)).count();
    let filled = row.iter().filter(|cell| !cell.is_empty()).count();
    let is_prose = delimiter == SPACE && (numbers < 2 || 2 * numbers <= filled);
    if numbers == 0 && filled >= 2 && !row.as_slice().contains('\0') {
        Kind::Names
    } else if (numbers >= 2 || is_number(&row[0])) && !is_comment(row) && !is_prose {
        Kind::Numbers
    } else {
        Kind::Other
    }
}

/// The likeliest header among the rows of `names`, and whether the `sample` fits under it.
fn choose(
    names: &[&Line],
    sample: &[&StringRecord],
    delimiter: u8,
) -> Option<(bool, (Header, Vec<Column>))> {
    let cells = width(sample[0]);
    let row_names = has_row_names(sample, delimiter);
    let fits = |titles: &[String]| match titles.len() {
        count if count + 1 == cells => row_names && count >= 2,
        count => count == cells || count > cells && delimiter != SPACE,
    };
    let readings = names
        .iter()
        .enumerate()
        .flat_map(|(at, line)| line.readings.iter().rev().map(move |titles| (at, titles)));
    let rank = |&(at, titles): &(usize, &Vec<String>)| {
        let is_time = |title: &String| {
            let name = Column::titled(title, 0).name;
            name.contains("time") || name == "t" || name.starts_with("t_")
        };
        let is_plain = !is_comment(&names[at].row);
        (!is_units(titles), fits(titles), titles.iter().any(is_time), is_plain, at)
    };
    let (at, titles) = readings.max_by_key(rank)?;
    let (mut last, mut titles) = (names[at], titles.clone());
    let mut rows = vec![last.row.clone()];
    if let Some(under) = names.get(at + 1).filter(|under| is_units(&under.readings[0])) {
        titles = with_units(&titles, &under.readings[0]);
        rows.push(under.row.clone());
        last = under;
    }
    let (fit, first) = (fits(&titles), usize::from(row_names && titles.len() + 1 == cells));
    let titled = titles.iter().zip(first..).filter(|(title, _)| !title.is_empty());
    let columns =
        titled.map(|(title, place)| timed(Column::titled(title, place), sample)).collect();
    // Lines of text between the header and the numbers are passed over with it.
    let line = names.last().unwrap_or(&last).number;
    Some((fit, (Header { delimiter, line, rows, width: first + titles.len() }, columns)))
}

/// How many cells a row has, less the empty ones at its end.
fn width(row: &StringRecord) -> usize {
    row.len() - row.iter().rev().take_while(|cell| cell.is_empty()).count()
}

/// Whether the first cells may be R's row numbers, or dates that a space parts from their times.
/// Neither has a title.
fn has_row_names(sample: &[&StringRecord], delimiter: u8) -> bool {
    let counts = |(row, count): (&&StringRecord, u64)| row[0].parse() == Ok(count);
    let first = sample[0][0].parse().unwrap_or(0u32).max(1);
    // Without a point anywhere, the extra cell may come of a decimal comma.
    let is_clear = delimiter != b',' || sample.iter().any(|row| row.as_slice().contains('.'));
    let is_dated = |row: &&StringRecord| {
        let moment = row.get(1).and_then(|time| Moment::parse(&format!("{} {time}", &row[0])));
        delimiter == SPACE && moment.is_some()
    };
    is_clear && sample.iter().zip(u64::from(first)..).all(counts) || sample.iter().all(is_dated)
}

/// `column`, in seconds if most of its cells are dates or times of day.
fn timed(column: Column, sample: &[&StringRecord]) -> Column {
    let cells = || sample.iter().filter_map(|row| row.get(column.place)).filter(|c| !c.is_empty());
    match cells().filter_map(Moment::parse).count() {
        times @ 1.. if 2 * times >= cells().count() => {
            Column { unit: Some("s".into()), content: Content::Time, ..column }
        }
        _ => column,
    }
}

fn unit_in(cell: &str) -> &str {
    cell.trim_start_matches(['#', '%', ' ']).trim_matches(BRACKETS)
}

fn is_units(cells: &[String]) -> bool {
    let is_unit = |cell: &String| {
        let units = ["s", "sec", "seconds", "ms", "us", "\u{b5}s", "-", "deg/s", "rad/s"];
        units.iter().any(|unit| unit_in(cell).eq_ignore_ascii_case(unit))
    };
    let is_bracketed = |cell: &String| cell.starts_with(['(', '[']);
    // `time (s)` is a title, even where a space has parted it.
    let is_mixed = cells.iter().any(is_bracketed)
        && cells.iter().any(|cell| Column::titled(cell, 0).name.contains("time") || cell == "t");
    cells.iter().any(is_unit) && !is_mixed
}

fn with_units(names: &[String], units: &[String]) -> Vec<String> {
    let title = |(i, name): (usize, &String)| match units.get(i).map_or("", |cell| unit_in(cell)) {
        "" | "-" => name.clone(),
        unit if Column::titled(name, i).unit == Some(unit.to_lowercase()) => name.clone(),
        unit => format!("{name} ({unit})"),
    };
    names.iter().enumerate().map(title).collect()
}
