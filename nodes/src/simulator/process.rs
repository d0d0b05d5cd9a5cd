//! A child program that answers each line with a line, and that never outlives its owner.

use std::{
    ffi::OsString,
    io::{ErrorKind, Read, Write},
    os::{fd::AsFd, unix::process::CommandExt},
    path::Path,
    process::{Child, Command, ExitStatus, Stdio},
    time::{Duration, Instant},
};

use rustix::{
    event::{PollFd, PollFlags, poll},
    process::{Pid, Signal, kill_process_group},
};

/// No answer is longer. A hundred readings take about 3,000 bytes.
const LONGEST_LINE: usize = 1 << 16;
/// A pipe that is ready takes this many bytes without blocking.
const PIPE_BUF: usize = 512;
/// Time to end by itself, once its input is closed.
const GRACE: Duration = Duration::from_secs(2);

pub(super) struct Process {
    child: Child,
    /// What it has said that has not been used.
    heard: Vec<u8>,
}

/// Why there was no answer.
enum Silence {
    Stalled,
    Gone,
}

fn wait_for(pipe: &impl AsFd, ready: PollFlags, deadline: Instant) -> Result<(), Silence> {
    loop {
        let left = deadline.saturating_duration_since(Instant::now()).try_into().ok();
        match poll(&mut [PollFd::new(pipe, ready)], left.as_ref()) {
            Ok(0) => return Err(Silence::Stalled),
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            _ => return Ok(()),
        }
    }
}

impl Process {
    /// Its temporary files go in `folder`, if one is given. An error is the rest of a sentence.
    pub(super) fn start(words: &[OsString], folder: Option<&Path>) -> Result<Self, String> {
        let (program, arguments) = words.split_first().ok_or("has no command")?;
        let child = Command::new(program)
            .args(arguments)
            .envs(folder.map(|folder| ("TMPDIR", folder)))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            // In a group of its own, whatever it starts can be ended with it.
            .process_group(0)
            .spawn();
        let child =
            child.map_err(|error| format!("cannot be started: {}: {error}", program.display()))?;
        Ok(Self { child, heard: Vec::new() })
    }

    pub(super) fn ask(&mut self, question: &str, timeout: Duration) -> Result<String, String> {
        self.converse(question, Instant::now() + timeout).map_err(|silence| match silence {
            Silence::Stalled => {
                self.kill();
                format!("has stalled: it gave no answer in {} s", timeout.as_secs_f64())
            }
            Silence::Gone => match self.end() {
                Some(status) => format!("has ended ({status})"),
                None => "has closed its output".into(),
            },
        })
    }

    fn converse(&mut self, question: &str, deadline: Instant) -> Result<String, Silence> {
        let Child { stdin: Some(input), stdout: Some(output), .. } = &mut self.child else {
            return Err(Silence::Gone);
        };
        for part in question.as_bytes().chunks(PIPE_BUF) {
            wait_for(input, PollFlags::OUT, deadline)?;
            // One that has gone may still have said why.
            _ = input.write_all(part);
        }
        loop {
            let end = self.heard.iter().position(|&byte| byte == b'\n');
            if let Some(end) = end.or((self.heard.len() > LONGEST_LINE).then_some(LONGEST_LINE)) {
                return Ok(String::from_utf8_lossy(self.heard.drain(..=end).as_slice()).into());
            }
            wait_for(output, PollFlags::IN, deadline)?;
            let mut block = [0; 4096];
            let count =
                output.read(&mut block).ok().filter(|&count| count > 0).ok_or(Silence::Gone)?;
            self.heard.extend(&block[..count]);
        }
    }

    /// Closes its input, and returns how it ended if it did so in good time.
    fn end(&mut self) -> Option<ExitStatus> {
        self.child.stdin = None;
        let since = Instant::now();
        while since.elapsed() < GRACE && matches!(self.child.try_wait(), Ok(None)) {
            std::thread::sleep(Duration::from_millis(5));
        }
        self.child.try_wait().ok().flatten()
    }

    fn kill(&mut self) {
        _ = kill_process_group(Pid::from_child(&self.child), Signal::KILL);
        _ = self.child.wait();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.end();
        self.kill();
    }
}
