//! HAProxy as a child process.

use std::fs::File;
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::path::Path;
use std::process::{Child, Command};
use std::time::Duration;

use crate::{Outcome, save};

/// Debian puts it where a user's `PATH` may not reach.
const PROGRAMS: [&str; 2] = ["haproxy", "/usr/sbin/haproxy"];
const MISSING: &str = "the lab needs HAProxy 2.2 or later, which is not installed
  help: `sudo apt-get install haproxy` on Debian or Ubuntu, `sudo dnf install haproxy` on Fedora, or `brew install haproxy` on macOS";

pub(super) struct Haproxy {
    program: &'static str,
}

/// A proxy that listens. Dropping it stops that one process.
pub(super) struct Running {
    process: Child,
    pub(super) address: SocketAddr,
}

impl Haproxy {
    pub(super) fn find() -> Outcome<Self> {
        let runs = |program: &&str| Command::new(program).arg("-v").output().is_ok();
        Ok(Self { program: PROGRAMS.into_iter().find(runs).ok_or(MISSING)? })
    }

    /// Starts it in front of `server`, with `lines` in its backend. It leaves `NAME.cfg` and
    /// `NAME.log` in `folder`.
    pub(super) fn start(
        &self,
        folder: &Path,
        name: &str,
        lines: &str,
        server: SocketAddr,
    ) -> Outcome<Running> {
        let address = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?.local_addr()?;
        let configuration = format!("{name}.cfg");
        save(folder, &configuration, &self::configuration(address, lines, server))?;
        let log = File::create(folder.join(format!("{name}.log")))?;
        let mut command = Command::new(self.program);
        command.args(["-db", "-f"]).arg(folder.join(&configuration)).stdout(log);
        let mut running = Running { process: command.spawn()?, address };
        for _ in 0..1000 {
            if running.process.try_wait()?.is_some() {
                break;
            }
            if TcpStream::connect(address).is_ok() {
                return Ok(running);
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        Err(format!("HAProxy did not start on {}", folder.join(configuration).display()).into())
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.process.kill().and_then(|()| self.process.wait()).ok();
    }
}

fn configuration(address: SocketAddr, lines: &str, server: SocketAddr) -> String {
    let lines: String = lines.lines().map(|line| format!("    {line}\n")).collect();
    format!(
        "global
    log stdout format raw daemon info
    nbthread 1

defaults
    mode http
    option abortonclose
    timeout connect 5s
    timeout client 1m
    timeout server 1m

frontend lab
    bind {address}
    log global
    option httplog
    option dontlognull
    default_backend service

backend service
{lines}    server only {server}
"
    )
}
