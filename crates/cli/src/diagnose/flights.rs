//! Tells several flights from the several files of one, and says which aircraft each is of.

use std::path::{Path, PathBuf};

use regain_flight::Mapping;
use regain_logs::flight::Listing;

use crate::{Failure, folder::Folder, source::Flight};

/// Folders are searched to this depth: an aircraft's, then `log`, then a day's is three.
const DEEPEST: usize = 5;
/// A season of a large fleet.
const MOST_FLIGHTS: usize = 10_000;

/// Each flight that `paths` hold, if they hold several; each is a file or a folder.
pub(crate) fn separate_flights(
    paths: &[PathBuf],
    mappings: &[Mapping],
) -> Result<Option<Vec<PathBuf>>, Failure> {
    let mut found = Vec::new();
    for path in paths {
        gather(path, mappings, 0, &mut found)?;
    }
    let are_folders = found.iter().filter(|path| path.is_dir()).count() > paths.len();
    Ok((are_folders || are_several(&found, mappings)).then_some(found))
}

fn gather(
    path: &Path,
    mappings: &[Mapping],
    depth: usize,
    found: &mut Vec<PathBuf>,
) -> Result<(), Failure> {
    if found.len() >= MOST_FLIGHTS {
        return Err(Failure::BadInput(format!(
            "{}: there are over {MOST_FLIGHTS} logs; give fewer at a time",
            path.display()
        )));
    }
    let Some(Listing { mut logs, mut folders }) = Listing::of(path)? else {
        found.push(path.into());
        return Ok(());
    };
    folders.retain(|folder| depth < DEEPEST && !Folder::holds_results(folder));
    [&mut logs, &mut folders]
        .into_iter()
        .for_each(|list| list.sort_by_cached_key(|path| in_order(path)));
    match logs.len() < 2 || are_several(&logs, mappings) {
        true => found.extend(logs),
        false => found.push(path.into()),
    }
    folders.iter().try_for_each(|folder| gather(folder, mappings, depth + 1, found))
}

/// Whether two or more are whole flights. A table may hold only some of one's signals.
fn are_several(paths: &[PathBuf], mappings: &[Mapping]) -> bool {
    let is_whole = |path: &&PathBuf| {
        Listing::is_autopilot_log(path)
            || Flight::open(std::slice::from_ref(*path), mappings, None).is_ok()
    };
    paths.len() > 1 && paths.iter().filter(is_whole).nth(1).is_some()
}

/// A key by which `flight-9` comes before `flight-10`.
fn in_order(path: &Path) -> Vec<String> {
    let name: Vec<char> = path.to_string_lossy().chars().collect();
    let runs = name.chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit());
    runs.map(|run| match run.iter().collect::<String>() {
        digits if run[0].is_ascii_digit() => format!("{digits:0>20}"),
        letter => letter,
    })
    .collect()
}

/// Logs seldom name their airframe, so it is known by its folder and by the first word of the
/// file's name. Numbers and dates name flights, not aircraft.
pub(super) fn aircraft_of(log: &Path) -> String {
    let is_word = |name: &str| name.chars().any(char::is_alphabetic);
    let name = log.file_name().unwrap_or_default().to_string_lossy();
    let stem = name.split('.').next().unwrap_or_default();
    let word = match stem.split_once(['-', '_', ' ']) {
        Some((word, _)) => word,
        None => stem.trim_end_matches(|letter: char| letter.is_ascii_digit()),
    };
    let has_name =
        |folder: &&Path| is_word(&folder.file_name().unwrap_or_default().to_string_lossy());
    let folder = log.ancestors().skip(1).find(has_name).unwrap_or(Path::new(""));
    match is_word(word) {
        true => folder.join(word).display().to_string(),
        false => folder.display().to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_and_dates_name_flights_and_words_name_aircraft() {
        for (log, aircraft) in [
            ("wing-1.csv.gz", "wing"),
            ("logs/wing2-calm.csv", "logs/wing2"),
            ("talon/00000012.BIN", "talon"),
            ("talon/log/2026-05-01/12_00_00.ulg", "talon/log"),
            ("LOG00012.01.csv", "LOG"),
        ] {
            assert_eq!(aircraft_of(log.as_ref()), aircraft);
        }
    }

    #[test]
    fn flights_are_in_the_order_of_their_numbers() {
        assert!(in_order("flight-9.bin".as_ref()) < in_order("flight-10.bin".as_ref()));
    }
}
