//! In place of `process.rs`, on a system that is not Unix.

use std::{ffi::OsString, path::Path, time::Duration};

pub(super) enum Process {}

impl Process {
    pub(super) fn start(_: &[OsString], _: Option<&Path>) -> Result<Self, String> {
        Err("can be run only on Linux or another Unix".into())
    }

    pub(super) fn ask(&mut self, _: &str, _: Duration) -> Result<String, String> {
        match *self {}
    }
}
