use super::*;

const WING: &str = "\
/**:
  ros__parameters:
    aircraft:
      states: [alpha, q]
      inputs: [elevator]
      tracked: [q]
      a: [-4, 1, -30, -5.5]
      b: [-0.3, -45]
estimator:
  ros__parameters:
    kind: window
";

fn error_of(text: &str) -> String {
    Scenario::parse("wing.yaml", text.into()).and_then(|wing| wing.check()).unwrap_err().0
}

#[test]
fn a_recording_that_does_not_name_calibration_is_replayed_without() {
    let calibration = |text: String| {
        let flown = Scenario::parse("", text).unwrap().with_calibration_as_flown().unwrap();
        flown.config::<Estimator>().unwrap().own.calibration.name()
    };
    assert_eq!(calibration(WING.into()), "never");
    assert_eq!(calibration(WING.replace("window", "bank")), "auto");
    assert_eq!(calibration(Scenario::parse("", WING.into()).unwrap().resolved().unwrap()), "auto");
}

#[test]
fn every_built_in_is_a_file_and_resolves_to_itself() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../launch/config");
    assert_eq!(std::fs::read_dir(folder).unwrap().count(), BUILT_IN.len());
    for built_in in BUILT_IN {
        let resolved = Scenario::load(built_in.name).unwrap().resolved().unwrap();
        assert_eq!(Scenario::parse("", resolved.clone()).unwrap().resolved().unwrap(), resolved);
    }
}

#[test]
fn an_error_names_the_file_the_line_the_key_and_what_is_valid() {
    for (from, to, expected) in [
        ("window", "kalman", "wing.yaml:11: estimator.kind is \"kalman\"; choose one of "),
        (
            "kind:",
            "knid:",
            "wing.yaml:11: estimator.knid is not a parameter; the keys here are kind",
        ),
        ("estimator:", "filter:", "wing.yaml:11: there is no node \"filter\"; use /**, plant"),
        ("-30, -5.5", "-30", "wing.yaml:7: aircraft.a has 3 values; give 4: a row for each"),
        ("-5.5", ".nan", "wing.yaml:7: aircraft.a has .nan; give a finite number"),
        ("-5.5", "1e999", "wing.yaml:7: aircraft.a has 1e999; give a finite number"),
        ("-5.5", "fast", "wing.yaml:7: aircraft.a is \"fast\"; give a number"),
        ("[-4, 1, -30, -5.5]", "[[-4, 1], [-30, -5.5]]", "wing.yaml:7: aircraft.a is nested"),
        ("[-0.3, -45]", "[0, 0]", "wing.yaml:8: aircraft.b leaves the model uncontrollable"),
        ("[q]", "[r]", "wing.yaml:6: aircraft.tracked names \"r\"; choose from alpha, q"),
        ("  tracked: [q]", "  a: [1]", "wing.yaml:7: aircraft.a is also set on line 6"),
        ("    aircraft:", "    format: 2\n    aircraft:", "wing.yaml:3: format 2 needs a newer"),
        ("  ros__parameters:\n    kind", "  kind", "wing.yaml:10: this is not in a ROS 2 param"),
        ("[q]", "[q", "wing.yaml:7: this is not valid YAML"),
    ] {
        let error = error_of(&WING.replace(from, to));
        assert!(error.starts_with(expected), "{error}");
    }
    assert_eq!(error_of(""), "wing.yaml: aircraft.states has 0 names; give 1 to 32");
}

#[test]
fn a_pasted_scenario_reads_the_same_or_the_cause_is_named() {
    let resolved = |text: &str| Scenario::parse("", text.into()).unwrap().resolved().unwrap();
    for text in [
        format!("```yaml\n{WING}```\n"),
        WING.replace(' ', "\u{a0}"),
        WING.replace(": ", ":\u{202f}"),
        WING.replace("window", "Window"),
    ] {
        assert_eq!(resolved(&text), resolved(WING), "{text}");
    }
    for (from, to, cause) in [
        ("    kind", "\tkind", ":11: is indented with a tab"),
        ("-5.5", "\"-5.5\"", "give a number, without quotes"),
        ("-5.5", "\u{2212}5.5", "U+2212"),
        ("window", "“window”", "U+201C"),
        ("kind: window", "max_sigma: 0,2", "with a decimal point"),
    ] {
        let error = error_of(&WING.replace(from, to));
        assert!(error.contains(cause), "{error}");
    }
}

fn warnings(scenario: &Scenario, changes: &[&str]) -> Vec<String> {
    scenario.with(changes).unwrap().unused_keys().into_iter().map(|key| key.warning).collect()
}

#[test]
fn a_key_that_the_kind_does_not_read_is_named_with_the_kinds_that_do() {
    let f16 = Scenario::load("f16").unwrap();
    for (change, ending) in [
        ("reference.file=r.csv", "as reference.kind is doublet; it is for csv"),
        ("estimator.window.length=30", "as estimator.kind is bank; it is for window"),
        ("estimator.transfer.order=2", "it is for plid or rml"),
        ("smoother.weight=0.5", "it is for fixed"),
        ("controller.lyapunov.gain=5", "it is for lyapunov"),
        ("plant.simulator.command=[fly]", "as plant.simulator.kind is linear; it is for program"),
        ("plant.actuator.fourth_order.a1=100", "it is for third-order or fourth-order"),
    ] {
        let [warning] = &warnings(&f16, &[change])[..] else { panic!("{change}") };
        assert!(warning.starts_with(&format!("--set {change}: ")), "{warning}");
        assert!(warning.ends_with(ending), "{warning}");
    }
    let shared = ["plant.actuator.kind=third-order", "actuator.fourth_order.a1=100"];
    assert_eq!(warnings(&f16, &shared), [""; 0]);

    let wing = Scenario::parse("wing.yaml", format!("{WING}    rls.memory: 0.3\n")).unwrap();
    assert!(warnings(&wing, &[])[0].starts_with("wing.yaml:12: estimator.rls.memory is not used"));
    assert_eq!(warnings(&wing, &["estimator.kind=rls"]), [""; 0]);
    let edited = f16.resolved().unwrap().replace("length: 30", "length: 77");
    assert_eq!(warnings(&Scenario::parse("", edited).unwrap(), &[]).len(), 1);
}

#[test]
fn built_in_copied_and_resolved_scenarios_get_no_warning_under_any_kind() {
    let kinds = ["estimator.kind=none", "reference.kind=step", "controller.kind=open-loop"];
    let mut all = Vec::new();
    for built_in in BUILT_IN {
        let scenario = Scenario::load(built_in.name).unwrap();
        // A whole aircraft has but one kind of reference and of controller.
        let others = if built_in.text.contains("airframe:") { &kinds[..1] } else { &kinds };
        let resolved = scenario.with(others).unwrap().resolved().unwrap();
        for text in [built_in.text.into(), resolved] {
            all.extend(warnings(&Scenario::parse(built_in.name, text).unwrap(), others));
        }
        all.extend(warnings(&scenario, others));
    }
    assert_eq!(all, [""; 0]);
}

#[test]
fn the_table_of_kinds_names_real_keys_and_every_group_that_is_named_after_a_kind() {
    let manual = parameter_reference();
    for choice in unused::CHOICES {
        let title = format!("## {}\n", choice.node.unwrap_or("Shared"));
        let table = manual.split(&title).nth(1).unwrap().split("## ").next().unwrap();
        let rows: Vec<Vec<_>> = table.lines().map(|row| row.split(" | ").collect()).collect();
        let key = |row: &Vec<&str>| row[0].trim_matches(['|', ' ', '`']).to_string();
        let has = |group: &str| rows.iter().any(|row| is_within(&key(row), group));
        let kinds = rows.iter().find(|row| key(row) == choice.by).unwrap()[2];
        let kinds: Vec<_> = kinds.split(", ").collect();
        for (group, readers) in choice.readers {
            assert!(has(group) && readers.iter().all(|kind| kinds.contains(kind)), "{group}");
        }
        for group in kinds.iter().map(|kind| kind.replace('-', "_")).filter(|group| has(group)) {
            assert!(choice.readers.iter().any(|(known, _)| *known == group), "add {group}");
        }
    }
}

#[test]
fn a_bad_change_is_blamed_on_the_argument() {
    let wing = Scenario::parse("wing.yaml", WING.into()).unwrap();
    for (change, words) in [
        ("sensors.noise=[0.1, -0.1]", "sensors.noise is -0.1; give a number of 0 or more"),
        ("run.duration=1e9", "at 100 Hz the limit is 20000 s"),
        ("run.rate=0.01", "give 1 to 10000 Hz"),
        ("estimator.window.length=2.5", "is 2.5; give a whole number"),
        ("estimator.window=5", "is a group; give its keys: length"),
        ("plant.fault.gain=nan", "give a finite number"),
        ("plant.fault.gain=[1, 1]", "one for each of: elevator"),
        ("plant.fault.a.q.beta=1", "names \"beta\"; choose from alpha, q"),
        ("plant.run.rate=50", "must be the same for every node"),
        ("controller.adapt=1", "give true or false"),
        ("controller.design.poles=[-1, -2]", "give 2 poles; give 4"),
        ("controller.aircraft.inputs=[flap]", "must agree with the plant's: elevator"),
        ("wing.span=2", "a key starts with a node"),
        ("estimator.kind", "NODE.KEY=VALUE"),
    ] {
        let error = wing.with([change]).and_then(|wing| wing.check()).unwrap_err().0;
        assert!(
            error.starts_with(&format!("--set {change}: ")) && error.contains(words),
            "{error}"
        );
    }
}

#[test]
fn an_unobservable_model_is_refused() {
    let text = WING.replace("-30", "0").replace("tracked:", "outputs: [q]\n      tracked:");
    assert!(error_of(&text).contains(":6: aircraft.outputs leave the model unobservable: alpha"));
}

#[test]
fn a_nodes_own_section_outranks_the_shared_one_and_null_unsets() {
    let wing = Scenario::parse("wing.yaml", WING.into()).unwrap();
    let wing = wing.with(["plant.actuator.bandwidth=5", "actuator.bandwidth=40"]).unwrap();
    let bandwidth =
        |wing: &Scenario| wing.config::<Plant>().unwrap().shared.actuator.bandwidth.get();
    assert_eq!(bandwidth(&wing), 5.0);
    assert_eq!(wing.config::<Controller>().unwrap().shared.actuator.bandwidth.get(), 40.0);
    assert_eq!(bandwidth(&wing.with(["plant.actuator=null"]).unwrap()), 40.0);
}

#[test]
fn the_list_of_shared_groups_is_complete() {
    let fields = serde_json::to_value(Shared::default()).unwrap();
    assert!(fields.as_object().unwrap().keys().eq(GROUPS));
}

#[test]
fn no_truncation_of_a_scenario_panics() {
    let text = Scenario::load("f16-unmodelled").unwrap().text;
    let flies = |(end, _)| Scenario::parse("", text[..end].into()).and_then(|s| s.check()).is_ok();
    let refused = text.char_indices().step_by(3).filter(|&cut| !flies(cut)).count();
    assert!(refused > 100);
}
