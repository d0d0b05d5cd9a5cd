//! `regain list`.

use regain_core::{control, estimate, reference, smooth};
use regain_nodes::scenario::BUILT_IN;
use serde_json::{Map, Value, json};

pub(super) fn run(as_json: bool) -> String {
    let scenarios: Vec<_> = BUILT_IN.iter().map(|s| (s.name, s.summary())).collect();
    let groups = [
        ("scenarios", "Scenarios", &scenarios[..]),
        ("estimators", "estimator.kind", estimate::Kind::ALL),
        ("smoothers", "smoother.kind", smooth::Kind::ALL),
        ("controllers", "controller.kind", control::Kind::ALL),
        ("references", "reference.kind", reference::Kind::ALL),
    ];
    if as_json {
        let entry = |(name, summary): &(&str, &str)| json!({ "name": name, "summary": summary });
        let groups = groups.map(|(key, _, list)| (key.into(), list.iter().map(entry).collect()));
        return format!("{:#}\n", Value::from(Map::from_iter(groups)));
    }
    let section = |(_, title, list): (_, _, &[(&str, &str)])| {
        let rows: Vec<_> =
            list.iter().map(|&(name, what)| vec![name.into(), what.into()]).collect();
        format!("{title}\n{}", crate::report::columns(&rows))
    };
    groups.map(section).join("\n")
}
