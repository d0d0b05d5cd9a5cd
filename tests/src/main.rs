//! `regain-studies [PREFIX]` prints the studies whose names start with PREFIX.
//! `regain-studies --write [PREFIX]` brings their tables in the manual up to date.
//! With no PREFIX, the long ones are left out.

use regain_studies::{LONG_STUDIES, STUDIES, pages};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1).peekable();
    let writes = arguments.next_if_eq("--write").is_some();
    let all = [STUDIES, LONG_STUDIES].concat();
    let chosen: Vec<_> = match arguments.next().as_deref() {
        None => STUDIES.into(),
        Some("--help") => {
            println!("Usage: regain-studies [--write] [PREFIX]\nExample: regain-studies huang");
            return Ok(());
        }
        Some(prefix) => all.iter().copied().filter(|(name, _)| name.starts_with(prefix)).collect(),
    };
    if chosen.is_empty() {
        let names: Vec<_> = all.iter().map(|(name, _)| *name).collect();
        return Err(format!("give --write, or the start of one of {}", names.join(", ")).into());
    } else if writes {
        return Ok(pages(&chosen)
            .into_iter()
            .try_for_each(|(path, _, fresh)| std::fs::write(path, fresh))?);
    }
    for (name, study) in chosen {
        println!("{name}\n\n{}", study());
    }
    Ok(())
}
