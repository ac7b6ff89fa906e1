//! Tuning a rule on the blocks of a log that are not held out.

use std::cmp::Ordering;

use qr_control::Policy;
use qr_log::infer::{Chains, Slot};

use super::stage::{Finished, Stage};
use crate::by_customer::customer::Cell;
use crate::by_customer::timetable::Role;
use crate::search::budget::{Budget, Run};
use crate::search::space::RuleSpace;
use crate::search::tune::Tuner;
use crate::tally::ledger::Ledger;
use crate::tally::{Questions, Record};
use crate::{Error, Random, Study};

/// The search runs each customer about this often. More draws would only refine the fit to these days.
const PASSES: f64 = 600.0;
/// It runs no more customers than this in all, which takes some seconds.
const MAX_ARRIVALS: f64 = 2e7;
/// A block is run from empty, starting this share of its length before it.
const WARM_UP: f64 = 0.1;
/// A run has at least this many blocks, so that it has an interval for each limit, and at most so many.
const BLOCKS: [usize; 2] = [2, 2_000];

/// A block to tune on.
struct Window {
    block: usize,
    /// The slot at which its warm-up starts.
    first: usize,
    arrivals: u64,
}

fn windows(slots: &[Slot], chains: &Chains) -> Vec<Window> {
    let window = |own: &[Slot]| {
        let (first, last) = (&own[0], &own[own.len() - 1]);
        let from = first.start - WARM_UP * (last.end - first.start);
        Window {
            block: first.block,
            first: slots.partition_point(|slot| slot.end <= from),
            arrivals: (first.rows.start..last.rows.end).filter(|&row| !chains.is_retry(row)).count()
                as u64,
        }
    };
    slots.chunk_by(|a, b| a.block == b.block).step_by(2).map(window).collect()
}

/// The best rule found on the even blocks, in the system of `stage`.
pub(super) fn tune(
    stage: Stage<'_>,
    space: RuleSpace,
    start: &Policy,
    seed: u64,
    model: Option<Study<'_>>,
) -> Result<Policy, Error> {
    let history = stage.history;
    let windows = windows(history.timeline.slots(), &stage.findings.chains);
    let arrivals: u64 = windows.iter().map(|window| window.arrivals).sum();
    let questions = &Questions { quantiles: &[], ..stage.system.questions };
    let simulate = |policy: &Policy, run: Run| {
        let chosen = chosen(&windows, arrivals, run);
        let first = Ledger::new(questions, history.classes(), [1, chosen.len(), 1])?;
        let mut sink = Finished { history, first, second: None::<Ledger> };
        // The draws that score the rule have the seed itself.
        let mut streams = Random::new(!seed, run.stream);
        for (sample, window) in chosen.into_iter().enumerate() {
            let role = |slot: &Slot| match slot.block.cmp(&window.block) {
                Ordering::Less => Role::WarmUp,
                Ordering::Equal => Role::Measured(Cell { sample: sample as u32, period: 0 }),
                Ordering::Greater => Role::CoolDown,
            };
            let stage = Stage { policy: Some(policy), ..stage };
            stage.run(window.first, role, streams.split(), &mut sink)?;
        }
        Ok(sink.first.close())
    };
    let budget = Budget { arrivals: (PASSES * arrivals as f64).min(MAX_ARRIVALS), crowding: 0.0 };
    let model = model.map(|model| (model, seed));
    Ok(Tuner { space, questions, budget, simulate, model }.tune(Some(start))?.policy)
}

/// The blocks of a run: all of them several times if it is that long, and else some, evenly spread.
fn chosen(windows: &[Window], arrivals: u64, run: Run) -> Vec<&Window> {
    let passes = run.arrivals as f64 / arrivals as f64;
    if passes >= 0.5 {
        let passes = (passes.round() as usize).min(BLOCKS[1] / windows.len()).max(1);
        return windows.iter().cycle().take(passes * windows.len()).collect();
    }
    let count = ((passes * windows.len() as f64).ceil() as usize).max(BLOCKS[0]);
    (0..count).map(|k| &windows[(k * windows.len() / count + run.stream) % windows.len()]).collect()
}

/// The mean, block by block, of what some draws earned and of the counts that limits are on.
pub(super) fn mean_of(draws: Vec<Record>) -> Option<Record> {
    let share = 1.0 / draws.len() as f64;
    let mut mean = draws.first()?.clone();
    for (block, sample) in mean.samples.iter_mut().enumerate() {
        let tallies = || draws.iter().map(|draw| &draw.samples[block].whole);
        sample.whole.bonus = share * tallies().map(|tally| tally.bonus).sum::<f64>();
        for (class, sums) in sample.whole.classes.iter_mut().enumerate() {
            let mean = |field: fn(&crate::tally::ClassTally) -> f64| {
                tallies().map(|tally| field(&tally.classes[class])).sum::<f64>()
                    / draws.len() as f64
            };
            (sums.rejected, sums.abandoned) =
                (mean(|sums| sums.rejected), mean(|sums| sums.abandoned));
            (sums.completed, sums.stays) = (mean(|sums| sums.completed), mean(|sums| sums.stays));
            (sums.timed_out, sums.futile) = (mean(|sums| sums.timed_out), mean(|sums| sums.futile));
            (sums.prompt, sums.late) = (mean(|sums| sums.prompt), mean(|sums| sums.late));
        }
    }
    Some(mean)
}
