//! The plug-in agent and `fit`, on seeded scenarios of every kind and on rates of odd shapes.

mod cases;
mod coverage;
mod kinds;
mod learning;
mod shapes;
mod tables;

use clap::ValueEnum;
use rayon::prelude::*;

use crate::{Outcome, say};
use cases::Case;

/// Cases that are shown beside the suite. They were tuned on, so they count in no mean.
const NAMED: [(&str, &str); 3] = [
    ("stepped", include_str!("../../cases/stepped.toml")),
    ("adversarial", include_str!("../../cases/adversarial.toml")),
    ("non-adversarial", include_str!("../../cases/non-adversarial.toml")),
];

/// The clocks that stamp the logs, by their tick in mean times between arrivals.
const CLOCKS: [(&str, f64); 2] = [("exact", 0.0), ("coarse", 1.0)];

/// Each part is drawn from its own seed. Once a held-out result has prompted a change to the
/// learner, that part needs a new one.
#[derive(Clone, Copy, Debug, ValueEnum)]
enum Part {
    /// The cases on which the learner's constants are chosen
    Tuning = 1,
    /// The cases from which figures are taken
    HeldOut = 3,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum Study {
    /// The plug-in agent's gap, and the reward lost while learning
    Learning,
    /// How often the intervals of `fit` hold the truth
    Coverage,
}

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Which cases to draw
    #[arg(long, default_value = "held-out")]
    part: Part,
    /// Run only this study
    #[arg(long, value_name = "STUDY")]
    only: Option<Study>,
    /// Run only the cases with these names
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    case: Vec<String>,
    /// Each run takes 10 to this power arrivals
    #[arg(long, default_value_t = 6, value_parser = clap::value_parser!(u32).range(4..=9))]
    power: u32,
    /// The runs on each case
    #[arg(long, default_value_t = 4, value_parser = clap::value_parser!(u16).range(1..10_000))]
    runs: u16,
    /// The logs for each clock; the cases take turns to write them
    #[arg(long, default_value_t = 200, value_parser = clap::value_parser!(u16).range(1..))]
    logs: u16,
    /// The arrivals in each log
    #[arg(long, default_value_t = 20_000, value_parser = clap::value_parser!(u64).range(200..))]
    rows: u64,
    /// The seed of the runs and logs; the cases do not depend on it
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

pub(crate) fn run(args: &Args) -> Outcome {
    let mut drawn = cases::draw(args.part as u64)?;
    let named = NAMED.iter().map(|(name, text)| Case::read(name, text));
    let mut named = named.collect::<Outcome<Vec<_>>>()?;
    let exists = |name: &&String| drawn.iter().chain(&named).any(|case| case.name == **name);
    if let Some(name) = args.case.iter().find(|name| !exists(name)) {
        let names: Vec<_> = drawn.iter().chain(&named).map(|case| case.name.as_str()).collect();
        return Err(format!("no case is called `{name}`; choose from {}", names.join(", ")).into());
    }
    for cases in [&mut drawn, &mut named] {
        cases.retain(|case| args.case.is_empty() || args.case.contains(&case.name));
    }
    if args.only != Some(Study::Coverage) {
        study_learning(&drawn, &named, args)?;
    }
    if args.only != Some(Study::Learning) {
        study_coverage(if drawn.is_empty() { &named } else { &drawn }, args)?;
    }
    Ok(())
}

fn study_learning(drawn: &[Case], named: &[Case], args: &Args) -> Outcome {
    let learn = |case| {
        let standings = learning::learn(case, 10u64.pow(args.power), args.runs.into(), args.seed)?;
        eprintln!("learned {}", case.name);
        Ok((case, standings))
    };
    let results = drawn.iter().chain(named).map(learn).collect::<Outcome<Vec<_>>>()?;
    say(&format!("Plug-in, mean of {} runs, in per cent of the best balanced gain\n", args.runs));
    say(&tables::by_case(&results).to_text());
    if !drawn.is_empty() {
        say(&tables::by_horizon(&results[..drawn.len()]).to_text());
    }
    Ok(())
}

fn study_coverage(cases: &[Case], args: &Args) -> Outcome {
    let mut studies = Vec::new();
    for (clock, tick) in CLOCKS {
        eprintln!("fitting {} logs with {clock} stamps", args.logs);
        let trial = |log: u16| {
            let seed = args.seed.rotate_left(u16::BITS) ^ u64::from(log);
            coverage::trial(&cases[usize::from(log) % cases.len()], args.rows, tick, seed)
        };
        studies.push((clock, (0..args.logs).into_par_iter().map(trial).collect::<Outcome<_>>()?));
    }
    say(&format!("`fit` on logs of {} arrivals, in per cent\n", args.rows));
    say(&tables::coverage(&studies).to_text());
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::{Part, cases, kinds};

    #[test]
    fn the_parts_differ_and_each_has_every_kind_and_half_outside_the_features() {
        let [tuning, held_out] =
            [Part::Tuning, Part::HeldOut].map(|part| cases::draw(part as u64).unwrap());
        for part in [&tuning, &held_out] {
            assert!(part.len() >= 30);
            assert_eq!(2 * part.iter().filter(|case| case.is_outside()).count(), part.len());
            for kind in kinds::KINDS {
                assert!(part.iter().any(|case| case.name.starts_with(kind)), "{kind}");
            }
        }
        for (one, other) in tuning.iter().zip(&held_out) {
            assert_ne!(one.model().arrival_rates(), other.model().arrival_rates());
        }
    }
}
