//! Radians inside, degrees for people.

/// How a quantity is shown.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Unit {
    pub(crate) name: String,
    /// Shown value per stored value.
    pub(crate) scale: f64,
}

impl Unit {
    /// For a quantity that is stored in `unit`.
    pub(crate) fn showing(unit: &str) -> Self {
        match unit.strip_prefix("rad").filter(|rest| rest.is_empty() || rest.starts_with('/')) {
            Some(rest) => Self { name: format!("deg{rest}"), scale: 1f64.to_degrees() },
            None => Self { name: unit.into(), scale: 1.0 },
        }
    }

    pub(crate) fn show(&self, value: f64) -> String {
        format!("{} {}", figures(value * self.scale), self.name).trim_end().into()
    }
}

/// `value` to three significant figures.
pub(crate) fn figures(value: f64) -> String {
    match value.abs().log10().floor() {
        _ if value == 0.0 => "0".into(),
        power @ -4.0..=5.0 => format!("{value:.*}", (2.0 - power).max(0.0) as usize),
        _ => format!("{value:.2e}"),
    }
}
