//! The whole loop, live on loopback: a service collapses behind HAProxy, qrq reads that log and
//! exports a rule, and the same customers come again.
//!
//! | file | holds |
//! |---|---|
//! | `shop.rs` | the service, and the load on it |
//! | `clients.rs` | customers who time out and try again |
//! | `haproxy.rs` | the proxy's process |
//! | `trial.rs` | one run of any service, under any lines for the proxy |
//! | `picture.rs` | the runs, beside what was predicted |
//! | `contest.rs`, `store.rs`, `postgres.rs` | under `--limiters`, the tuning gate and its peers in front of a database |

mod clients;
mod contest;
mod haproxy;
mod picture;
mod postgres;
mod shop;
mod store;
mod trial;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::{Outcome, built, make_folder, save, say};
use haproxy::Haproxy;
use picture::Run;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// How long customers arrive in each run [default: 120, or 30 with --limiters]
    #[arg(long, value_parser = clap::value_parser!(u32).range(10..=3600))]
    seconds: Option<u32>,
    /// Instead, let the tuning gate and the adaptive limiters take turns in front of PostgreSQL
    #[arg(long)]
    limiters: bool,
    /// How many turns each limiter has
    #[arg(long, default_value_t = 3, requires = "limiters", value_parser = clap::value_parser!(u8).range(1..))]
    rounds: u8,
    /// A peer's setting to run beside the defaults, as `cargo xtask limiters` names it
    #[arg(long, value_name = "SETTING", requires = "limiters")]
    also: Vec<String>,
    /// Give the store one route, so that knowing the worth of a class is no help
    #[arg(long, requires = "limiters")]
    one_class: bool,
    /// The seed of the arrivals and the work
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// The folder for the logs, the rule, the configurations and lab.svg
    #[arg(long, value_name = "DIR", default_value = "target/lab")]
    out: PathBuf,
}

pub(crate) fn run(args: &Args) -> Outcome {
    if args.limiters {
        return contest::run(args);
    }
    let seconds = args.seconds.unwrap_or(120);
    if seconds < 40 {
        return Err("the first surge ends after 35 s, so give --seconds 40 or more".into());
    }
    let (haproxy, folder) = (Haproxy::find()?, &args.out);
    make_folder(folder)?;
    let load = shop::load(seconds, args.seed);
    save(folder, "shop.toml", &load.rewards_file())?;
    let contest = |name: &str, lines: &str| {
        say(&format!("Serving {} customers for {seconds} s: {name}", load.arrivals.len()));
        trial::run(
            || shop::service(args.seed),
            &load,
            |server| haproxy.start(folder, name, lines, server),
        )
    };

    let before = contest("no-rule", "")?;
    let replay = "replay no-rule.log --rewards shop.toml";
    say(&qrq(folder, &format!("{replay} --rule reservation --out rule.toml"))?);
    let lines = qrq(folder, "export rule.toml --format haproxy")?;
    say(&lines);
    let predicted = [
        replayed_gain(folder, replay)?,
        replayed_gain(folder, &format!("{replay} --policy rule.toml"))?,
    ];
    let after = contest("rule", &lines)?;

    let runs = [
        Run { label: "With no rule", visits: before, predicted: predicted[0] },
        Run { label: "With the rule from that log", visits: after, predicted: predicted[1] },
    ];
    save(folder, "lab.svg", &picture::draw(&load, &runs).to_svg())?;
    say(&format!("\n{}", picture::table(&load, &runs).to_text()));
    say(&format!("The picture is {}", folder.join("lab.svg").display()));
    Ok(())
}

/// Runs `qrq` in `folder` with the words of `line`, and returns its standard output.
fn qrq(folder: &Path, line: &str) -> Outcome<String> {
    say(&format!("$ qrq {line}"));
    let mut command = Command::new(built(&format!("qrq{}", std::env::consts::EXE_SUFFIX))?);
    command.args(line.split(' ')).current_dir(folder).stderr(Stdio::inherit());
    let output = command.output().map_err(|error| {
        format!("cannot run qrq: {error}; `cargo xtask lab` builds it beside this program")
    })?;
    if !output.status.success() {
        return Err(format!("`qrq {line}` failed in {}", folder.display()).into());
    }
    Ok(String::from_utf8(output.stdout)?)
}

fn replayed_gain(folder: &Path, replay: &str) -> Outcome<f64> {
    let answer: Value = serde_json::from_str(&qrq(folder, &format!("{replay} --json"))?)?;
    Ok(answer["replayed"]["gain"].as_f64().ok_or("the replay gives no gain")?)
}
