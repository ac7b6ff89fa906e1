//! Plays a log back as a stream of observations, and tallies it in blocks of time.

use qr_core::internal::total;
use qr_core::{Event, Rewards};
use rayon::slice::ParallelSliceMut;

use super::ties::Clock;
use crate::estimate::{Tally, Totals};
use crate::{Error, Log, Observation, Outcome, Random, Row};

const MAX_BLOCKS: usize = 50;
const ARRIVALS_PER_BLOCK: usize = 100;
/// With a smaller fraction of arrivals tied, the stamps are taken as exact.
const FINE: f64 = 1e-3;

pub(super) struct Replay {
    /// Its totals are those of all the blocks.
    pub(super) tally: Tally,
    /// Equal stretches of time, after a start-up that is left out: customers who came before the
    /// log began are not in it, so the counts are wrong until they have gone.
    pub(super) blocks: Vec<Totals>,
    pub(super) block_gains: Vec<f64>,
    /// From the first arrival to the last, start-up included.
    pub(super) observed_gain: f64,
    pub(super) class_gains: Vec<f64>,
    /// By state number.
    pub(super) stays: Vec<Stays>,
    pub(super) stamps: Stamps,
}

/// How well the times of a log tell its events apart.
#[derive(Clone, Copy)]
pub(super) struct Stamps {
    /// The fraction of events that share their time with the one before, matches aside.
    pub(super) tied: f64,
    /// The least gap between stamps; 0 if they are taken as exact.
    pub(super) tick: f64,
    /// Whether arrivals are matched on the spot.
    pub(super) market: bool,
}

/// The stays in one macrostate, split at a short time.
#[derive(Clone, Copy, Default)]
pub(super) struct Stays {
    /// The time spent within the short time of the end of a stay, and in all.
    pub(super) exposure: [f64; 2],
    /// The stays begun by a departure: those no longer than the short time, and all.
    pub(super) after_departure: [f64; 2],
}

/// The events of a log in order, with those of a coarse clock spread over their ticks.
fn play(log: &Log, random: Random, mut hear: impl FnMut(f64, Observation)) -> Stamps {
    let tied = log.rows.windows(2).filter(|pair| pair[0].arrival == pair[1].arrival).count();
    if (tied as f64) < FINE * log.rows.len() as f64 {
        return play_as_stamped(log, hear);
    }
    let mut clock = Clock::new(log.classes);
    let surveyed = play_as_stamped(log, |time, event| clock.survey(time, event));
    let stamps = Stamps { tick: clock.tick(), ..surveyed };
    // A match and its partner's exit must stay at one instant.
    if stamps.market {
        play_as_stamped(log, hear);
    } else {
        let mut spread = clock.spread(random);
        play_as_stamped(log, |time, event| spread.push(time, event, &mut hear));
        spread.flush(&mut hear);
    }
    stamps
}

/// At one instant, earlier customers leave before new ones arrive.
fn play_as_stamped(log: &Log, mut listener: impl FnMut(f64, Observation)) -> Stamps {
    let (mut last, mut ties, mut events) = ((f64::NAN, false), 0.0, 0.0);
    let mut hear = |time: f64, event: Observation| {
        (ties, events) = (ties + f64::from(time == last.0 && !last.1), events + 1.0);
        last = (time, matches!(event, Observation::Matched(_)));
        listener(time, event);
    };
    let leaving = |row: &Row| {
        if row.outcome == Outcome::Abandoned {
            Observation::Abandoned(row.class())
        } else {
            Observation::Completed(row.class())
        }
    };
    let stayed = log.rows.iter().filter(|row| row.exit > row.arrival && row.exit.is_finite());
    let mut exits: Vec<(f64, u32, bool)> =
        stayed.map(|row| (row.exit, row.class, row.outcome == Outcome::Abandoned)).collect();
    exits.par_sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then((a.1, a.2).cmp(&(b.1, b.2))));

    // In a matching market, whoever completes on arrival takes a partner along. Elsewhere a stay
    // of no length is only a coarse clock, and seldom falls on another exit.
    let instant = |row: &Row| row.outcome == Outcome::Completed && row.exit == row.arrival;
    let paired = |row: &Row| exits.binary_search_by(|exit| exit.0.total_cmp(&row.arrival)).is_ok();
    let sample: Vec<&Row> = log.rows.iter().filter(|row| instant(row)).take(10_000).collect();
    let completed = log.rows.iter().filter(|row| row.outcome == Outcome::Completed).count();
    let halves = 20 * log.rows.iter().filter(|row| instant(row)).count() >= 9 * completed;
    let market = halves && 10 * sample.iter().filter(|row| paired(row)).count() >= 9 * sample.len();

    let mut exits = exits.iter().peekable();
    for row in &log.rows {
        let matched = market && instant(row);
        while let Some(&(time, class, abandoned)) =
            exits.next_if(|exit| exit.0 < row.arrival || (exit.0 == row.arrival && !market))
        {
            hear(
                time,
                if abandoned {
                    Observation::Abandoned(class as usize)
                } else {
                    Observation::Completed(class as usize)
                },
            );
        }
        match row.outcome {
            Outcome::Rejected => hear(row.arrival, Observation::Rejected(row.class())),
            _ if matched => {
                hear(row.arrival, Observation::Matched(row.class()));
                if let Some(&(time, class, _)) =
                    exits.next_if(|exit| exit.0 == row.arrival && !exit.2)
                {
                    hear(time, Observation::Completed(class as usize));
                }
            }
            _ => {
                hear(row.arrival, Observation::Admitted(row.class()));
                if row.exit == row.arrival {
                    hear(row.exit, leaving(row));
                }
            }
        }
    }
    Stamps { tied: ties / events, tick: 0.0, market }
}

impl Replay {
    pub(super) fn new(log: &Log, rewards: &Rewards, random: Random) -> Result<Self, Error> {
        let (start, end) = log
            .rows
            .first()
            .zip(log.rows.last())
            .map(|(first, last)| (first.arrival, last.arrival))
            .filter(|(start, end)| start < end)
            .ok_or(Error::LogTooShort)?;
        let longest = log
            .rows
            .iter()
            .map(|row| row.exit - row.arrival)
            .filter(|stay| stay.is_finite())
            .fold(0.0, f64::max);
        let settled = start + longest.min(0.05 * (end - start));
        let count = (log.rows.len() / ARRIVALS_PER_BLOCK)
            .clamp(if log.rows.len() < 200 { 2 } else { 10 }, MAX_BLOCKS);
        let boundary = |block: usize| settled + (end - settled) * block as f64 / count as f64;
        let short = 0.25 * (end - start) / log.rows.len() as f64;

        let (mut tally, mut blocks, mut stays) =
            (Tally::new(log.classes)?, Vec::new(), Vec::<Stays>::new());
        let (mut entered, mut by_departure) = (start, false);
        let stamps = play(log, random, |time, observation| {
            while blocks.len() < count && time > boundary(blocks.len()) {
                tally.wait_until(boundary(blocks.len()));
                blocks.push(tally.take_totals());
            }
            let before = tally.current;
            tally.record(time, observation);
            if tally.current != before {
                stays.resize(tally.states.len(), Stays::default());
                let (stay, own) = (time - entered, &mut stays[before]);
                own.exposure = [own.exposure[0] + stay.min(short), own.exposure[1] + stay];
                own.after_departure[0] += f64::from(by_departure && stay <= short);
                own.after_departure[1] += f64::from(by_departure);
                (entered, by_departure) = (time, !matches!(observation, Observation::Admitted(_)));
            }
        });
        tally.check()?;
        blocks.push(tally.take_totals());
        let mut whole = blocks.remove(0);
        blocks.iter().for_each(|block| tally.totals.add(block));
        whole.add(&tally.totals);
        let block_gains =
            blocks.iter().map(|block| gains(&tally, block, rewards).iter().sum()).collect();
        let mut class_gains = gains(&tally, &whole, rewards);
        let observed_gain = class_gains.iter().sum();
        class_gains.pop();
        Ok(Self { tally, blocks, block_gains, observed_gain, class_gains, stays, stamps })
    }

    pub(super) fn occupancy(&self) -> Vec<f64> {
        let (mut fractions, duration) = (Vec::new(), self.tally.duration());
        for (state, time) in self.tally.totals.times.iter().enumerate() {
            let present = total(self.tally.states.state(state)) as usize;
            fractions.resize(fractions.len().max(present + 1), 0.0);
            fractions[present] += time / duration;
        }
        fractions
    }
}

/// What each class earned per unit time, and then what the states did.
fn gains(tally: &Tally, totals: &Totals, rewards: &Rewards) -> Vec<f64> {
    let n = tally.classes;
    let mut sums = vec![0.0; n + 1];
    for (state, (time, cells)) in totals.times.iter().zip(totals.cells.chunks(n)).enumerate() {
        let x = tally.states.state(state);
        sums[n] += time * rewards.rate(x);
        for (class, cell) in cells.iter().enumerate() {
            let (amounts, matched) = (rewards.class(class), f64::from(cell.matched));
            let (admitted, holding) = (
                f64::from(cell.admitted) + matched,
                time * f64::from(x[class]) * amounts.holding_cost,
            );
            sums[class] += admitted * amounts.admission_reward
                + (f64::from(cell.completed) + matched) * amounts.completion_reward
                - f64::from(cell.rejected) * amounts.rejection_cost
                - f64::from(cell.abandoned) * amounts.abandonment_cost
                - holding;
            sums[n] += holding
                + admitted * (rewards.amount(x, Event::Arrival(class)) - amounts.admission_reward);
        }
    }
    let duration: f64 = totals.times.iter().sum();
    sums.into_iter().map(|sum| sum / duration).collect()
}
