//! Sends `tracing` events to ROS's loggers, so that `--log-level` and `/rosout` work.
//!
//! Each node runs in a span that names its logger. An event's fields follow its text, as
//! `[key=value ...]`. `RUST_LOG` filters the events first, by module or by node.

use std::fmt::{Debug, Write};

use tracing::{Event, Level, Span, Subscriber, field::Field, level_filters::LevelFilter, span};
use tracing_subscriber::{
    filter::Targets,
    layer::{Context, Layer, SubscriberExt},
    registry::LookupSpan,
};

/// The span of the node of type `node`, whose ROS logger is `logger`. No level filters it out.
pub(super) fn span(node: &str, logger: &str) -> Span {
    tracing::error_span!("node", node, logger)
}

/// The fields of a node's span.
#[derive(Default)]
struct Owner {
    node: String,
    logger: String,
}

struct Forward {
    /// For an event outside any node's span.
    nobody: Owner,
    filter: Targets,
    /// Whether ROS is at its own default level, where it drops all that is below `info`.
    ros_drops_detail: bool,
}

impl Forward {
    fn write(&self, event: &Event, Owner { node, logger }: &Owner) {
        let (level, module) = (*event.metadata().level(), event.metadata().target());
        let of_node = self.filter.iter().find(|(target, _)| target == node);
        if !of_node.map_or(self.filter.would_enable(module, &level), |(_, most)| level <= most) {
            return;
        }
        let (mut text, mut fields) = (String::new(), Vec::new());
        event.record(&mut |field: &Field, value: &dyn Debug| match field.name() {
            "message" => _ = write!(text, "{value:?}"),
            name => fields.push(format!("{name}={value:?}")),
        });
        if !fields.is_empty() {
            _ = write!(text, " [{}]", fields.join(" "));
        }
        // rcutils takes C strings.
        let text = text.replace('\0', "");
        match level {
            Level::ERROR => r2r::log_error!(logger, "{text}"),
            Level::WARN => r2r::log_warn!(logger, "{text}"),
            Level::INFO => r2r::log_info!(logger, "{text}"),
            // Only RUST_LOG can have asked for this, and r2r cannot lower a logger's level.
            _ if self.ros_drops_detail => {
                use std::io::Write;
                _ = writeln!(std::io::stderr(), "[{level}] [{logger}]: {text}");
            }
            _ => r2r::log_debug!(logger, "{text}"),
        }
    }
}

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for Forward {
    fn on_new_span(&self, fields: &span::Attributes, id: &span::Id, context: Context<S>) {
        let mut owner = Owner::default();
        fields.record(&mut |field: &Field, value: &dyn Debug| {
            let text = format!("{value:?}").trim_matches('"').into();
            match field.name() {
                "node" => owner.node = text,
                "logger" => owner.logger = text,
                _ => {}
            }
        });
        if let Some(span) = context.span(id).filter(|_| !owner.logger.is_empty()) {
            span.extensions_mut().insert(owner);
        }
    }

    fn on_event(&self, event: &Event, context: Context<S>) {
        for span in context.event_scope(event).into_iter().flatten() {
            if let Some(owner) = span.extensions().get() {
                return self.write(event, owner);
            }
        }
        self.write(event, &self.nobody);
    }
}

/// `ros_levels` are the values of `--log-level`. Events that are no node's go to `logger`.
pub(super) fn forward_to(logger: &str, ros_levels: &[String]) {
    let is_debug = |rule: &String| rule.to_lowercase().ends_with("debug");
    let usual = if ros_levels.iter().any(is_debug) { Level::DEBUG } else { Level::INFO };
    let asked = std::env::var("RUST_LOG").unwrap_or_default();
    let parsed = (!asked.is_empty()).then(|| asked.parse::<Targets>());
    let filter = parsed.iter().flatten().next().cloned().unwrap_or_default();
    // Directives that are meant for other programs must not silence this one.
    let default = filter.default_level().unwrap_or(usual.into());
    let most = filter.iter().map(|(_, level)| level).fold(default, Ord::max);
    let forward = Forward {
        nobody: Owner { logger: logger.into(), ..Owner::default() },
        filter: filter.with_default(default),
        ros_drops_detail: ros_levels.is_empty(),
    };
    let subscriber =
        tracing_subscriber::registry().with(most.max(LevelFilter::ERROR)).with(forward);
    // It fails only if a program that embeds the node has its own, which should then stand.
    _ = tracing::subscriber::set_global_default(subscriber);
    if let Some(Err(error)) = parsed {
        tracing::warn!(
            "RUST_LOG is ignored: {error}; write it as LEVEL, NODE=LEVEL or MODULE=LEVEL"
        );
    }
}
