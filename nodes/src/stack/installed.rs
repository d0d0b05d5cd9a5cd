//! The `.msg` files of the packages that are installed, and what PX4's say of their version.

use std::path::PathBuf;

/// The start and the factor of the 32-bit FNV-1a hash.
const FNV_BASIS: u32 = 0x811c_9dc5;
const FNV_PRIME: u32 = 0x0100_0193;

/// The text of `package/msg/Type`, from the first prefix that has it.
pub(super) fn definition(type_name: &str, prefixes: &[PathBuf]) -> Option<String> {
    let path = |prefix: &PathBuf| prefix.join("share").join(format!("{type_name}.msg"));
    prefixes.iter().find_map(|prefix| regain_logs::read_text(&path(prefix), 1).ok())
}

fn statements(text: &str) -> impl Iterator<Item = &str> {
    text.lines()
        .filter_map(|line| line.split('#').next())
        .map(str::trim)
        .filter(|it| !it.is_empty())
}

/// What PX4 puts after the name of a topic of this type. Version 0 has nothing.
pub(super) fn suffix(text: &str) -> String {
    let version = statements(text).find_map(|statement| {
        let (name, value) = statement.split_once('=')?;
        name.trim().ends_with(" MESSAGE_VERSION").then(|| value.trim().parse::<u32>().ok())?
    });
    version.filter(|&version| version > 0).map(|version| format!("_v{version}")).unwrap_or_default()
}

/// PX4's hash of a type that uses no other: of each field's type and name, a line each.
pub(super) fn hash(text: &str) -> u32 {
    let field =
        |statement: &str| statement.split_whitespace().take(2).collect::<Vec<_>>().join(" ") + "\n";
    let fields: String = statements(text).filter(|it| !it.contains('=')).map(field).collect();
    fields.bytes().fold(FNV_BASIS, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(FNV_PRIME))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_version_above_zero_is_a_suffix() {
        let text =
            |version| format!("# MESSAGE_VERSION = 9\nuint32 MESSAGE_VERSION = {version} # x");
        assert_eq!([suffix(&text(0)), suffix(&text(12)), suffix("")], ["", "_v12", ""]);
    }

    #[test]
    fn the_hash_goes_by_the_fields_alone() {
        assert_eq!(hash("uint8  A = 1\n\nfloat32[3]\txyz  # a = b\r\n"), hash("float32[3] xyz"));
        assert_ne!(hash("float32[3] xyz"), hash("float32[4] xyz"));
    }
}
