//! The whole paper, end to end.

mod caps;
mod case_claims;
mod case_figures;
mod case_study;
mod claims;
mod toy_claims;
mod toys;

use std::path::{Path, PathBuf};

use clap::ValueEnum;
use indicatif::{ProgressBar, ProgressStyle};
use qr_models::{Example, Scenario};
use qr_report::{AtomicFile, Figure, Page, Table};

use crate::{Outcome, say};
use case_study::Scale;
use claims::Claim;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum Part {
    /// The three small examples
    #[value(alias = "toys")]
    CostOfBalance,
    /// Both learning scenarios
    CaseStudy,
    /// The adversarial one alone
    Adversarial,
    /// The non-adversarial one alone
    NonAdversarial,
    /// The cost of balance in the case study, as its cap grows
    Caps,
}

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// A few seconds instead of a minute: 4 runs of 10^5 steps, and smaller caps
    #[arg(long)]
    quick: bool,
    /// Run only these parts
    #[arg(long, value_name = "PART", value_delimiter = ',')]
    only: Vec<Part>,
    /// The seed of the random numbers
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// The folder for the figures, the data and index.html
    #[arg(long, value_name = "DIR", default_value = "target/reproduce")]
    out: PathBuf,
    /// Threads to use [default: all]. Results do not depend on it
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

/// One part of the page, and the files that go with it.
struct Section {
    title: String,
    text: String,
    /// By file name, without the extension.
    figures: Vec<(String, Figure)>,
    data: Vec<(String, Table)>,
    claims: Vec<Claim>,
}

fn example(name: &str, settings: &[(&str, String)]) -> Outcome<Scenario> {
    Ok(Scenario::parse_with(
        Example::named(name).ok_or("a bundled scenario is missing")?.text(),
        settings,
    )?)
}

fn save(folder: &Path, name: &str, contents: &str) -> Outcome {
    let path = folder.join(name);
    Ok(AtomicFile::save(&path, contents)
        .map_err(|error| format!("cannot write {}: {error}", path.display()))?)
}

pub(crate) fn run(args: &Args) -> Outcome {
    std::fs::create_dir_all(&args.out).map_err(|error| {
        format!("cannot create {}: {error}; choose another --out", args.out.display())
    })?;
    rayon::ThreadPoolBuilder::new()
        .num_threads(args.threads.map_or(0, usize::from))
        .build_global()?;
    let wanted = |part: Part| args.only.is_empty() || args.only.contains(&part);
    let scale = if args.quick {
        Scale { steps: 100_000, runs: 4 }
    } else {
        Scale { steps: 10_000_000, runs: 10 }
    };
    let scenarios = [("adversarial", Part::Adversarial), ("non-adversarial", Part::NonAdversarial)];
    let scenarios: Vec<&str> = scenarios
        .into_iter()
        .filter(|&(_, part)| wanted(part) || wanted(Part::CaseStudy))
        .map(|(name, _)| name)
        .collect();
    let progress = ProgressBar::new(0).with_style(ProgressStyle::with_template(
        "{bar:40} {percent}% of the learning runs, {eta} left",
    )?);

    let exact = || {
        (
            wanted(Part::CostOfBalance).then(toys::sections),
            wanted(Part::Caps).then(|| caps::section(if args.quick { 6 } else { 10 })),
        )
    };
    let ((toys, caps), studies) =
        rayon::join(exact, || case_study::run(&scenarios, scale, args.seed, &progress));
    progress.finish_and_clear();
    let mut sections = toys.transpose()?.unwrap_or_default();
    for study in &studies? {
        sections.push(case_figures::section(study, case_claims::of(study)?));
    }
    sections.extend(caps.transpose()?);

    let table = claims::table(sections.iter().flat_map(|section| &section.claims));
    let summary = claims::summary(sections.iter().flat_map(|section| &section.claims));
    let method = format!(
        "qrq {}, seed {}, {} runs of {} arrivals. A claim about learning holds or fails only where Welch's test tells it from noise at 95%.",
        env!("CARGO_PKG_VERSION"),
        args.seed,
        scale.runs,
        scale.steps
    );
    let mut page = Page::new(
        "Admission Control of Quasi-Reversible Queueing Systems (Comte and Moyal), reproduced",
    );
    page = page
        .answer(std::slice::from_ref(&summary))
        .paragraph(&method)
        .heading("Claims")
        .table(&table);
    for section in sections {
        section.figures.iter().try_for_each(|(name, figure)| {
            save(&args.out, &format!("{name}.svg"), &figure.to_svg())
        })?;
        section.data.iter().try_for_each(|(name, table)| {
            save(&args.out, &format!("{name}.csv"), &table.to_csv())
        })?;
        page = page
            .heading(&section.title)
            .paragraph(&section.text)
            .figures(section.figures.into_iter().map(|(_, figure)| figure));
    }
    save(&args.out, "claims.csv", &table.to_csv())?;
    save(&args.out, "index.html", &page.to_html())?;
    say(&format!(
        "{}\n{summary}\nFigures and data: {}",
        table.to_text(),
        args.out.join("index.html").display()
    ));
    Ok(())
}
