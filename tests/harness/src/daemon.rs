//! A server program that runs for as long as a test needs it.

use std::{
    env, iter,
    net::{TcpListener, TcpStream},
    process::Command,
    sync::{
        LazyLock,
        atomic::{AtomicU16, Ordering},
    },
};

use crate::{Run, Running, Workspace, eventually, skip};

/// A running server program, which stops when it is dropped.
pub struct Daemon(Option<Running>);

impl Daemon {
    /// Returns true, with a note that the test was skipped, if `program` is not on the path.
    pub fn is_missing(program: &str) -> bool {
        let is_missing = !env::split_paths(&env::var_os("PATH").unwrap()).any(|dir| dir.join(program).is_file());
        if is_missing {
            skip(program);
        }
        is_missing
    }

    /// Returns a command for [`Self::start`], which runs in the workspace and logs to one stream.
    pub(crate) fn command(workspace: &Workspace, program: &str) -> Command {
        let mut command = workspace.command("sh");
        command.args(["-c", "exec \"$@\" 2>&1", "sh", program]);
        command
    }

    /// Starts the program, and waits until `is_ready` accepts its log so far. The error is the run of one that has
    /// exited.
    pub(crate) fn start(command: &mut Command, is_ready: impl Fn(&str) -> bool) -> Result<Self, Run> {
        let mut process = Running::start(command);
        eventually(&format!("{command:?} is ready or exits"), || {
            !process.is_running() || is_ready(&process.stdout_so_far())
        });
        if process.is_running() { Ok(Self(Some(process))) } else { Err(process.finish()) }
    }

    pub(crate) fn log(&self) -> String {
        self.0.as_ref().map(Running::stdout_so_far).unwrap_or_default()
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        if let Some(process) = self.0.take() {
            // A graceful stop would wait for the browser's idle connections.
            process.signal_group("KILL");
            // The test runner shows this only for a test that failed.
            print!("{}", process.finish().stdout);
        }
    }
}

/// Returns a port for a program that binds it later. It is below the range from which the system picks ports, so no
/// other test's server or connection can get it meanwhile.
pub fn free_port() -> u16 {
    static NEXT: LazyLock<AtomicU16> = LazyLock::new(|| fastrand::u16(10_000..25_000).into());
    let mut candidates = iter::repeat_with(|| NEXT.fetch_add(1, Ordering::Relaxed));
    candidates.find(|port| TcpListener::bind(("127.0.0.1", *port)).is_ok()).unwrap()
}

pub(crate) fn is_listening(port: u16) -> bool {
    TcpStream::connect(("127.0.0.1", port)).is_ok()
}
