//! What the paper says of its case study, made precise. "Faster" means a higher running reward at
//! the steps named, "alike" within 2% of the best balanced reward, and "nearly all" above 90%.

use qr_learn::AgentKind::{
    self, ActorCriticDynamic as AcDynamic, ActorCriticImbalanced as AcImbalanced,
    ActorCriticSemiStatic as AcSemi, ActorCriticStatic as AcStatic, PlugIn, QLearning, SageDynamic,
    SageSemiStatic as SageSemi, SageStatic,
};
use qr_report::significant;

use super::case_study::{Quantity, Study};
use super::claims::{Claim, Difference, OUR_OWN, Verdict, agreement};
use crate::Outcome;

/// Running rewards from a separate implementation, over 10 runs.
const REFERENCE: &str = include_str!("../../cases/learning-curves.csv");
const REFERENCE_RUNS: usize = 10;

const END: u64 = 10_000_000;
const ABOVE: [f64; 2] = [0.0, f64::INFINITY];
const NEARLY_ALL: [f64; 2] = [0.9, f64::INFINITY];
const GRADIENT_AGENTS: [AgentKind; 7] =
    [SageStatic, SageSemi, AcStatic, AcSemi, AcDynamic, AcImbalanced, SageDynamic];

struct Judge<'a> {
    study: &'a Study,
    claims: Vec<Claim>,
}

impl Judge<'_> {
    fn level(&self, agent: AgentKind, quantity: Quantity, step: u64) -> Option<Difference> {
        self.study
            .curves
            .iter()
            .find(|curves| curves.agent == agent)?
            .summary(quantity, step)
            .map(Difference::of)
    }

    /// Claims that every estimate lies in `range`, and quotes the one that comes closest to failing.
    fn all_within(
        &mut self,
        text: &str,
        paper: &str,
        what: &str,
        estimates: Vec<Option<Difference>>,
        [low, high]: [f64; 2],
    ) {
        let room = |estimate: &Difference| (estimate.mean - low).min(high - estimate.mean);
        let weakest = |estimates: Vec<Difference>| {
            estimates.into_iter().max_by(|a, b| {
                a.within(low, high).cmp(&b.within(low, high)).then(room(b).total_cmp(&room(a)))
            })
        };
        let (ours, verdict) =
            match estimates.into_iter().collect::<Option<Vec<_>>>().and_then(weakest) {
                Some(weakest) => (
                    format!(
                        "{what} {} ± {}",
                        significant(weakest.mean, 3),
                        significant(weakest.half_width(0.05), 2)
                    ),
                    weakest.within(low, high),
                ),
                None => ("needs the full scale".into(), Verdict::NotRun),
            };
        self.claims.push(Claim::new(&self.study.name, text, paper, ours, verdict).sampled());
    }

    fn leads(
        &self,
        pairs: &[(AgentKind, AgentKind)],
        quantity: Quantity,
        steps: &[u64],
    ) -> Vec<Option<Difference>> {
        let lead = |step: u64, &(a, b): &(AgentKind, AgentKind)| {
            Some(self.level(a, quantity, step)?.minus(self.level(b, quantity, step)?))
        };
        steps.iter().flat_map(|&step| pairs.iter().map(move |pair| lead(step, pair))).collect()
    }

    /// Each first agent has a higher running reward than its second.
    fn ahead(&mut self, text: &str, pairs: &[(AgentKind, AgentKind)], steps: &[u64]) {
        self.all_within(text, "yes", "lead", self.leads(pairs, Quantity::Reward, steps), ABOVE);
    }

    fn alike(
        &mut self,
        text: &str,
        pairs: &[(AgentKind, AgentKind)],
        steps: &[u64],
        fraction: f64,
    ) {
        let margin = fraction * self.study.best.metrics.gain_per_arrival;
        self.all_within(
            text,
            "yes",
            "apart",
            self.leads(pairs, Quantity::Reward, steps),
            [-margin, margin],
        );
    }

    fn admits(&mut self, text: &str, agents: &[AgentKind], classes: &[usize], range: [f64; 2]) {
        let levels =
            agents.iter().flat_map(|&agent| classes.iter().map(move |&class| (agent, class)));
        self.all_within(
            text,
            "yes",
            "admits",
            levels
                .map(|(agent, class)| self.level(agent, Quantity::Admission(class), END))
                .collect(),
            range,
        );
    }

    fn both_scenarios(&mut self) {
        let twins = [(SageStatic, AcStatic), (SageSemi, AcSemi), (SageDynamic, AcDynamic)];
        self.ahead("SAGE is faster than AC (10^4, 10^5)", &twins, &[10_000, 100_000]);
        self.alike(
            "static and semi-static are alike (10^5 on)",
            &[(SageStatic, SageSemi), (AcStatic, AcSemi)],
            &[100_000, 1_000_000, END],
            0.02,
        );
    }

    fn adversarial_rewards(&mut self) {
        let others = [SageStatic, SageSemi, AcStatic, AcSemi, AcDynamic, AcImbalanced];
        self.ahead(
            "Q-learning leads at first (10^3)",
            &each(&[QLearning], &GRADIENT_AGENTS),
            &[1_000],
        );
        self.ahead(
            "SAGE is faster than Q-learning (10^5, 10^6)",
            &each(&[SageStatic, SageSemi, SageDynamic], &[QLearning]),
            &[100_000, 1_000_000],
        );
        self.ahead(
            "balanced AC overtakes Q-learning (10^7)",
            &each(&[AcStatic, AcSemi, AcDynamic], &[QLearning]),
            &[END],
        );
        self.ahead("at the end, SAGE semi-static > SAGE static", &[(SageSemi, SageStatic)], &[END]);
        self.ahead("at the end, SAGE static > AC static", &[(SageStatic, AcStatic)], &[END]);
        self.ahead("at the end, AC static > AC semi-static", &[(AcStatic, AcSemi)], &[END]);
        let larger = [
            each(&[SageStatic, SageSemi], &[SageDynamic]),
            each(&[AcStatic, AcSemi], &[AcDynamic, AcImbalanced]),
        ]
        .concat();
        self.ahead("larger families are slower (10^5)", &larger, &[100_000]);
        self.ahead(
            "SAGE dynamic is best at the end",
            &each(&[SageDynamic], &[&others[..], &[QLearning]].concat()),
            &[END],
        );
        self.ahead(
            "AC dynamic and imbalanced still trail",
            &each(&[AcStatic, AcSemi], &[AcDynamic, AcImbalanced]),
            &[END],
        );
    }

    fn adversarial_admissions(&mut self) {
        self.admits(
            "SAGE dynamic admits nearly all of 1 and 3",
            &[SageDynamic],
            &[0, 2],
            NEARLY_ALL,
        );
        self.admits("SAGE dynamic turns away some of class 2", &[SageDynamic], &[1], [0.0, 0.9]);
        self.admits(
            "AC static and semi-static admit nearly all",
            &[AcStatic, AcSemi],
            &[0, 1, 2],
            NEARLY_ALL,
        );
        let fewer = self.leads(
            &[(AcStatic, SageStatic), (AcSemi, SageSemi)],
            Quantity::Admission(1),
            &[END],
        );
        self.all_within("their SAGE twins admit less of class 2", "yes", "less by", fewer, ABOVE);
        let eager =
            self.leads(&each(&[QLearning], &GRADIENT_AGENTS), Quantity::Admission(2), &[1_000]);
        self.all_within(
            "Q-learning is first to admit class 3 (10^3)",
            "yes",
            "more by",
            eager,
            ABOVE,
        );
    }

    fn non_adversarial(&mut self) {
        self.ahead(
            "small families beat SAGE dynamic (10^5)",
            &each(&[SageStatic, SageSemi, AcStatic, AcSemi], &[SageDynamic]),
            &[100_000],
        );
        self.ahead(
            "SAGE dynamic beats the remaining three (10^5)",
            &each(&[SageDynamic], &[AcDynamic, AcImbalanced, QLearning]),
            &[100_000],
        );
        self.alike(
            "AC ends within 0.2% of SAGE, small families",
            &[(SageStatic, AcStatic), (SageSemi, AcSemi)],
            &[END],
            0.002,
        );
        self.ahead(
            "Q-learning never leads (10^3 to 10^5)",
            &[(SageStatic, QLearning)],
            &[1_000, 10_000, 100_000],
        );
        self.admits(
            "the small families admit nearly all",
            &[SageStatic, SageSemi, AcStatic, AcSemi],
            &[0, 1, 2],
            NEARLY_ALL,
        );
    }

    fn conjecture(&mut self) {
        let (best, text) = (&self.study.best, "a deterministic balanced policy is best");
        let width = (best.gain_bounds.upper - best.gain_bounds.lower) / best.gain_bounds.lower;
        let holds = best.policy.kind_name() == "mask" && width <= 1e-9;
        let ours = format!("proved to {width:.0e}");
        self.claims.push(Claim::new(&self.study.name, text, "conjectured", ours, holds));
    }

    fn plug_in(&mut self) {
        for power in [5, 4] {
            let gap = vec![self.level(PlugIn, Quantity::Gap, 10u64.pow(power))];
            let text = format!("ours: plug-in gap below 0.1% at 10^{power}");
            self.all_within(&text, OUR_OWN, "gap (%)", gap, [f64::NEG_INFINITY, 0.1]);
        }
    }

    /// Every point of the reference that was reached must be within noise.
    fn reference(&mut self) -> Outcome {
        let mut differences = Vec::new();
        for line in
            REFERENCE.lines().filter(|line| line.split(',').next() == Some(&self.study.name))
        {
            let [_, agent, step, mean, sd] = line.split(',').collect::<Vec<_>>()[..] else {
                return Err("the reference curves are damaged".into());
            };
            let (agent, theirs) = (
                AgentKind::named(agent).ok_or("unknown agent in the reference curves")?,
                Difference::new(mean.parse()?, sd.parse()?, REFERENCE_RUNS),
            );
            differences.extend(
                self.level(agent, Quantity::Reward, step.parse()?).map(|ours| ours.minus(theirs)),
            );
        }
        let (verdict, agreeing) = agreement(&differences);
        let ours = format!("{agreeing} of {} points", differences.len());
        let text = "ours: curves agree with a second implementation";
        self.claims.push(Claim::new(&self.study.name, text, OUR_OWN, ours, verdict).sampled());
        Ok(())
    }
}

fn each(first: &[AgentKind], second: &[AgentKind]) -> Vec<(AgentKind, AgentKind)> {
    first.iter().flat_map(|&a| second.iter().map(move |&b| (a, b))).collect()
}

pub(super) fn of(study: &Study) -> Outcome<Vec<Claim>> {
    let mut judge = Judge { study, claims: Vec::new() };
    judge.both_scenarios();
    if study.name == "adversarial" {
        judge.adversarial_rewards();
        judge.adversarial_admissions();
    } else {
        judge.non_adversarial();
    }
    judge.conjecture();
    judge.plug_in();
    judge.reference()?;
    Ok(judge.claims)
}
