//! Whose results a folder holds, so that inputs of like names do not replace each other's.

use std::{
    fs::{self, File},
    io::{self, Write},
    path::{Path, PathBuf},
};

use regain_logs::shell;
use regain_nodes::scenario::BUILT_IN;

/// The file in which a folder names its source.
pub(super) const MARK: &str = ".regain-source";
/// Endings that wrap another, as in `a.bin.gz`.
const PACKED: [&str; 6] = ["gz", "zip", "zst", "zstd", "xz", "bz2"];

/// The scenario, or the logs, that results come from.
pub(crate) struct Source {
    /// The first input, as it was typed.
    typed: PathBuf,
    /// Every input, spelled one way however it was typed.
    identity: String,
}

impl Source {
    /// Each input is a file, a folder, or the name of a built-in scenario.
    pub(crate) fn new(inputs: &[impl AsRef<Path>]) -> Self {
        let here = Path::new(".").canonicalize().unwrap_or_default();
        let spell = |input: &Path| match input.canonicalize() {
            // Relative where it can be, so that a project may be moved with its results.
            Ok(path) if !BUILT_IN.iter().any(|built_in| input.as_os_str() == built_in.name) => {
                shell::path(Path::new(".").join(path.strip_prefix(&here).unwrap_or(&path)))
            }
            _ => shell::path(input),
        };
        let mut names: Vec<_> = inputs.iter().map(|input| spell(input.as_ref())).collect();
        names.sort();
        let typed = inputs.first().map(|input| input.as_ref().into()).unwrap_or_default();
        Self { typed, identity: names.join(" ") }
    }

    /// Its name without folders or endings. A recording is known by the folder that it is in.
    pub(super) fn stem(&self) -> String {
        let stem = |path: &Path| {
            let ending = path.extension().unwrap_or_default().to_ascii_lowercase();
            let stem = match path.is_dir() {
                true => path.file_name(),
                false if PACKED.iter().any(|&packed| ending == packed) => {
                    Path::new(path.file_stem()?).file_stem()
                }
                false => path.file_stem(),
            };
            Some(stem?.to_string_lossy().trim_start_matches('.').to_string())
        };
        let named = match self.typed.file_name() {
            Some(_) => self.typed.clone(),
            None => self.typed.canonicalize().unwrap_or_default(),
        };
        let mut stems = named.ancestors().filter_map(stem);
        stems.find(|stem| !["", "bag", "bag_0"].contains(&stem.as_str())).unwrap_or("bag".into())
    }

    pub(super) fn has_marked(&self, folder: &Path) -> bool {
        fs::read_to_string(folder.join(MARK)).is_ok_and(|mark| mark == self.identity)
    }

    /// What `folder` holds the results of, if that is something else.
    pub(super) fn rival_in(&self, folder: &Path) -> Option<String> {
        if let Ok(mark) = fs::read_to_string(folder.join(MARK)) {
            return Some(mark).filter(|mark| *mark != self.identity);
        }
        // The first release left no mark, but its results name their source as it was typed.
        let read = |name| fs::read_to_string(folder.join(name)).unwrap_or_default();
        let typed = self.typed.to_string_lossy();
        let is_named = read("summary.json").contains(&serde_json::json!(typed).to_string())
            || read("report.html").contains(&maud::html! { h1 { (typed) } }.into_string());
        (folder.join(super::MANIFEST).exists() && !is_named).then(|| "another input".into())
    }

    pub(super) fn mark(&self, folder: &Path) -> io::Result<()> {
        fs::write(folder.join(MARK), &self.identity)
    }

    /// Marks a folder that has no mark. Of several runs that try at once, one succeeds.
    pub(super) fn reserve(&self, folder: &Path) -> io::Result<()> {
        fs::create_dir_all(folder)?;
        File::create_new(folder.join(MARK))?.write_all(self.identity.as_bytes())
    }
}
