//! Runs the `regain` command in a folder of its own.
#![allow(dead_code, reason = "each file of tests uses a part")]

use std::{fs, path::PathBuf, process::Command};

use serde_json::Value;

/// An empty folder to work in.
pub(crate) struct Desk(pub(crate) tempfile::TempDir);

impl Desk {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    /// Standard output on success, and standard error otherwise.
    pub(crate) fn run(&self, arguments: &str, status: i32) -> String {
        let mut command = Command::new(env!("CARGO_BIN_EXE_regain"));
        let output = command.args(arguments.split(' ')).current_dir(&self.0).output().unwrap();
        let (out, error) = (String::from_utf8(output.stdout), String::from_utf8(output.stderr));
        assert_eq!(output.status.code(), Some(status), "{arguments}: {error:?}");
        if status == 0 { out.unwrap() } else { error.unwrap() }
    }

    /// Standard error, from a command that succeeds.
    pub(crate) fn warnings(&self, arguments: &str) -> String {
        let mut command = Command::new(env!("CARGO_BIN_EXE_regain"));
        let output = command.args(arguments.split(' ')).current_dir(&self.0).output().unwrap();
        assert!(output.status.success(), "{arguments}: {output:?}");
        String::from_utf8(output.stderr).unwrap()
    }

    pub(crate) fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{arguments} --json"), 0)).unwrap()
    }

    pub(crate) fn column(&self, file: &str, name: &str) -> Vec<f64> {
        let text = self.read(file);
        let at = text.lines().next().unwrap().split(',').position(|title| title == name).unwrap();
        text.lines().skip(1).map(|row| row.split(',').nth(at).unwrap().parse().unwrap()).collect()
    }
}
