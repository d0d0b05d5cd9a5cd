//! Real-time priority and locked memory. Without the right to either, a node warns and flies on.

use rustix::mm::{MlockAllFlags, mlockall};
use thread_priority::{
    RealtimeThreadSchedulePolicy, ThreadPriority, ThreadPriorityValue, ThreadSchedulePolicy,
    set_thread_priority_and_policy, thread_native_id,
};

use crate::scenario::RunParameters;

/// Applies to the calling thread, which is the one that runs the node.
pub(super) fn arrange(run: &RunParameters) {
    if let priority @ 1.. = run.priority.get() as u8 {
        let policy = ThreadSchedulePolicy::Realtime(RealtimeThreadSchedulePolicy::Fifo);
        let set = |value| {
            set_thread_priority_and_policy(
                thread_native_id(),
                ThreadPriority::Crossplatform(value),
                policy,
            )
            .ok()
        };
        match ThreadPriorityValue::try_from(priority).ok().and_then(set) {
            Some(()) => tracing::info!("running at real-time priority {priority}"),
            None => tracing::warn!(
                "real-time priority {priority} is not permitted, so this node runs without it; \
                 allow it with LimitRTPRIO in its systemd unit, or rtprio in limits.conf"
            ),
        }
    }
    if run.lock_memory {
        match mlockall(MlockAllFlags::CURRENT | MlockAllFlags::FUTURE | MlockAllFlags::ONFAULT) {
            Ok(()) => tracing::info!("memory is locked"),
            Err(error) => tracing::warn!(
                "locking memory is not permitted ({error}), so this node runs without it; allow \
                 it with LimitMEMLOCK in its systemd unit, or memlock in limits.conf"
            ),
        }
    }
}
