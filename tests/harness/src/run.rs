//! A command, and assertions about how it went.

use std::{
    fs::File,
    io::{Read, Seek},
    os::unix::{fs::FileExt, process::CommandExt},
    process::{Child, Command, Stdio},
    time::{Duration, Instant},
};

/// The longest time that a command may run. It exists only so that a command which hangs fails its test.
pub(crate) const WATCHDOG: Duration = Duration::from_secs(900);

pub struct Running {
    child: Child,
    output: [File; 2],
}

impl Running {
    pub fn start(command: &mut Command) -> Self {
        let output = [(); 2].map(|()| tempfile::tempfile().unwrap());
        let [stdout, stderr] = output.each_ref().map(|file| file.try_clone().unwrap());
        let child = command.stdin(Stdio::null()).stdout(stdout).stderr(stderr).process_group(0).spawn().unwrap();
        Self { child, output }
    }

    /// Interrupts the CLI and its plugins, as Ctrl-C in a terminal does.
    pub fn interrupt(&self) {
        self.signal_group("INT");
    }

    /// Stops a helper process with SIGTERM. SIGINT would not do, since tests that are started in the background ignore
    /// it, and their children inherit that.
    pub fn stop(self) -> Run {
        self.signal_group("TERM");
        self.finish()
    }

    pub fn finish(mut self) -> Run {
        let started = Instant::now();
        let status = loop {
            match self.child.try_wait().unwrap() {
                Some(status) => break status,
                None if started.elapsed() > WATCHDOG => self.signal_group("KILL"),
                None => std::thread::sleep(Duration::from_millis(1)),
            }
        };
        let [stdout, stderr] = self.output.each_mut().map(|file| {
            let mut text = String::new();
            file.rewind().and_then(|()| file.read_to_string(&mut text)).unwrap();
            text
        });
        Run { code: status.code().unwrap_or(-1), stdout, stderr }
    }

    pub fn stdout_so_far(&self) -> String {
        // The child shares the file's position, which this read leaves alone.
        let mut bytes = vec![0; self.output[0].metadata().unwrap().len().try_into().unwrap()];
        self.output[0].read_exact_at(&mut bytes, 0).unwrap();
        String::from_utf8_lossy(&bytes).into()
    }

    pub fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Reaches only the process that was started, and none of its children.
    pub fn signal(&self, signal: &str) {
        Run::of(Command::new("sh").args(["-c", &format!("kill -s {signal} {}", self.id())])).ok();
    }

    pub fn signal_group(&self, signal: &str) {
        Command::new("sh").args(["-c", &format!("kill -s {signal} -- -{}", self.id())]).status().unwrap();
    }
}

pub struct Run {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

fn unwrap_lines(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        Running::start(command).finish()
    }

    /// Returns both streams, with each run of white space as one space, since the CLI wraps lines.
    pub fn text(&self) -> String {
        unwrap_lines(&format!("{} {}", self.stdout, self.stderr))
    }

    /// Returns the first block of this type that a diagnostic offers to paste, such as `import` or `removed`.
    #[track_caller]
    pub fn offered_block(&self, block_type: &str) -> String {
        let output = format!("{}\n{}", self.stdout, self.stderr);
        let (_, rest) = output.split_once(&format!("\n  {block_type} {{\n")).expect("such a block is offered");
        let (body, _) = rest.split_once("\n  }\n").expect("the block ends");
        format!("{block_type} {{\n{body}\n}}\n")
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert!(self.code == code, "exit code {} instead of {code}:\n{}\n{}", self.code, self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn ok(self) -> Self {
        self.exits(0)
    }

    #[track_caller]
    pub fn fails(self, phrases: &[&str]) -> Self {
        self.exits(1).says(phrases)
    }

    #[track_caller]
    pub fn says(self, phrases: &[&str]) -> Self {
        self.expect(phrases, true)
    }

    #[track_caller]
    pub fn lacks(self, phrases: &[&str]) -> Self {
        self.expect(phrases, false)
    }

    /// Asserts that there is no warning but the CLI's own about `dev_overrides`.
    #[track_caller]
    pub fn without_warnings(self) -> Self {
        let text = self.text().replace("Warning: Provider development overrides", "");
        assert!(!text.contains("Warning:"), "a warning in:\n{}", self.stdout);
        self
    }

    #[track_caller]
    fn expect(self, phrases: &[&str], is_wanted: bool) -> Self {
        let (text, fault) = (self.text(), if is_wanted { "is missing from" } else { "must not be in" });
        for phrase in phrases {
            assert!(
                text.contains(&unwrap_lines(phrase)) == is_wanted,
                "{phrase:?} {fault}:\n{}\n{}",
                self.stdout,
                self.stderr
            );
        }
        self
    }
}
