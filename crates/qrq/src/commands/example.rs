//! `qrq example`.

use qr_models::{Example, Scenario};
use qr_report::Table;
use serde_json::json;

use crate::failure::{Failure, Outcome};
use crate::output::{print, print_json};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The scenario to print, or a kind of model [default: list them all]
    name: Option<String>,
    /// List them as JSON
    #[arg(long, conflicts_with = "name")]
    json: bool,
}

pub(crate) fn run(args: &Args) -> Outcome {
    let kind = |example: &Example| {
        Scenario::parse(example.text())
            .map_or_else(|_| String::new(), |scenario| scenario.kind().into())
    };
    let all = Example::all();
    if let Some(name) = &args.name {
        let found = Example::named(name)
            .or_else(|| all.iter().copied().find(|example| kind(example) == *name));
        let unknown = || {
            Failure::bad_input(
                format!("there is no example `{name}`"),
                &qr_input::hint(name, all.iter().map(Example::name)),
            )
        };
        return print(found.ok_or_else(unknown)?.text());
    }
    if args.json {
        let entry = |example: &Example| json!({ "name": example.name(), "kind": kind(example), "summary": example.summary() });
        return print_json(json!({ "examples": all.iter().map(entry).collect::<Vec<_>>() }));
    }
    let mut table = Table::new(["name", "kind", "problem"]);
    all.iter().for_each(|example| {
        table.push([example.name().into(), kind(example).into(), example.summary().into()])
    });
    print(&table.to_text())
}
