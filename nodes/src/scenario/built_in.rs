//! The scenarios in `launch/config`, compiled in so that an installed program has them anywhere.

/// A scenario that comes with Regain.
#[derive(Debug, Clone, Copy)]
pub struct BuiltIn {
    /// What to call it on the command line.
    pub name: &'static str,
    pub(super) text: &'static str,
}

impl BuiltIn {
    /// What it is: the comment on its first line.
    pub fn summary(&self) -> &'static str {
        self.text.lines().next().unwrap_or_default().trim_start_matches("# ")
    }
}

macro_rules! built_in {
    ($($name:literal,)*) => {
        &[$(BuiltIn {
            name: $name,
            text: include_str!(concat!("../../../launch/config/", $name, ".yaml")),
        },)*]
    };
}

/// Every built-in scenario. The first is the default.
pub const BUILT_IN: &[BuiltIn] = built_in![
    "f16",
    "mission",
    "mission-elevon",
    "mission-v-tail",
    "f16-cg-shift",
    "f16-unmodelled",
    "uav",
    "uav-roll",
    "uav-healthy",
    "jsbsim-c182",
    "jsbsim-f16",
    "jsbsim-ultrastick",
    "jsbsim-rascal",
    "jsbsim-talon",
    "gazebo",
    "gazebo-mission",
    "huang-expanding",
    "huang-window",
    "lateral",
    "kemp-a",
    "kemp-b",
    "kemp-c",
    "kemp-d",
    "kemp-e",
    "kemp-f",
    "kemp-pull-up",
    "kemp-cg-shift",
    "kemp-acceleration",
    "bruce-dutch-roll",
    "bruce-c182",
    "bruce-c182-mrac",
    "hardier-climb",
    "bell-1",
    "bell-2",
    "bell-3",
    "bell-4",
    "bell-5",
    "bell-6",
    "bell-7",
    "bell-8",
    "bell-9",
    "bell-10",
    "bell-gust",
    "bell-high-order",
];
