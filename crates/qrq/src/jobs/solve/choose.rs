//! The choice of a method, by the kind and the size of the scenario.
//!
//! Each solver refuses at once what is too large for it, so the methods are tried from the
//! strongest claim down: a proof, a search with exact gains, and a search by simulation.

use qr_control::Error::{Infeasible, LimitsNotMet, NotConverged};
use qr_control::{
    Solution, best_balanced_or_bounded, best_balanced_within_limits, delay, nearly_best_balanced,
    pool,
};
use qr_core::{Discipline, Fraction, Promise};
use qr_models::Exactness;

use super::found::{Found, is_proof};
use super::tune::tune;
use super::{Rule, SolveOptions};
use crate::jobs::exact::prices_lateness;
use crate::results::{Family, Method};
use crate::{Error, Result, Scenario};

/// Beside the best of all policies, the balanced one is only proved on up to this many macrostates.
const MAX_STATES_BESIDE_OPTIMAL: f64 = 300_000.0;

struct Chooser<'a> {
    scenario: &'a Scenario,
    parsed: &'a qr_models::Scenario,
    options: &'a SolveOptions,
}

/// The policy that `options` ask for, by the strongest method that fits.
pub(crate) fn find(scenario: &Scenario, options: &SolveOptions) -> Result<Found> {
    let parsed = scenario.parsed()?;
    let chooser = Chooser { scenario, parsed, options };
    let is_exact = match parsed.exactness() {
        Exactness::Exact => true,
        Exactness::Means => {
            !prices_lateness(parsed.promises()) && options.rule != Some(Rule::Reservation)
        }
        _ => false,
    };
    let found = match options.rule {
        _ if !is_exact => None,
        None => chooser.balanced()?,
        Some(Rule::Caps) => chooser.caps()?,
        Some(Rule::Reservation) => chooser.reservation()?,
    };
    found.map_or_else(|| tune(scenario, options), Ok)
}

/// Whether a promise has more than a limit on blocking in it.
fn concerns_delay(promise: &Promise) -> bool {
    promise.late_cost != 0.0 || promise.limits().any(|(fraction, _)| fraction != Fraction::Blocking)
}

type Outcome = std::result::Result<(Solution, bool), qr_control::Error>;

impl Chooser<'_> {
    /// A solver's answer; `None` if the scenario is beyond that solver.
    fn attempt(&self, outcome: Outcome, family: Family) -> Result<Option<Found>> {
        match outcome.map_err(|error| self.scenario.explain(error)) {
            Ok(solved) => {
                Found::exact(self.scenario, solved, family, &self.options.quantiles).map(Some)
            }
            Err(error) if error.is_beyond_exact() => Ok(None),
            Err(error) => Err(error),
        }
    }

    fn has_best_by_level(&self) -> bool {
        self.parsed.exactness() == Exactness::Exact
            && pool::has_best_by_level(self.parsed.model(), self.parsed.rewards())
    }

    fn balanced(&self) -> Result<Option<Found>> {
        let is_aside = self.options.optimal
            && self.has_best_by_level()
            && self.macrostates() > MAX_STATES_BESIDE_OPTIMAL;
        let on_lattice = if is_aside { Ok(None) } else { self.on_lattice() };
        let found = match on_lattice {
            Ok(Some(found))
                if found.method == Method::Exact || found.family == Family::Simplified =>
            {
                Ok(Some(found))
            }
            Ok(Some(found)) => Ok(Some(better(found, self.pool_caps().ok().flatten()))),
            Ok(None) => self.pool_caps(),
            Err(error) if matches!(error.facts(), Some(LimitsNotMet { .. })) => {
                self.pool_caps().ok().flatten().map(Some).ok_or(error)
            }
            Err(error) => Err(error),
        };
        match found {
            Ok(None) => self.by_level(),
            Err(error) if matches!(error.facts(), Some(Infeasible(_) | LimitsNotMet { .. })) => {
                self.past_balance(error)
            }
            found => found,
        }
    }

    fn on_lattice(&self) -> Result<Option<Found>> {
        let (model, rewards, promises) =
            (self.parsed.model(), self.parsed.rewards(), self.parsed.promises());
        if let Some(shortfall) = self.options.simplify {
            let solved = nearly_best_balanced(model, rewards, shortfall);
            let proved = solved.as_ref().is_ok_and(|solution| is_proof(solution.gain_bounds));
            return self.attempt(solved.map(|solution| (solution, proved)), Family::Simplified);
        }
        let within_promises = || {
            delay::best_within_promises(model, rewards, promises)
                .map(|best| (best.solution, best.proved))
        };
        let outcome = if promises.iter().any(concerns_delay) {
            within_promises()
        } else if self.parsed.max_blocking().iter().any(Option::is_some) {
            // The first takes larger lattices. The second keeps its policy where the bounds stay apart.
            match best_balanced_within_limits(model, rewards, self.parsed.max_blocking()) {
                Err(NotConverged { .. }) => within_promises(),
                outcome => outcome.map(|best| (best, true)),
            }
        } else {
            best_balanced_or_bounded(model, rewards).map(|best| (best.solution, best.proved))
        };
        self.attempt(outcome, Family::Balanced)
    }

    /// Where no balanced policy was found to meet the limits, a reservation may.
    fn past_balance(&self, error: Error) -> Result<Option<Found>> {
        let Some(mut found) = self.by_level()? else { return Err(error) };
        // A proof that blocking limits conflict under balance is itself an answer that callers rely on.
        if matches!(error.facts(), Some(Infeasible(_)))
            && !self.parsed.promises().iter().any(concerns_delay)
        {
            return Err(error.with_mend(
                "{rule=reservation} meets them all, with a policy that is not balanced",
            ));
        }
        found.warnings.push(
            "no balanced policy was found that meets the limits, so this one is not balanced"
                .into(),
        );
        Ok(Some(found))
    }

    fn pool_caps(&self) -> Result<Option<Found>> {
        let (model, rewards, promises) =
            (self.parsed.model(), self.parsed.rewards(), self.parsed.promises());
        if !pool::can_search_caps(model, rewards, promises) {
            return Ok(None);
        }
        self.attempt(
            pool::best_caps(model, rewards, promises).map(|best| (best.solution, best.proved)),
            Family::Caps,
        )
    }

    fn caps(&self) -> Result<Option<Found>> {
        let (model, rewards, promises) =
            (self.parsed.model(), self.parsed.rewards(), self.parsed.promises());
        if let Some(found) = self.pool_caps()? {
            return Ok(Some(found));
        }
        self.attempt(
            delay::search_caps(model, rewards, promises).map(|best| (best.solution, best.proved)),
            Family::Caps,
        )
    }

    fn by_level(&self) -> Result<Option<Found>> {
        if !self.has_best_by_level() {
            return Ok(None);
        }
        let best =
            pool::best_by_level(self.parsed.model(), self.parsed.rewards(), self.parsed.promises());
        self.attempt(best.map(|best| (best.solution, best.proved)), Family::All)
    }

    fn reservation(&self) -> Result<Option<Found>> {
        let (model, rewards, promises) =
            (self.parsed.model(), self.parsed.rewards(), self.parsed.promises());
        if self.has_best_by_level() || !pool::can_search_reservations(model, rewards, promises) {
            return self.by_level();
        }
        let best = pool::search_reservations(model, rewards, promises);
        self.attempt(best.map(|best| (best.solution, best.proved)), Family::Reservation)
    }

    /// Roughly the macrostates that a proof on a first-come pool needs: those up to a queue as long
    /// as the servers are many.
    fn macrostates(&self) -> f64 {
        const LEAST_QUEUE: u32 = 30;
        let Some(pool) = self.parsed.model().pool() else { return 0.0 };
        let Discipline::FirstCome { servers, .. } = pool.discipline() else { return 0.0 };
        let level = servers
            .saturating_add(servers.max(LEAST_QUEUE))
            .min(pool.max_level().unwrap_or(u32::MAX));
        (1..=pool.classes()).map(|k| 1.0 + f64::from(level) / k as f64).product()
    }
}

/// The better of two balanced policies, under the tighter of their bounds.
fn better(first: Found, second: Option<Found>) -> Found {
    let Some(second) = second else { return first };
    let upper = first.gain_bounds.upper.min(second.gain_bounds.upper);
    let mut best = if second.performance.gain >= first.performance.gain { second } else { first };
    best.gain_bounds.upper = upper.max(best.performance.gain);
    best
}
