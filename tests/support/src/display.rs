//! An X server of the test's own.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

/// A running Xvfb, which ends when this is dropped.
pub struct Display {
    server: Child,
    name: String,
}

impl Display {
    pub fn start() -> Self {
        let mut server = Command::new("Xvfb")
            .args([
                "-displayfd",
                "1",
                "-screen",
                "0",
                "1600x1000x24",
                "-nolisten",
                "tcp",
                "-noreset",
            ])
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .expect("cannot start Xvfb; tests/run installs it");
        let mut number = String::new();
        let output = server.stdout.as_mut().expect("its output is piped");
        BufReader::new(output).read_line(&mut number).expect("cannot read from Xvfb");
        let display = Self { server, name: format!(":{}", number.trim()) };
        assert!(!number.is_empty(), "Xvfb ended before it was ready");
        display
    }

    /// The value for `DISPLAY`.
    pub fn name(&self) -> &str {
        &self.name
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        // SAFETY: `kill` touches no memory, and the child is not yet reaped. SIGTERM lets the
        // server remove its socket.
        unsafe { libc::kill(self.server.id() as i32, libc::SIGTERM) };
        let _ = self.server.wait();
    }
}
