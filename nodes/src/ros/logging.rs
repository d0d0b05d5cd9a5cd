//! Sends `tracing` events to the node's ROS logger, so that `--log-level` and `/rosout` work.

use std::fmt::{Debug, Write};

use tracing::{Event, Level, Subscriber, field::Field};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

struct Forward {
    logger: String,
}

impl<S: Subscriber> Layer<S> for Forward {
    fn on_event(&self, event: &Event, _: Context<S>) {
        let mut text = String::new();
        event.record(&mut |_: &Field, value: &dyn Debug| _ = write!(text, "{value:?}"));
        // rcutils takes C strings.
        let text = text.replace('\0', "");
        match *event.metadata().level() {
            Level::ERROR => r2r::log_error!(&self.logger, "{text}"),
            Level::WARN => r2r::log_warn!(&self.logger, "{text}"),
            Level::INFO => r2r::log_info!(&self.logger, "{text}"),
            _ => r2r::log_debug!(&self.logger, "{text}"),
        }
    }
}

pub(super) fn forward_to(logger: &str) {
    let subscriber = tracing_subscriber::registry().with(Forward { logger: logger.into() });
    // It fails only if a program that embeds the node has its own, which should then stand.
    _ = tracing::subscriber::set_global_default(subscriber);
}
