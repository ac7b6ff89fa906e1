//! Drives the installed `qrq` command from another program, through JSON.

use std::io::Write;
use std::process::{Command, Stdio};

const SCENARIO: &str = r#"
model = { kind = "multi-server", servers = 10, service_rate = 1 }
class = [{ name = "calls", arrival_rate = 9, completion_reward = 5, holding_cost = 1 }]
"#;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let program = std::env::args().nth(1).unwrap_or_else(|| "qrq".into());
    let spawned = Command::new(&program)
        .args(["solve", "-", "--json"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn();
    let mut child = spawned
        .map_err(|error| format!("cannot run {program}: {error}; install it, or give its path"))?;
    child.stdin.take().ok_or("no standard input")?.write_all(SCENARIO.as_bytes())?;
    let answer: serde_json::Value = serde_json::from_slice(&child.wait_with_output()?.stdout)?;
    println!("{} gains {}", answer["rules"], answer["gain"]);
    Ok(())
}
