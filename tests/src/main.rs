//! `regain-studies [PREFIX]` prints the studies whose names start with PREFIX.
//! `regain-studies --write` brings the manual's tables up to date.

use regain_studies::{STUDIES, pages};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let argument = std::env::args().nth(1).unwrap_or_default();
    if argument == "--write" {
        for (path, _, fresh) in pages() {
            std::fs::write(path, fresh)?;
        }
        return Ok(());
    }
    if argument == "--help" {
        println!("Usage: regain-studies [PREFIX | --write]\nExample: regain-studies huang");
        return Ok(());
    }
    let chosen: Vec<_> = STUDIES.iter().filter(|(name, _)| name.starts_with(&argument)).collect();
    if chosen.is_empty() {
        let names: Vec<_> = STUDIES.iter().map(|(name, _)| *name).collect();
        return Err(format!("give --write, or the start of one of {}", names.join(", ")).into());
    }
    for (name, study) in chosen {
        println!("{name}\n\n{}", study());
    }
    Ok(())
}
