//! Plays a log back as a stream of observations, and tallies it in blocks of time.

use qr_core::internal::Microstates;
use qr_core::{Event, Rewards, total};

use super::ties::Clock;
use super::timeline::Timeline;
use crate::estimate::{Domain, Tally, Totals};
use crate::{Error, Log, Observation, Random};

const MIN_BLOCKS: usize = 10;
const MAX_BLOCKS: usize = 50;
const ARRIVALS_PER_BLOCK: usize = 100;
/// The start-up takes no more than this share of a log.
const MAX_START_UP: f64 = 0.05;
/// A stay is short below this share of the mean time between arrivals.
const SHORT_STAY: f64 = 0.25;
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
pub(super) struct Stamps {
    /// The fraction of events that share their time with the one before, matches aside.
    pub(super) tied: f64,
    /// The least gap between stamps; 0 if they are taken as exact.
    pub(super) tick: f64,
    /// Whether arrivals are matched on the spot.
    pub(super) market: bool,
    /// The states that were certainly visited, if the order of events had to be guessed.
    certain: Option<Microstates>,
}

impl Stamps {
    pub(super) fn is_exact(&self) -> bool {
        self.tick == 0.0
    }
}

/// The stays in one macrostate, split at a short time.
#[derive(Clone, Copy, Default)]
pub(super) struct Stays {
    /// The time spent within the short time of the end of a stay, and in all.
    pub(super) exposure: [f64; 2],
    /// The stays begun by a departure: those no longer than the short time, and all.
    pub(super) after_departure: [f64; 2],
}

impl Stays {
    fn add(&mut self, length: f64, short: f64, by_departure: bool) {
        self.exposure = [self.exposure[0] + length.min(short), self.exposure[1] + length];
        self.after_departure[0] += f64::from(by_departure && length <= short);
        self.after_departure[1] += f64::from(by_departure);
    }
}

/// The time from a log's first arrival to its last, as a start-up and then equal blocks.
struct Span {
    start: f64,
    /// The end of the start-up, which is as long as the longest stay.
    settled: f64,
    end: f64,
    blocks: usize,
}

impl Span {
    fn of(log: &Log) -> Result<Self, Error> {
        let (start, end) = (log.rows.first().zip(log.rows.last()))
            .map(|(first, last)| (first.arrival(), last.arrival()))
            .filter(|(start, end)| start < end)
            .ok_or(Error::LogTooShort)?;
        let stays = log.rows.iter().map(|row| row.end() - row.arrival());
        let longest = stays.filter(|stay| stay.is_finite()).fold(0.0, f64::max);
        let full = log.rows.len() / ARRIVALS_PER_BLOCK;
        let blocks = if full < 2 { 2 } else { full.clamp(MIN_BLOCKS, MAX_BLOCKS) };
        Ok(Self { start, settled: start + longest.min(MAX_START_UP * (end - start)), end, blocks })
    }

    fn start_of(&self, block: usize) -> f64 {
        self.settled + (self.end - self.settled) * block as f64 / self.blocks as f64
    }
}

/// The events of a log in order, with those of a coarse clock spread over their ticks.
fn play(
    log: &Log,
    random: Random,
    mut hear: impl FnMut(f64, Observation),
) -> Result<Stamps, Error> {
    let timeline = Timeline::new(log);
    let market = timeline.market;
    let tied = log.rows.windows(2).filter(|pair| pair[0].arrival() == pair[1].arrival()).count();
    if (tied as f64) < FINE * log.rows.len() as f64 {
        return Ok(Stamps { tied: timeline.play(hear)?, tick: 0.0, market, certain: None });
    }
    let mut clock = Clock::new(log.classes);
    let tied = timeline.play(|time, event| clock.survey(time, event))?;
    let mut stamps = Stamps { tied, tick: clock.tick(), market, certain: None };
    // A match and its partner's exit must stay at one instant.
    if market {
        timeline.play(hear)?;
    } else {
        let mut spread = clock.spread(random);
        timeline.play(|time, event| spread.push(time, event, &mut hear))?;
        spread.flush(&mut hear);
        stamps.certain = Some(spread.into_certain_states());
    }
    Ok(stamps)
}

impl Replay {
    pub(super) fn new(log: &Log, rewards: &Rewards, random: Random) -> Result<Self, Error> {
        let span = Span::of(log)?;
        let short = SHORT_STAY * (span.end - span.start) / log.rows.len() as f64;
        let (mut tally, mut blocks, mut stays) =
            (Tally::new(log.classes)?, Vec::new(), Vec::<Stays>::new());
        let (mut entered, mut by_departure) = (span.start, false);
        let stamps = play(log, random, |time, observation| {
            while blocks.len() < span.blocks && time > span.start_of(blocks.len()) {
                tally.wait_until(span.start_of(blocks.len()));
                blocks.push(tally.take_totals());
            }
            let before = tally.current;
            tally.record(time, observation);
            if tally.current != before {
                stays.resize(tally.states.len(), Stays::default());
                stays[before].add(time - entered, short, by_departure);
                (entered, by_departure) = (time, !matches!(observation, Observation::Admitted(_)));
            }
        })?;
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

    /// The gain earned after the start-up.
    pub(super) fn settled_gain(&self) -> f64 {
        self.block_gains.iter().sum::<f64>() / self.blocks.len() as f64
    }

    /// For each state of the domain, whether the system certainly has room for it. Guessing the
    /// order of tied events can lead past a capacity.
    pub(super) fn has_room(&self, domain: &Domain) -> Vec<bool> {
        let (space, certain) = (&domain.space, self.stamps.certain.as_ref());
        let mut room: Vec<bool> = space
            .states()
            .map(|x| certain.is_none_or(|states| states.index_of(x).is_some()))
            .collect();
        for index in (0..space.len()).rev() {
            if room[index] {
                space.lower_neighbours(index).for_each(|(_, below)| room[below] = true);
            }
        }
        room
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
