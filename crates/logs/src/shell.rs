//! Words of a command that a user will copy into a POSIX shell.

use std::path::Path;

/// `text` as one word, in quotes if the shell would otherwise read anything into it.
///
/// For a hint, `format!("--map {}", shell::word(&format!("rate={column}")))`.
pub fn word(text: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "._/=-+,:@".contains(c);
    // zsh takes `=name` for the path of a program.
    match !text.is_empty() && !text.starts_with('=') && text.chars().all(is_plain) {
        true => text.into(),
        false => format!("'{}'", text.replace('\'', r"'\''")),
    }
}

/// A file's name as one word, which no program takes for a flag.
pub fn path(path: impl AsRef<Path>) -> String {
    let bytes = path.as_ref().as_os_str().as_encoded_bytes();
    let start = if bytes.starts_with(b"-") { "./" } else { "" };
    let spell = |chunk: std::str::Utf8Chunk| {
        let others: String = chunk.invalid().iter().map(|byte| format!("\\{byte:03o}")).collect();
        match others.is_empty() {
            true => word(chunk.valid()),
            false => format!("{}\"$(printf '{others}')\"", word(chunk.valid())),
        }
    };
    start.chars().chain(bytes.utf8_chunks().map(spell).collect::<String>().chars()).collect()
}

#[cfg(test)]
#[cfg(unix)]
mod tests {
    use std::{ffi::OsStr, os::unix::ffi::OsStrExt, process::Command};

    use super::*;

    fn as_the_shell_reads(word: &str) -> Vec<u8> {
        let script = format!("set -- {word}; test $# = 1 && printf %s \"$1\"");
        let output = Command::new("sh").args(["-c", &script]).output().unwrap();
        assert!(output.status.success(), "{word}");
        output.stdout
    }

    #[test]
    fn the_shell_reads_back_any_word_or_name() {
        for text in ["", "a b", "it's \"so\"", "$HOME `id` *", "~", "#1", "a\nb\\", "xyz[1]:°/s"] {
            assert_eq!(as_the_shell_reads(&word(text)), text.as_bytes());
        }
        assert_eq!(word("rate=-gyro_y:deg/s"), "rate=-gyro_y:deg/s");
        assert_eq!(as_the_shell_reads(&path("-x y.yaml")), b"./-x y.yaml");
        assert_eq!(as_the_shell_reads(&path(OsStr::from_bytes(b"H\xf6he 1"))), b"H\xf6he 1");
    }
}
