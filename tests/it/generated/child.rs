//! A process that is spoken to in lines, and ended if it falls silent.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};

pub struct Child {
    process: std::process::Child,
    lines: Receiver<String>,
}

#[derive(Clone, Copy, Debug)]
pub enum Silence {
    Hung,
    Died,
}

/// The processor time that a process has used, where the system tells. Unlike the clock, it ignores other work.
pub fn processor_seconds(process: u32) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/stat")).ok()?;
    let ticks = status.rsplit(')').next()?.split_whitespace().skip(11).take(2);
    Some(ticks.filter_map(|ticks| ticks.parse::<f64>().ok()).sum::<f64>() / 100.0)
}

impl Child {
    pub fn start(command: &mut Command) -> std::io::Result<Self> {
        let mut process = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
        let output = BufReader::new(process.stdout.take().unwrap());
        let (sender, lines) = channel();
        std::thread::spawn(move || {
            for line in output.lines().map_while(Result::ok) {
                if sender.send(line).is_err() {
                    break;
                }
            }
        });
        Ok(Self { process, lines })
    }

    /// A process that has died shows it when it is next listened to.
    pub fn say(&mut self, line: &str) {
        writeln!(self.process.stdin.as_mut().unwrap(), "{line}").ok();
    }

    /// The next line, if it comes within so many seconds of work.
    pub fn listen(&mut self, patience: f64) -> Result<String, Silence> {
        let began = Instant::now();
        let used_before = self.seconds();
        loop {
            match self.lines.recv_timeout(Duration::from_millis(200)) {
                Ok(line) => return Ok(line),
                Err(RecvTimeoutError::Disconnected) => return Err(Silence::Died),
                Err(RecvTimeoutError::Timeout) => {}
            }
            let waited = began.elapsed().as_secs_f64();
            let used = self.seconds().zip(used_before).map_or(waited, |(now, before)| now - before);
            // A process that is blocked uses no time.
            if used > patience || waited > 30.0 * patience {
                return Err(Silence::Hung);
            }
        }
    }

    pub fn seconds(&self) -> Option<f64> {
        processor_seconds(self.process.id())
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        self.process.kill().ok();
        self.process.wait().ok();
    }
}
