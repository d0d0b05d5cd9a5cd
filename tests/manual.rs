//! The manual says what the code does.

#[test]
fn every_measured_table_is_current() {
    let pages = regain_studies::pages();
    for (name, _) in regain_studies::STUDIES {
        let marker = format!("<!-- study {name} -->");
        assert!(pages.iter().any(|(_, text, _)| text.contains(&marker)), "no page shows {name}");
    }
    for (path, text, fresh) in pages {
        let advice = "run `cargo run --release -p regain-studies -- --write` and read the diff";
        assert!(text == fresh, "{} is out of date; {advice}", path.display());
    }
}
