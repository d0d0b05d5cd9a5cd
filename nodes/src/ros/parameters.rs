//! The six parameter services, answered from the node's typed parameters.
//!
//! A change is tried on a copy of the node, with every check of a scenario. The running node is
//! touched only if that copy can be built.

use r2r::rcl_interfaces::{
    msg::{Parameter, ParameterDescriptor, ParameterValue, SetParametersResult},
    srv::{
        DescribeParameters, GetParameterTypes, GetParameters, ListParameters, SetParameters,
        SetParametersAtomically,
    },
};
use regain_core::parameter::{Describe, Description};
use serde_json::{Value, json};

use super::services::Service;
use crate::{
    Scenario, ScenarioError,
    node::Build,
    scenario::{Shared, is_within, source::Setting, typed},
};

/// What every node must agree on, and so no one of them may change in flight.
const FIXED: [&str; 14] = [
    "format",
    "use_sim_time",
    "run.rate",
    "run.mode",
    "run.seed",
    "run.priority",
    "run.lock_memory",
    "aircraft",
    "airframe",
    "actuator",
    "sensors",
    "simulator.kind",
    "simulator.command",
    "simulator.model",
];

/// The codes of `rcl_interfaces/ParameterType`.
const NOT_SET: u8 = 0;
const BOOL: u8 = 1;
const INTEGER: u8 = 2;
const DOUBLE: u8 = 3;
const STRING: u8 = 4;
const INTEGERS: u8 = 7;
const DOUBLES: u8 = 8;
const STRINGS: u8 = 9;

pub(super) struct Parameters {
    scenario: Scenario,
    /// What the scenario gives each key. Working that out takes milliseconds, which a flight lacks.
    values: Vec<(String, Value)>,
    list: Service<ListParameters::Service>,
    get: Service<GetParameters::Service>,
    types: Service<GetParameterTypes::Service>,
    describe: Service<DescribeParameters::Service>,
    set: Service<SetParameters::Service>,
    set_together: Service<SetParametersAtomically::Service>,
}

impl Parameters {
    pub(super) fn new<N: Build>(ros: &mut r2r::Node, scenario: Scenario) -> r2r::Result<Self> {
        Ok(Self {
            values: values::<N>(&scenario),
            scenario,
            list: Service::new(ros, "list_parameters")?,
            get: Service::new(ros, "get_parameters")?,
            types: Service::new(ros, "get_parameter_types")?,
            describe: Service::new(ros, "describe_parameters")?,
            set: Service::new(ros, "set_parameters")?,
            set_together: Service::new(ros, "set_parameters_atomically")?,
        })
    }

    /// Answers the requests that have come.
    pub(super) fn serve<N: Build>(&mut self, node: &mut N) {
        let (scenario, known) = (&mut self.scenario, &mut self.values);
        self.set.answer(|request| {
            let one_by_one = request.parameters.chunks(1);
            SetParameters::Response {
                results: one_by_one.map(|p| set(scenario, known, node, p)).collect(),
            }
        });
        self.set_together.answer(|request| SetParametersAtomically::Response {
            result: set(scenario, known, node, &request.parameters),
        });
        self.list.answer(|request| {
            let mut response = ListParameters::Response::default();
            let prefixes = &request.prefixes;
            let asked =
                |key: &String| prefixes.is_empty() || prefixes.iter().any(|p| is_within(key, p));
            response.result.names =
                known.iter().map(|(key, _)| key.clone()).filter(asked).collect();
            response
        });
        self.get
            .answer(|request| GetParameters::Response { values: look_up(known, &request.names) });
        self.types.answer(|request| GetParameterTypes::Response {
            types: look_up(known, &request.names).iter().map(|value| value.type_).collect(),
        });
        self.describe.answer(|request| {
            let named = request.names.iter().zip(look_up(known, &request.names));
            let descriptors = named.map(|(name, value)| describe::<N>(name, value.type_)).collect();
            DescribeParameters::Response { descriptors }
        });
    }
}

fn values<N: Build>(scenario: &Scenario) -> Vec<(String, Value)> {
    let flatten = |(shared, own)| [typed::flatten(&shared), typed::flatten(&own)].concat();
    scenario.parameters::<N>().map(flatten).unwrap_or_default()
}

fn look_up(values: &[(String, Value)], names: &[String]) -> Vec<ParameterValue> {
    let find = |name| values.iter().find(|(key, _)| key == name).map(|(_, value)| to_ros(value));
    names.iter().map(|name| find(name).unwrap_or_default()).collect()
}

fn is_fixed(key: &str) -> bool {
    FIXED.iter().any(|fixed| is_within(key, fixed) || is_within(fixed, key))
}

fn describe<N: Build>(name: &str, type_: u8) -> ParameterDescriptor {
    let mut all = Vec::new();
    Shared::describe("", "", &mut all);
    N::Parameters::describe("", "", &mut all);
    let fits = |description: &Description| {
        let pattern = description.key.split('.');
        pattern.clone().count() == name.split('.').count()
            && pattern.zip(name.split('.')).all(|(a, b)| a == b || a == "NAME")
    };
    let (description, additional_constraints) =
        all.into_iter().find(fits).map(|found| (found.doc, found.valid)).unwrap_or_default();
    ParameterDescriptor {
        name: name.into(),
        type_,
        description,
        additional_constraints,
        read_only: is_fixed(name),
        dynamic_typing: true,
        ..Default::default()
    }
}

/// Makes all of the changes, or none.
fn set<N: Build>(
    scenario: &mut Scenario,
    known: &mut Vec<(String, Value)>,
    node: &mut N,
    all: &[Parameter],
) -> SetParametersResult {
    let attempt = || -> Result<_, ScenarioError> {
        let mut changed = scenario.clone();
        for Parameter { name, value } in all {
            let refusal = |problem| ScenarioError(format!("refused: {name} {problem}"));
            if is_fixed(name) && look_up(known, std::slice::from_ref(name)) != [value.clone()] {
                return Err(refusal("is shared by the nodes; restart them to change it"));
            }
            let value = from_ros(value).ok_or_else(|| refusal("takes finite numbers or text"))?;
            changed.add_for::<N>(Setting::new(name, value, "refused".into(), "".as_ref())?)?;
        }
        let fresh = changed.build::<N>()?;
        node.may_adopt(&fresh).map_err(|invalid| ScenarioError(format!("refused: {invalid}")))?;
        Ok((fresh, changed))
    };
    match attempt() {
        Ok((fresh, changed)) => {
            let after = values::<N>(&changed);
            for (key, value) in after.iter().filter(|entry| !known.contains(entry)) {
                tracing::info!(parameter = key, "{key} is now {value}");
            }
            // Loading a dumped file sets everything again, which must not restart a filter.
            if after != *known {
                node.adopt(fresh);
            }
            (*scenario, *known) = (changed, after);
            SetParametersResult { successful: true, reason: String::new() }
        }
        Err(error) => SetParametersResult { successful: false, reason: error.0.replace('\0', "") },
    }
}

fn from_ros(value: &ParameterValue) -> Option<Value> {
    let finite = |numbers: &[f64]| numbers.iter().all(|number| number.is_finite());
    Some(match value.type_ {
        NOT_SET => Value::Null,
        BOOL => json!(value.bool_value),
        INTEGER => json!(value.integer_value),
        DOUBLE if finite(&[value.double_value]) => json!(value.double_value),
        STRING => json!(value.string_value),
        INTEGERS => json!(value.integer_array_value),
        DOUBLES if finite(&value.double_array_value) => json!(value.double_array_value),
        STRINGS => json!(value.string_array_value),
        _ => return None,
    })
}

fn to_ros(value: &Value) -> ParameterValue {
    let mut ros = ParameterValue::default();
    match value {
        Value::Bool(flag) => (ros.type_, ros.bool_value) = (BOOL, *flag),
        Value::Number(number) => match number.as_i64() {
            Some(integer) => (ros.type_, ros.integer_value) = (INTEGER, integer),
            None => (ros.type_, ros.double_value) = (DOUBLE, number.as_f64().unwrap_or_default()),
        },
        Value::String(text) => (ros.type_, ros.string_value) = (STRING, text.clone()),
        Value::Array(list) => {
            ros.double_array_value = list.iter().filter_map(Value::as_f64).collect();
            ros.string_array_value =
                list.iter().filter_map(Value::as_str).map(Into::into).collect();
            ros.type_ = if ros.string_array_value.is_empty() { DOUBLES } else { STRINGS };
        }
        Value::Null | Value::Object(_) => {}
    }
    ros
}
