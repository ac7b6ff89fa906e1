//! The whole paper, end to end.

mod caps;
mod case_claims;
mod case_figures;
mod case_study;
mod claims;
mod recorded;
mod section;
mod toy_claims;
mod toy_solutions;
mod toys;

use std::path::PathBuf;

use clap::ValueEnum;
use indicatif::{ProgressBar, ProgressStyle};
use qr_report::Page;

use crate::{Outcome, save, say};
use case_study::Scale;
use claims::Claim;
use recorded::{Match, Recorded};
use section::Section;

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
    /// Compare with the verdicts.txt of another run [default: those recorded with the project]
    #[arg(long, value_name = "FILE")]
    verdicts: Option<PathBuf>,
    /// Threads to use [default: all]. Results do not depend on it
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

impl Args {
    fn wants(&self, part: Part) -> bool {
        self.only.is_empty() || self.only.contains(&part)
    }

    fn scale(&self) -> Scale {
        if self.quick {
            Scale { steps: 100_000, runs: 4 }
        } else {
            Scale { steps: 10_000_000, runs: 10 }
        }
    }

    fn expected_match(&self) -> Match {
        match (self.quick, self.seed) {
            (true, _) => Match::Smaller,
            (false, 0) => Match::Same,
            (false, _) => Match::OtherSeed,
        }
    }
}

fn experiments(args: &Args) -> Outcome<Vec<Section>> {
    let scenarios = [("adversarial", Part::Adversarial), ("non-adversarial", Part::NonAdversarial)];
    let scenarios: Vec<&str> = scenarios
        .into_iter()
        .filter(|&(_, part)| args.wants(part) || args.wants(Part::CaseStudy))
        .map(|(name, _)| name)
        .collect();
    let style =
        ProgressStyle::with_template("{bar:40} {percent}% of the learning runs, {eta} left");
    let progress = ProgressBar::new(0).with_style(style?);
    let exact = || {
        (
            args.wants(Part::CostOfBalance).then(toys::sections),
            args.wants(Part::Caps).then(|| caps::section(if args.quick { 6 } else { 10 })),
        )
    };
    let ((toys, caps), studies) =
        rayon::join(exact, || case_study::run(&scenarios, args.scale(), args.seed, &progress));
    progress.finish_and_clear();
    let mut sections = toys.transpose()?.unwrap_or_default();
    for study in &studies? {
        sections.push(case_figures::section(study, case_claims::of(study)?));
    }
    sections.extend(caps.transpose()?);
    Ok(sections)
}

fn save_all(args: &Args, sections: &[Section], claims: &[&Claim]) -> Outcome {
    let (table, Scale { steps, runs }) = (claims::table(claims), args.scale());
    let method = format!(
        "qrq {}, seed {}, {runs} runs of {steps} arrivals. A claim about learning holds or fails \
         only where Welch's test tells it from noise at 95%.",
        env!("CARGO_PKG_VERSION"),
        args.seed,
    );
    let title =
        "Admission Control of Quasi-Reversible Queueing Systems (Comte and Moyal), reproduced";
    let mut page = Page::new(title).answer(&claims::summary(claims)).paragraph(&method);
    page = page.heading("Claims").table(&table);
    for Section { title, text, figures, data, .. } in sections {
        for (name, figure) in figures {
            save(&args.out, &format!("{name}.svg"), &figure.to_svg())?;
        }
        for (name, table) in data {
            save(&args.out, &format!("{name}.csv"), &table.to_csv())?;
        }
        page = page.heading(title).paragraph(text);
        page = page.figures(figures.iter().map(|(_, figure)| figure.clone()));
    }
    save(&args.out, "claims.csv", &table.to_csv())?;
    save(&args.out, "verdicts.txt", &recorded::text(claims))?;
    save(&args.out, "index.html", &page.to_html())
}

pub(crate) fn run(args: &Args) -> Outcome {
    let recorded = Recorded::read(args.verdicts.as_deref())?;
    crate::make_folder(&args.out)?;
    rayon::ThreadPoolBuilder::new()
        .num_threads(args.threads.map_or(0, usize::from))
        .build_global()?;
    let sections = experiments(args)?;
    let claims: Vec<&Claim> = sections.iter().flat_map(|section| &section.claims).collect();
    save_all(args, &sections, &claims)?;
    say(&claims::table(&claims).to_text());
    say(&claims::summary(&claims).join("\n"));
    say(&format!("Figures and data: {}", args.out.join("index.html").display()));
    match &recorded.differences(&claims, args.expected_match())[..] {
        [] => Ok(()),
        lines => {
            Err(format!("verdicts differ from those recorded:\n  {}", lines.join("\n  ")).into())
        }
    }
}
