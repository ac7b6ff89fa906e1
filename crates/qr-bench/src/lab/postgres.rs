//! A PostgreSQL of the lab's own, in a temporary folder and on loopback.

use std::net::{Ipv4Addr, TcpListener};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use tempfile::TempDir;
use tokio_postgres::{Client, NoTls};

use crate::Outcome;

const MISSING: &str = "this needs PostgreSQL's server, which is not installed
  help: `sudo apt-get install postgresql` on Debian or Ubuntu, or put its `initdb` on the PATH";
/// PostgreSQL will not run as root, so root runs it as the user `nobody`.
#[cfg(unix)]
const NOBODY: u32 = 65_534;

/// A server that listens. Dropping it stops that one process, and removes its folder.
pub(super) struct Postgres {
    process: Child,
    port: u16,
    programs: PathBuf,
    folder: TempDir,
}

/// The folder of the server's programs, which Debian keeps off the `PATH`.
fn programs() -> Outcome<PathBuf> {
    let versions = std::fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
    let path = std::env::var_os("PATH").unwrap_or_default();
    let mut folders =
        std::env::split_paths(&path).chain(versions.map(|own| own.path().join("bin")));
    Ok(folders.find(|folder| folder.join("initdb").exists()).ok_or(MISSING)?)
}

fn command(program: &Path, folder: &Path) -> Outcome<Command> {
    let mut command = Command::new(program);
    command.current_dir(folder).args(["-D", "data"]).stdout(Stdio::null()).stderr(Stdio::null());
    #[cfg(unix)]
    {
        use std::os::unix::{fs::MetadataExt, process::CommandExt};
        if matches!(folder.metadata()?.uid(), 0 | NOBODY) {
            std::os::unix::fs::chown(folder, Some(NOBODY), Some(NOBODY))?;
            command.uid(NOBODY).gid(NOBODY);
        }
    }
    Ok(command)
}

impl Postgres {
    pub(super) fn start() -> Outcome<Self> {
        let (programs, folder) = (programs()?, tempfile::tempdir()?);
        let mut initdb = command(&programs.join("initdb"), folder.path())?;
        let made = initdb.args(["-U", "lab", "-A", "trust", "-N"]).stderr(Stdio::inherit());
        if !made.status()?.success() {
            return Err("initdb failed".into());
        }
        let port = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?.local_addr()?.port();
        let mut server = command(&programs.join("postgres"), folder.path())?;
        server.args(["-h", "127.0.0.1", "-p", &port.to_string(), "-k", "", "-F"]);
        server.args(["-c", "jit=off", "-c", "max_parallel_workers_per_gather=0"]);
        Ok(Self { process: server.spawn()?, port, programs, folder })
    }

    /// It waits for a server that is still starting.
    pub(super) async fn connect(&self) -> Outcome<Client> {
        let address = format!("host=127.0.0.1 port={} user=lab dbname=postgres", self.port);
        for _ in 0..200 {
            if let Ok((client, connection)) = tokio_postgres::connect(&address, NoTls).await {
                tokio::spawn(connection);
                return Ok(client);
            }
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
        Err("PostgreSQL takes no connection".into())
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        if let Ok(mut stop) = command(&self.programs.join("pg_ctl"), self.folder.path()) {
            stop.args(["stop", "-m", "immediate"]).status().ok();
        }
        self.process.kill().and_then(|()| self.process.wait()).ok();
    }
}
