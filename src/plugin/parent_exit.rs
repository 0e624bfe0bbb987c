//! Notices that the CLI has ended without calling Shutdown.

use std::time::Duration;

use tokio::time::sleep;
use tokio_util::task::TaskTracker;

use super::signals::StopSignals;

const PAUSE: Duration = Duration::from_millis(250);

/// Returns once the CLI is gone. A closed connection alone does not show that, because gRPC also closes an idle one.
pub async fn wait_until_orphaned(mut signals: StopSignals, connections: &TaskTracker) {
    let first_parent = parent_id();
    let mut was_signalled = false;
    loop {
        tokio::select! {
            // A signal must not end the provider at once. The CLI gets the same signal, calls Stop, and waits for the
            // results, which hold the ids of new objects.
            () = signals.next() => was_signalled = true,
            () = sleep(PAUSE) => {
                if connections.is_empty() && (was_signalled || parent_id() != first_parent) {
                    return;
                }
            }
        }
    }
}

#[cfg(unix)]
fn parent_id() -> Option<u32> {
    Some(std::os::unix::process::parent_id())
}

/// Returns `None`, since Windows gives an orphan no new parent.
#[cfg(windows)]
fn parent_id() -> Option<u32> {
    None
}
