//! The full name of a node's topic, after the `-r [NODE:]FROM:=TO` rules of the command line.
//!
//! rcl does this for every publisher and subscription, but r2r does not tell the result. It is
//! needed only to know whether two nodes of one process mean the same topic.

pub(super) struct Names {
    /// Empty for the root.
    namespace: String,
    name: String,
    /// Full names. The first rule that fits is the one that counts.
    rules: Vec<(String, String)>,
}

impl Names {
    pub(super) fn new(namespace: &str, name: &str, rules: &[String]) -> Self {
        let namespace = namespace.trim_end_matches('/').into();
        let mut names = Self { namespace, name: name.into(), rules: Vec::new() };
        for (from, to) in rules.iter().filter_map(|rule| rule.split_once(":=")) {
            // A rule for services is left with a NODE of `rosservice`, and so fits no node.
            let from = from.replace("rostopic://", "");
            let (node, from) = from.split_once(':').unwrap_or((name, &from));
            if node == name {
                names.rules.push((names.expand(from), names.expand(to)));
            }
        }
        names
    }

    /// The node's own full name.
    pub(super) fn node(&self) -> String {
        self.expand("~")
    }

    pub(super) fn resolve(&self, topic: &str) -> String {
        let full = self.expand(topic);
        self.rules.iter().find(|(from, _)| *from == full).map_or(full, |(_, to)| to.clone())
    }

    fn expand(&self, topic: &str) -> String {
        let Self { namespace, name, .. } = self;
        match topic.strip_prefix('~') {
            Some(private) => format!("{namespace}/{name}{private}"),
            None if topic.starts_with('/') => topic.into(),
            None => format!("{namespace}/{topic}"),
        }
    }
}
