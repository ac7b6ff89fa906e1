//! A search for good caps, or for a good balanced policy where later arrivals make a customer late.
//!
//! Lateness is then not linear in the stationary law, but nearly so between like masks. So the
//! master program still proposes prices and a mix. The mix is evaluated exactly, and the limits
//! given to the master are moved by what it got wrong. No policy is returned on the master's word.

use qr_core::Fraction;
use qr_core::effort;

use crate::balanced::by_class::mixture;
use crate::constrained::{Mix, Mixed, best_mix};
use crate::delay::best::bound::upper_bound;
use crate::delay::best::candidates::{Candidates, too_large};
use crate::delay::best::explore::{Explorer, Scope};
use crate::delay::best::terms::Terms;
use crate::metrics::TOLERANCE;
use crate::{BestFound, Conflict, Error, Limit, Solution, evaluate};

/// The most sets of prices at which masks are looked for.
const MAX_ROUNDS: usize = 20;
/// The most times that a mix is evaluated and corrected.
const MAX_CORRECTIONS: usize = 12;

/// The best policy of `scope` that the search finds, with a bound on every balanced one.
pub(super) fn best(terms: &Terms<'_>, scope: Scope) -> Result<BestFound, Error> {
    let mut search = MixSearch { terms, explorer: Explorer::new(Candidates::new(terms), scope) };
    let unlimited = terms.objective(true, &[]);
    if !search.explorer.is_within_reach(&unlimited)? {
        return Err(too_large());
    }
    search.explorer.explore_priced(&unlimited)?;
    let upper = upper_bound(terms, search.explorer.depth)?;
    let rows: Vec<usize> = (0..terms.constraints.len()).collect();
    let (found, mix) = search.within(&rows)?;
    let Some(Mixed { policy, evaluation, .. }) = found else {
        return Err(Error::Infeasible(search.conflict()?));
    };
    let mut solution = Solution::new(policy, evaluation, upper);
    let proved = solution.gain_bounds.is_tight(TOLERANCE, 1e-12 * terms.scale);
    let explained = if proved || !effort::is_bounded() { &mix.prices[..] } else { &[] };
    for (row, &price) in explained.iter().enumerate() {
        let others: Vec<usize> = rows.iter().copied().filter(|&other| other != row).collect();
        let added = |freer: Mixed| (freer.evaluation.metrics.gain - solution.metrics.gain).max(0.0);
        let cost = if price > 0.0 { search.within(&others)?.0.map(added) } else { Some(0.0) };
        solution.limits.push(Limit::new(terms.constraints[row], cost, price));
    }
    // A search that had to settle would understate what a limit costs.
    solution.limits.retain(|_| !effort::should_settle());
    Ok(BestFound { solution, proved })
}

/// `rows` are the numbers of the constraints in force.
struct MixSearch<'a> {
    terms: &'a Terms<'a>,
    explorer: Explorer<'a>,
}

impl MixSearch<'_> {
    /// The best mix of the masks so far, with each limit tightened by its `shift`.
    fn mix(&self, rows: &[usize], shifts: &[f64]) -> Result<Mix, Error> {
        let allowed = |&row: &usize| self.terms.constraints[row].allowed() - shifts[row];
        let column = |mask: &Mixed| {
            (rows.iter().map(|&row| mask.misses[row]).collect(), mask.evaluation.metrics.gain)
        };
        let columns = self.explorer.candidates.masks.iter().map(column);
        best_mix(&rows.iter().map(allowed).collect::<Vec<_>>(), columns)
    }

    /// The best policy found that meets the limits, if any, and the master's last word.
    fn within(&mut self, rows: &[usize]) -> Result<(Option<Mixed>, Mix), Error> {
        let unshifted = vec![0.0; self.terms.constraints.len()];
        let mut mix = self.mix(rows, &unshifted)?;
        for _ in 0..MAX_ROUNDS {
            let mut prices = unshifted.clone();
            rows.iter().zip(&mix.prices).for_each(|(&row, &price)| prices[row] = price);
            let objective = self.terms.objective(mix.feasible, &prices);
            self.explorer.explore_priced(&objective)?;
            let next = self.mix(rows, &unshifted)?;
            let last = std::mem::replace(&mut mix, next);
            let margin = TOLERANCE * self.terms.scale_of(&objective);
            if mix.feasible == last.feasible && mix.value <= last.value + margin {
                break;
            }
        }
        self.explorer.explore_within(rows)?;
        let mixtures = match self.explorer.scope {
            Scope::Balanced => self.corrected_mixtures(rows)?,
            Scope::Caps => Vec::new(),
        };
        let policies = self.explorer.candidates.masks.iter().chain(&mixtures);
        Ok((self.choose(rows, policies).cloned(), mix))
    }

    /// The mixtures met on the way to one whose exact misses are those allowed.
    fn corrected_mixtures(&self, rows: &[usize]) -> Result<Vec<Mixed>, Error> {
        let (terms, candidates) = (self.terms, &self.explorer.candidates);
        let (mut errors, mut shifts) =
            (vec![0.0; terms.constraints.len()], vec![0.0; terms.constraints.len()]);
        let mut mixtures = Vec::new();
        while mixtures.len() < MAX_CORRECTIONS {
            let mix = self.mix(rows, &shifts)?;
            let used: Vec<(usize, f64)> =
                mix.shares.into_iter().enumerate().filter(|&(_, share)| share > 1e-15).collect();
            let masks: Option<Vec<_>> = used.iter().map(|&(k, _)| candidates.weighed(k)).collect();
            let Some(masks) = masks.filter(|masks| masks.len() > 1) else { break };
            let parts: Vec<_> = masks.iter().zip(used.iter().map(|&(_, share)| share)).collect();
            let policy = mixture(&parts)?;
            let assessed = evaluate(terms.model, terms.rewards, &policy)
                .and_then(|evaluation| terms.assess(policy, evaluation));
            let mixed = match assessed {
                Ok((mixed, _)) => mixed,
                Err(error @ Error::Core(qr_core::Error::Interrupted)) => return Err(error),
                Err(_) => break,
            };
            let mut moved: f64 = 0.0;
            for &row in
                rows.iter().filter(|&&row| terms.constraints[row].fraction == Fraction::OnTime)
            {
                let linear = used.iter().map(|&(k, share)| share * candidates.masks[k].misses[row]);
                let error = mixed.misses[row] - linear.sum::<f64>();
                let change = (error - std::mem::replace(&mut errors[row], error)).abs();
                // Overshooting by part of the last change comes to the limit from its safe side.
                (shifts[row], moved) = (error + 0.5 * change, moved.max(change));
            }
            mixtures.push(mixed);
            if moved < 1e-13 {
                break;
            }
        }
        Ok(mixtures)
    }

    /// Of the policies that meet the limits and are as good as any, the one with the fewest rules.
    fn choose<'p>(
        &self,
        rows: &[usize],
        policies: impl Iterator<Item = &'p Mixed> + Clone,
    ) -> Option<&'p Mixed> {
        let meets = |policy: &&Mixed| {
            rows.iter().all(|&row| self.terms.constraints[row].is_met(policy.misses[row]))
        };
        let gain = |policy: &Mixed| policy.evaluation.metrics.gain;
        let best = policies.clone().filter(meets).map(gain).reduce(f64::max)?;
        let good =
            policies.filter(meets).filter(|policy| gain(policy) >= best - TOLERANCE * best.abs());
        let names = vec![""; self.terms.model.classes()];
        good.min_by_key(|policy| policy.policy.describe(&names).len())
    }

    /// Names the limits that the nearest mask misses, and those that are missed in meeting one of
    /// them. Each comes with the best value found for it alone.
    fn conflict(&mut self) -> Result<Conflict, Error> {
        let (terms, constraints) = (self.terms, &self.terms.constraints);
        for row in 0..constraints.len() {
            self.explorer.explore_priced(&terms.objective(false, &terms.unit_price(row)))?;
        }
        let masks = &self.explorer.candidates.masks;
        let meets = |mask: &Mixed, row: usize| constraints[row].is_met(mask.misses[row]);
        let excess = |mask: &Mixed| {
            let over =
                constraints.iter().zip(&mask.misses).map(|(limit, miss)| miss - limit.allowed());
            over.fold(0.0, f64::max)
        };
        let nearest = |meeting: Option<usize>| {
            let able = masks.iter().filter(|mask| meeting.is_none_or(|row| meets(mask, row)));
            able.min_by(|a, b| excess(a).total_cmp(&excess(b)))
        };
        let overall = nearest(None).ok_or_else(too_large)?;
        let missed = (0..constraints.len()).filter(|&row| !meets(overall, row));
        let witnesses: Vec<&Mixed> =
            missed.filter_map(|row| nearest(Some(row))).chain([overall]).collect();
        let named =
            (0..constraints.len()).filter(|&row| witnesses.iter().any(|mask| !meets(mask, row)));
        let least = |row: usize| masks.iter().map(|mask| mask.misses[row]).fold(1.0, f64::min);
        let named: Vec<_> = named.map(|row| (constraints[row], least(row))).collect();
        let among = match self.explorer.scope {
            Scope::Caps => "set of caps",
            Scope::Balanced => "balanced policy",
        };
        Ok(Conflict::new(&named, excess(overall), among).of_search())
    }
}
