//! How `learn` shows its result.

use qr_report::{Axis, Dash, Figure, LineChart, Page, Series, Table, significant};

use super::sections::{self, Portrait};
use super::text::{Shown, TimeUnit, block, facts, number, percent};
use crate::jobs::exact::baseline;
use crate::results::{Checkpoint, Learned, Spread};
use crate::{Answer, EvaluateOptions, Message, Wording};

/// Checkpoints before this many arrivals are mostly noise, and are left out of longer runs.
const FIRST_SHOWN: u64 = 100;

type Pick = fn(&Checkpoint) -> Option<Spread>;

impl Learned {
    fn best_per_arrival(&self) -> Option<f64> {
        let arrival_rate: f64 = self.scenario.parsed().ok()?.outline().arrival_rates().iter().sum();
        Some(self.best_balanced_gain? / arrival_rate)
    }

    fn facts(&self) -> [(&'static str, String); 2] {
        let Self { agent, runs, steps, seed, .. } = self;
        let target = match self.best_balanced_gain.zip(self.best_per_arrival()) {
            Some((gain, each)) => {
                format!(
                    "{} {}, {} per arrival",
                    number(gain),
                    TimeUnit::of(&self.scenario).per(),
                    number(each)
                )
            }
            None => "unknown: the problem is too large, or has no proved optimum".into(),
        };
        [
            ("agent", format!("{agent}, {runs} × {steps} arrivals, seed {seed}")),
            ("best balanced gain", target),
        ]
    }

    /// The checkpoints at powers of ten, and the last.
    fn milestones(&self) -> Table {
        let mut table =
            Table::new(["arrivals", "reward per arrival", "sd", "exact gap", "sd", "reward lost"]);
        let is_shown = |step: u64| {
            step == self.steps || (step >= FIRST_SHOWN && step == 10u64.pow(step.ilog10()))
        };
        let sd = |spread: Option<Spread>, unit: f64, sign: &str| {
            spread.filter(|_| self.runs > 1).map(|spread| significant(spread.sd * unit, 2) + sign)
        };
        for at in self.checkpoints.iter().filter(|at| is_shown(at.step)) {
            table.push([
                at.step.to_string().into(),
                at.running_reward.map(|reward| reward.mean).into(),
                sd(at.running_reward, 1.0, "").into(),
                at.gap.map(|gap| percent(gap.mean)).into(),
                sd(at.gap, 100.0, "%").into(),
                at.regret.map(|regret| percent(regret.mean)).into(),
            ]);
        }
        table
    }

    fn curve(&self, title: &str, axis: &str, pick: Pick, unit: f64) -> LineChart {
        let known = || {
            (self.checkpoints.iter())
                .filter(|at| at.step >= FIRST_SHOWN || self.steps < 10 * FIRST_SHOWN)
                .filter_map(move |at| Some((at.step as f64, pick(at)?)))
        };
        let means = known().map(|(step, spread)| (step, unit * spread.mean));
        let series = Series::new("mean of the runs, ± sd", means)
            .with_band(known().map(|(_, spread)| unit * spread.sd));
        LineChart::new(title, Axis::logarithmic("arrivals"), Axis::linear(axis)).with_series(series)
    }

    fn has_gap(&self) -> bool {
        self.checkpoints.iter().any(|at| at.gap.is_some())
    }

    fn curves(&self) -> Vec<Figure> {
        let reward =
            self.curve("Running reward", "reward per arrival", |at| at.running_reward, 1.0);
        let reward = (self.best_per_arrival().into_iter())
            .fold(reward, |chart, gain| chart.with_level("best balanced", gain, Dash::Dashed));
        let gap =
            || self.curve("Exact gap", "% of the best balanced gain", |at| at.gap, 100.0).draw();
        [reward.draw()].into_iter().chain(self.has_gap().then(gap)).collect()
    }
}

impl Answer for Learned {
    fn text(&self, _: Wording) -> String {
        let heading = block("Policy learned in the first run", &self.rules);
        format!("{heading}{}\n{}", facts(&self.facts()), self.milestones().to_text())
    }

    fn table(&self) -> Table {
        let mut table = Table::new([
            "step",
            "running_reward",
            "running_reward_sd",
            "gap",
            "gap_sd",
            "regret",
            "regret_sd",
        ]);
        for at in &self.checkpoints {
            let parts = |spread: Option<Spread>| {
                [spread.map(|s| s.mean).into(), spread.map(|s| s.sd).into()]
            };
            let figures = [at.running_reward, at.gap, at.regret].into_iter().flat_map(parts);
            table.push([(at.step as f64).into()].into_iter().chain(figures));
        }
        table
    }

    fn page(&self) -> Page {
        let Self { scenario, policy, .. } = self;
        let title = format!("Policy learned for {}", scenario.short_name());
        let page = sections::opening(&title, &self.rules, &self.warnings);
        let options =
            EvaluateOptions { policy: policy.clone().into(), ..EvaluateOptions::default() };
        let is_tractable = policy.inner().is_balanced() || self.has_gap();
        let page = match is_tractable.then(|| crate::evaluate(scenario, &options).ok()).flatten() {
            Some(evaluated) => {
                let (shown, baseline) = (Shown::exact(&evaluated.performance), &baseline(scenario));
                Portrait { scenario, policy, shown, occupancy: None, baseline }.add_to(page)
            }
            None => page.paragraph("This policy cannot be evaluated exactly here; a simulation can estimate its performance."),
        };
        let page = page.heading("Learning").figures(self.curves()).table(&self.milestones());
        let settings = serde_json::json!(self)["settings"].to_string();
        let details = [("seed", self.seed.to_string()), ("agent settings", settings)];
        sections::provenance(sections::bounds(page, &self.facts()), scenario, &details)
    }

    fn warnings(&self) -> &[Message] {
        &self.warnings
    }

    fn notes(&self) -> &[Message] {
        &self.notes
    }
}
