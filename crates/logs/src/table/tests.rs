use super::*;

type Title = (String, Option<String>);

/// The titles and the rows of the first two columns.
fn read(text: &str) -> Result<(Vec<Title>, Rows), FileError> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    let table = Table::open(file.path())?;
    let wanted: Vec<_> = table.columns().iter().take(2).collect();
    let titles = wanted.iter().map(|c| (c.name.clone(), c.unit.clone())).collect();
    Ok((titles, table.read(&wanted, 100)?))
}

#[test]
fn spreadsheet_habits_read_like_a_clean_file() {
    let (titles, clean) = read("time (s),q (deg/s)\n0,1.5\n0.5,-2\n").unwrap();
    assert_eq!(titles[1].1.as_deref(), Some("deg/s"));
    assert_eq!(clean.columns[1].values, [1.5, -2.0]);
    for text in [
        "sep=;\rTime [s];Q [deg/s]\r0;1,5\r0,5;-2\r",
        "Flight 3, pitch\n\n time (s), \"q (DEG/S)\",\n0, 1.5,\n,,\n# a note\n0.5,\u{2212}2,",
        "time (s)\tq (deg/s)\n0\t1.5\ntime (s)\tq (deg/s)\n5e-1\t-2\n",
        ",time (s),q (deg/s)\n0,0,1.5\n1,0.5,-2\n",
        "time,q,remarks\ns,[deg/s],\n0,1.5,calm\n0.5,-2,\n",
        "```csv\ntime（s）,q（deg/s）\n０,1.5\n０．５,-2\n```\n",
        "time (s),q (deg/s)\ns,-\n0,1.5\n0.5,-2\n",
    ] {
        let (found, rows) = read(text).unwrap();
        assert_eq!((&found, &rows.columns), (&titles, &clean.columns), "{text}");
    }
}

#[test]
fn an_index_is_not_a_unit() {
    let (titles, _) = read("xyz[0],xyz[1] (rad/s)\n0,1\n").unwrap();
    assert_eq!(titles, [("xyz[0]".into(), None), ("xyz[1]".into(), Some("rad/s".into()))]);
}

#[test]
fn a_spreadsheets_error_is_a_bad_cell_and_not_a_comment() {
    let (_, rows) = read("time,q\n#DIV/0!,1\n#note,2\n1,3\n").unwrap();
    assert_eq!(rows.columns[0].first_bad, Some((2, "#DIV/0!".into())));
    assert_eq!(rows.columns[1].values, [1.0, 3.0]);
}

#[test]
fn a_bad_row_is_named_by_its_line() {
    let (_, rows) = read("time,q\n0,1\n\n1,oops\n2\n3,2,5").unwrap();
    assert_eq!(rows.columns[1].first_bad, Some((4, "oops".into())));
    assert_eq!((rows.lines, rows.overfull), (vec![2, 4, 5], vec![6]));
    let problem = |text: &str| read(text).unwrap_err().to_string();
    assert!(problem("0,1\n1,2\n").contains("column names"));
    assert!(problem(&format!("t,q\n0,1\n1,\"2\n{}", "2,3\n".repeat(50))).contains("quote"));
    assert!(problem(&format!("t,q\n{}", "2,3\n".repeat(101))).contains(":102: is past"));
}

/// The times, less the first, of a table whose first column has these cells.
fn seconds(cells: &[&str]) -> Vec<f64> {
    let text: String = cells.iter().map(|cell| format!("{cell};1\n")).collect();
    let (titles, rows) = read(&format!("time (UTC);q\n{text}")).unwrap();
    assert_eq!(titles[0], ("time".into(), Some("s".into())));
    let times = &rows.columns[0].values;
    times.iter().map(|time| ((time - times[0]) * 1e3).round() / 1e3).collect()
}

#[test]
fn dates_and_times_of_day_are_seconds_across_midnight() {
    for cells in [
        ["2024-02-29T23:59:59.5Z", "2024-03-01T00:00:00Z", "2024-03-01T02:00:01+02:00"],
        ["2025/12/31 23:59:59,5", "2026/01/01 00:00:00", "2026/01/01 00:00:01 UTC"],
        ["03/05/2026 11:59:59.5 PM", "04/05/2026 12:00:00 AM", "04/05/2026 12:00:01 am"],
        ["03-May-2026 23:59:59.500", "04-May-2026 00:00:00.000", "04-May-2026 00:00:01.000"],
        ["23:59:59.5", "0:00:00", "00:00:01"],
        ["59:59.5", "00:00.0", "00:01.0"],
        ["0 days 23:59:59.500000", "1 days 00:00:00", "1 days 00:00:01"],
    ] {
        assert_eq!(seconds(&cells), [0.0, 0.5, 1.5], "{cells:?}");
    }
    assert_eq!(seconds(&["00:00:00", "23:59:59", "00:00:01"]), [0.0, -1.0, 1.0]);
    let (_, rows) = read("time,q\n2001-09-09T01:46:40Z,1\n2001-13-09T01:46:41Z,2\n").unwrap();
    assert_eq!((rows.columns[0].values[0], rows.columns[0].unreadable), (1e9, 1));
}

#[test]
fn spaces_comments_and_row_names_read_like_a_clean_file() {
    let (titles, clean) = read("time (s),pitch rate (deg/s)\n0,1.5\n0.5,-2\n").unwrap();
    for text in [
        "Test 3 of 12\n  time (s)   pitch rate (deg/s)\n   0    1.5\n 0.5     -2\n",
        "# time (s) \"pitch rate\" (deg/s)\n0\t1.5\n0.5 -2\n",
        "%  time  pitch rate\n%  (s)  (deg/s)\n0 1,5\n0,5 -2\n",
        "# made by hand, in May\n# time (s),pitch rate (deg/s)\n# calm, cold\n0,1.5\n0.5,-2\n",
        "time (s),pitch rate (deg/s)\n1,0,1.5\n2,0.5,-2\n",
        "\"time (s)\" \"pitch rate (deg/s)\"\n\"1\" 0 1.5\n\"2\" 0.5 -2\n",
    ] {
        let (found, rows) = read(text).unwrap();
        assert_eq!((&found, &rows.columns), (&titles, &clean.columns), "{text}");
    }
}

#[test]
fn cells_that_may_be_under_the_wrong_names_are_not_read() {
    assert!(read("time pitch rate\n0 1\n1 2\n").unwrap_err().to_string().contains("3 names"));
    assert_eq!(read("time,q\n1,1,5\n2,2,5\n").unwrap().1.overfull, [2, 3]);
    assert_eq!(read("time q de\n0 1 2\n1   2\n").unwrap().1.columns[1].unreadable, 1);
}

#[test]
fn each_word_of_a_column_of_flags_is_a_column() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let text = "time, modes (flags), armed\n0, 0, False\n1, ARM|MANUAL, True\n2, ARM, True\n";
    std::fs::write(&file, text).unwrap();
    let table = Table::open(file.path()).unwrap();
    let wanted: Vec<_> = table.columns().iter().skip(2).collect();
    let names: Vec<_> = wanted.iter().map(|column| &column.name).collect();
    assert_eq!(names, ["armed", "modes.arm", "modes.manual"]);
    let values = table.read(&wanted, 9).unwrap().columns.into_iter().map(|cells| cells.values);
    assert_eq!(values.collect::<Vec<_>>(), [[0., 1., 1.], [0., 1., 1.], [0., 1., 0.]]);
}

#[test]
fn a_line_or_a_quote_without_end_is_refused() {
    let problem = |text: String| read(&text).unwrap_err().to_string();
    assert!(problem("1,".repeat(1 << 20)).contains("limit is 1 MiB"));
    assert!(problem(format!("t,q\n0,1\n{}", "1".repeat(3 << 20))).contains("limit is 1 MiB"));
    assert!(problem(format!("t,q\n0,1\n1,\"{}", "2,3\n".repeat(1 << 20))).contains("quote"));
}
