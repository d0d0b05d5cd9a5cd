//! Where the signals are in the recording of a whole aircraft, whose inputs go by their numbers.

use regain_flight::Mapping;
use regain_logs::{
    bag::Recording,
    flight::{Format, Log},
};
use regain_nodes::{Scenario, node::Plant};

/// For each axis's command: the inputs whose mean it is, with a minus for one that is reversed.
const MIXING: [(&str, &[&str]); 3] = [
    ("aileron", &["left_aileron", "-right_aileron", "left_elevon", "-right_elevon"]),
    (
        "elevator",
        &["elevator", "left_elevon", "right_elevon", "left_ruddervator", "right_ruddervator"],
    ),
    ("rudder", &["rudder", "left_ruddervator", "-right_ruddervator"]),
];
/// The signals that a recording of one axis lacks.
const READINGS: [&str; 9] = [
    "ax=measurement.ax:m/s2",
    "ay=measurement.ay:m/s2",
    "roll=measurement.roll:rad",
    "pitch=measurement.pitch:rad",
    "yaw=measurement.yaw:rad",
    "height=measurement.height:m",
    "v_north=measurement.v_north:m/s",
    "v_east=measurement.v_east:m/s",
    "v_down=-measurement.climb:m/s",
];

/// What the reader of a mission's recording is told.
pub(super) const WARNING: &str = "it is a mission, so its surfaces are read as one aileron, elevator \
                                  and rudder; `regain replay` gives the findings for each surface";

/// If `log` is a mission's: the user's own `mappings`, and then those of the other signals.
pub(super) fn with_mappings(
    log: &Log,
    mappings: &[Mapping],
    axis: Option<usize>,
) -> Option<Vec<Mapping>> {
    let full_name = |signal: &str| match (signal, axis) {
        ("command", Some(axis)) => MIXING[axis].0.into(),
        ("surface", Some(axis)) => format!("{}_position", MIXING[axis].0),
        _ => signal.into(),
    };
    let given: Vec<String> = mappings.iter().map(|mapping| full_name(mapping.signal())).collect();
    let ours = of_mission(log)?.into_iter().filter_map(|text| text.parse::<Mapping>().ok());
    let ours = ours.filter(|ours| !given.iter().any(|signal| signal == ours.signal()));
    Some(mappings.iter().cloned().chain(ours).collect())
}

fn of_mission(log: &Log) -> Option<Vec<String>> {
    let has = |end: &str| log.columns.iter().any(|column| column.name.ends_with(end));
    if log.format != Format::Bag || !has("measurement.climb") {
        return None;
    }
    let recording = Recording::open(&log.path, None).ok()?;
    let vehicle = Scenario::recorded_in(&recording, "").ok()?.config::<Plant>().ok()?.vehicle;
    let inputs = vehicle.airframe().map(|_| vehicle.aircraft().inputs())?;
    let mean = |field: &str, names: &[&str]| {
        let column = |name: &&str| {
            let (sign, name) = name.strip_prefix('-').map_or(("", *name), |name| ("-", name));
            let column =
                format!("measurement.{field}[{}]", inputs.iter().position(|it| it == name)?);
            has(&column).then(|| format!("{sign}{column}"))
        };
        let columns: Vec<_> = names.iter().filter_map(column).collect();
        if columns.is_empty() { "none".into() } else { columns.join(",") }
    };
    let surfaces = MIXING.iter().flat_map(|(axis, names)| {
        [
            format!("{axis}={}:rad", mean("command", names)),
            format!("{axis}_position={}:rad", mean("surface", names)),
        ]
    });
    let throttle = format!("throttle={}:full", mean("command", &["throttle"]));
    Some(surfaces.chain([throttle]).chain(READINGS.map(Into::into)).collect())
}
