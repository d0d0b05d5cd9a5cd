//! The manual says what the code does.

use regain_studies::{LONG_STUDIES, STUDIES};

#[test]
fn every_measured_table_is_current() {
    let pages = regain_studies::pages(STUDIES);
    for (name, _) in STUDIES.iter().chain(LONG_STUDIES) {
        let marker = format!("<!-- study {name} -->");
        assert!(pages.iter().any(|(_, text, _)| text.contains(&marker)), "no page shows {name}");
    }
    for (path, text, fresh) in pages {
        let advice = "run `cargo run --release -p regain-studies -- --write` and read the diff";
        assert!(text == fresh, "{} is out of date; {advice}", path.display());
    }
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let root = std::path::Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/.."));
    let pages = std::fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let anchor = |line: &str| {
        let title = line.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        title.replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
    };
    for page in pages.chain([root.join("README.md")]) {
        let Ok(text) = std::fs::read_to_string(&page) else { continue };
        let links = text.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for link in links.filter(|link| !link.starts_with("https:")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let text = std::fs::read_to_string(&target).unwrap_or_default();
            let found = text.lines().any(|line| line.starts_with('#') && anchor(line) == heading);
            assert!(target.exists() && (found || heading.is_empty()), "{link} in {page:?}");
        }
    }
}

#[test]
fn a_plain_cargo_run_means_the_regain_command() {
    let output = std::process::Command::new(env!("CARGO"))
        .args(["tree", "--frozen", "--depth=0", "--edges=normal", "--format={lib}"])
        .current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))
        .output()
        .unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stdout).trim(), "regain", "{output:?}");
}
