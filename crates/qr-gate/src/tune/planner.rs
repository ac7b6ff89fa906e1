//! From each window to the next rule. This runs off the gate's lock.

use super::change::{Change, Changes};
use super::clumps::Clumps;
use super::explanation::{ClassEstimates, Estimates};
use super::observer::{Departure, Limits, Window};
use super::quickest::Quickest;
use super::rates::{Memory, Rates};
use super::solve::Model;
use super::speed::{Caution, Evidence, Speed};
use super::stays::Stays;
use super::worth::Worth;

/// The memory of the speed, and the part of it that outlives a change.
const SPEED: Memory = Memory { seconds: 20.0, events: [1_500.0, 200_000.0] };
const AFTER_CHANGE: f64 = 0.1;
/// Where completions come in clumps, a band is held for this part of a mean stay.
const HOLD: f64 = 0.3;
/// Up to this load, thresholds are raised to a level that is this rare.
const CALM_LOAD: f64 = 0.75;
const RARE: f64 = 1e-6;
/// The part of the gain that is given up to refuse fewer.
const SLACK: f64 = 0.004;
/// The part of the speed that is taken to be lost each time that stays grow by a factor of `e`.
/// This keeps the level near the knee where nothing else does.
const CROWDING: f64 = 0.02;
/// Thresholds swing by this part, so that the slope of the speed stays in sight.
const SWING: f64 = 0.08;
/// A swing lasts this many stays. It dips further by this many times the part that times out.
const SWING_STAYS: f64 = 14.0;
const DIP: f64 = 3.0;
/// In each turnover, a threshold may fall by this part of the level. One that refuses at least
/// the part `BINDING` may rise by this part.
const FALL: f64 = 0.4;
const RISE: f64 = 0.2;
const BINDING: f64 = 0.02;
/// Thresholds fall to the floor while this part of the last `FUTILE_OF` departures had timed out.
/// The server may still be working on those, and so few complete that the fit is blind.
const FUTILE: f64 = 0.6;
const FUTILE_OF: f64 = 20.0;
/// The first plan waits for no more arrivals than this.
const COLD_ARRIVALS: f64 = 2_000.0;
/// A class aims at this part of its `max_blocking`, and may count for `e^MOST_DEBT` times its worth.
const AIM: f64 = 0.85;
const MOST_DEBT: f64 = 10.0;

#[derive(Debug)]
struct Class {
    worth: Worth,
    stays: Stays,
    /// It grows with each refusal past the class's limit.
    debt: f64,
    /// Its threshold before the swing, and the part of its recent tries that were refused.
    below: f64,
    refusing: f64,
}

/// The gate has nothing to plan from, or its sums have gone wrong.
#[derive(Debug)]
pub(super) struct Failure;

#[derive(Debug)]
pub(super) struct Planner {
    classes: Vec<Class>,
    floor: u32,
    ceiling: u32,
    rates: Rates,
    evidence: Evidence,
    changes: Changes,
    clumps: Clumps,
    /// `None` until the first plan.
    speed: Option<Speed>,
    arrived: f64,
    /// The mean stay of those who have lately left.
    usual_stay: f64,
    quickest: Quickest,
    /// How far the swing has gone, in cycles.
    phase: f64,
    /// The part of recent requests that were abandoned after a long stay.
    timing_out: f64,
    /// The part of the very latest that were abandoned after half their deadline.
    futile: f64,
    /// The level that the ages of those in flight have caught up with.
    settled_level: f64,
}

impl Planner {
    pub(super) fn new(worths: &[Worth], floor: u32, ceiling: u32) -> Self {
        let class = |&worth| Class {
            worth,
            stays: Stays::new(),
            debt: 0.0,
            below: f64::INFINITY,
            refusing: 0.0,
        };
        Self {
            classes: worths.iter().map(class).collect(),
            floor,
            ceiling,
            rates: Rates::new(worths.len()),
            evidence: Evidence::like(&Window::new(worths.len(), ceiling)),
            changes: Changes::new(),
            clumps: Clumps::default(),
            speed: None,
            arrived: 0.0,
            usual_stay: 0.0,
            quickest: Quickest::new(),
            phase: 0.0,
            timing_out: 0.0,
            futile: 0.0,
            settled_level: 0.0,
        }
    }

    pub(super) fn limits(&self) -> Limits {
        let deadlines = self.classes.iter().map(|class| class.worth.deadline);
        let deadline = deadlines.filter(|own| own.is_finite()).fold(0.0, f64::max);
        let long = (10.0 * self.usual_stay).max(deadline);
        let long = if long > 0.0 { long } else { f64::INFINITY };
        let hold = self.clumps.strength() * HOLD * self.usual_stay;
        Limits { gap: long.max(0.1), stay: (4.0 * long).max(5.0), hold }
    }

    /// The next thresholds, or `None` while the first rule should stay.
    pub(super) fn plan(&mut self, window: &mut Window) -> Result<Option<Vec<u32>>, Failure> {
        if window.seconds <= 0.0 {
            return Err(Failure);
        }
        self.learn(window);
        if self.speed.is_none() && !self.has_seen_enough(window) {
            return Ok(None);
        }
        let speed = self.evidence.fit(self.ceiling, self.caution());
        if !speed.each.iter().chain(&speed.work).all(|&own| own > 0.0 && own.is_finite()) {
            return Err(Failure);
        }
        // Just after a change the speed is far off, and so would the ratios be.
        for departure in window.departures.iter().filter(|_| self.changes.is_settled()) {
            let mean = speed.stay(departure.class, departure.level);
            self.classes[departure.class].stays.add(departure, mean);
        }
        self.classes.iter_mut().for_each(|class| class.stays.settle());
        self.quickest.update(window, self.evidence.mean_work(&speed));
        let model = self.model(&speed);
        self.speed = Some(speed);
        if !model.earnings.iter().chain(&model.loads).all(|own| own.is_finite()) {
            return Err(Failure);
        }
        Ok(Some(self.thresholds(&model, window)))
    }

    fn learn(&mut self, window: &mut Window) {
        self.rates.add(window);
        self.clumps.add(window);
        self.allow_for_ages(window);
        let change = self.changes.notice(window, self.speed.as_ref(), self.caution().dispersion);
        if change == Some(Change::Slower) {
            self.quickest.forget();
        }
        self.quickest.count(window);
        let kept = change.map_or(SPEED.kept(window.seconds, window.completed()), |_| AFTER_CHANGE);
        self.evidence.add(window, kept);

        let count = window.departures.len() as f64;
        let stays: f64 = window.departures.iter().map(|departure| departure.seconds).sum();
        let before = if self.usual_stay > 0.0 { 200.0 } else { 1e-9 };
        self.usual_stay = (self.usual_stay * before + stays) / (before + count);
        let is_timeout = |own: &&Departure| !own.is_completed && own.seconds > self.usual_stay;
        let timeouts = window.departures.iter().filter(is_timeout).count() as f64;
        self.timing_out = (self.timing_out * 500.0 + timeouts) / (500.0 + count);
        for own in &window.departures {
            let is_long = own.seconds > 0.5 * self.classes[own.class].worth.deadline;
            self.futile += (f64::from(is_long && !own.is_completed) - self.futile) / FUTILE_OF;
        }
        self.phase = (self.phase
            + (window.seconds / (SWING_STAYS * self.usual_stay).max(2.0)).min(0.25))
        .fract();

        for (class, counts) in self.classes.iter_mut().zip(&window.classes) {
            self.arrived += counts.arrived;
            class.refusing = (class.refusing * 50.0 + counts.refused) / (50.0 + counts.arrived);
            if let Some(limit) = class.worth.max_blocking {
                let allowed = (AIM * limit).max(1e-4);
                let excess = (counts.refused - allowed * counts.arrived) / (5.0 + 500.0 * allowed);
                class.debt = (class.debt + excess).clamp(0.0, MOST_DEBT);
            }
        }
    }

    /// Under a heavy tail, new requests complete sooner than old ones. So completions run ahead of
    /// the speed after the level has risen, and lag after it has fallen, which would read as a
    /// speed that rises with the level. Each one more in flight brings `(cv² − 1) / 2` completions
    /// forward, over about `(cv² + 1) / 2` turnovers. This takes those out again.
    fn allow_for_ages(&mut self, window: &mut Window) {
        let (level, spread) = (window.mean_level(), self.spread().max(1.0));
        let kept = (-window.turnover() * 2.0 / (spread + 1.0)).exp();
        self.settled_level = level + (self.settled_level - level) * kept;
        let youth = (spread - 1.0) / (spread + 1.0) * (1.0 - self.settled_level / level.max(1e-9));
        let factor = (1.0 + youth).max(0.3).recip();
        window.exposure.completed.iter_mut().for_each(|completed| *completed *= factor);
        window.classes.iter_mut().for_each(|class| class.completed *= factor);
    }

    /// While a service fills from empty, long requests pile up much as they do under overload. So
    /// the first plan waits until the level has turned over a few times, or stays near a deadline.
    fn has_seen_enough(&self, window: &Window) -> bool {
        let is_slow = |((seconds, left), class): ((f64, f64), &Class)| {
            seconds > 0.5 * class.worth.deadline * (left + 10.0)
        };
        self.evidence.completed() >= 8.0 * f64::from(window.level) + 50.0
            || self.arrived >= COLD_ARRIVALS
            || self.evidence.stays().zip(&self.classes).any(is_slow)
    }

    fn model(&self, speed: &Speed) -> Model {
        let rate = |(class, work): (&Class, &f64)| class.worth.at_best().max(0.0) / work;
        let best_rate = self.classes.iter().zip(&speed.work).map(rate).fold(0.0, f64::max);
        let bonus = |class: &Class| 0.01 * best_rate * class.debt.exp_m1();
        let bonuses: Vec<f64> = self.classes.iter().map(bonus).collect();
        let mut earnings = Vec::with_capacity(speed.reach() * self.classes.len());
        let mut last = f64::INFINITY;
        for &each in &speed.each[1..] {
            // Levels whose speeds are within 1% of each other share a row.
            if (each / last - 1.0).abs() < 0.01 {
                earnings.extend_from_within(earnings.len() - self.classes.len()..);
                continue;
            }
            last = each;
            for ((class, work), bonus) in self.classes.iter().zip(&speed.work).zip(&bonuses) {
                let (value, on_time) = class.stays.value(&class.worth, work / each);
                earnings.push(value / work + bonus * on_time);
            }
        }
        let crowded = |level| speed.total(level) * speed.each[level].powf(CROWDING);
        Model {
            loads: self.rates.values().zip(&speed.work).map(|(rate, work)| rate * work).collect(),
            speeds: (0..=speed.reach()).map(crowded).collect(),
            earnings,
        }
    }

    /// The model's thresholds, raised in a calm, limited in their steps, and swung.
    ///
    /// Those who are stuck hold permits but do no work, so each threshold is raised by their number.
    fn thresholds(&mut self, model: &Model, window: &Window) -> Vec<u32> {
        let peak = model.speeds.iter().copied().fold(0.0, f64::max);
        let load: f64 = model.loads.iter().sum();
        let least = if load <= CALM_LOAD * peak { model.rare_level(load, RARE) } else { 0 };
        let (level, stays) = (f64::from(window.level), window.seconds / self.usual_stay.max(0.05));
        let turnover = window.turnover();
        let fall = (-FALL * turnover).exp();
        let rise = (RISE * stays.max(turnover)).min(0.7).exp();
        let wave = (std::f64::consts::TAU * self.phase).sin();
        let dip = if wave < 0.0 { (DIP * self.timing_out).min(0.6) } else { 0.0 };
        let adjust = |(best, class): (u32, &mut Class)| {
            let best = if class.worth.at_best() >= 0.0 { best.max(least) } else { best };
            let best = f64::from(if self.futile > FUTILE { 0 } else { best }.max(self.floor));
            class.below = if best < class.below {
                best.max(class.below.min(level) * fall)
            } else if class.refusing > BINDING {
                best.min(class.below.max(level) * rise)
            } else {
                best
            };
            let swing = wave * (SWING + dip) * class.below;
            let swing = if wave > 0.7 { swing.max(1.0) } else { swing };
            let below = (class.below + swing).round() as u32;
            below.max(self.floor).saturating_add(window.stuck).min(self.ceiling)
        };
        let best = model.thresholds(SLACK);
        best.into_iter().zip(&mut self.classes).map(adjust).collect()
    }

    /// The square of the coefficient of variation of the stays, as a mean over those in flight.
    fn spread(&self) -> f64 {
        let loads = || self.evidence.stays().map(|(seconds, _)| seconds);
        let spread = loads().zip(&self.classes).map(|(load, class)| load * class.stays.spread());
        spread.sum::<f64>() / loads().sum::<f64>()
    }

    fn caution(&self) -> Caution {
        Caution { dispersion: 1.2 * self.spread().max(1.0), quickest: self.quickest.seconds() }
    }

    /// What the last plan rested on.
    pub(super) fn estimates(&self, names: &[String]) -> Option<Estimates> {
        let speed = self.speed.as_ref()?;
        let describe = |((name, arrival_rate), &mean_work): ((&String, f64), &f64)| {
            ClassEstimates { name: name.clone(), arrival_rate, mean_work }
        };
        let classes = names.iter().zip(self.rates.values()).zip(&speed.work).map(describe);
        Some(Estimates::new(
            speed,
            classes.collect(),
            self.evidence.completed(),
            self.evidence.levels(),
        ))
    }
}
