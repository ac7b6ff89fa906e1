//! One staffing for each period, from the slots that a log spent in it.

use qr_log::Records;
use qr_log::infer::{Reading, Staffing, Timeline};

use super::findings::Findings;
use super::measured::Measured;

/// The staffing is taken as fixed if this share of the slots agree on it.
const AGREEMENT: f64 = 0.95;
/// The staffing of each period and of the whole log.
pub(super) struct Staff {
    pub(super) periods: Vec<Measured>,
    pub(super) whole: Measured,
    pub(super) is_fixed: bool,
    pub(super) delay: f64,
}

impl Staff {
    pub(super) fn fixed(whole: Measured, timeline: &Timeline) -> Self {
        Self { periods: vec![whole; timeline.periods().len()], whole, is_fixed: true, delay: 0.0 }
    }

    pub(super) fn inferred(records: &Records, timeline: &Timeline, findings: &Findings) -> Self {
        if let Some(servers) = findings.servers {
            return Self::fixed(servers, timeline);
        }
        let Staffing { readings, delay, .. } = Staffing::new(records, timeline, &findings.timeouts);
        if let Some(whole) = agreed(&readings) {
            return Self { delay, ..Self::fixed(whole, timeline) };
        }
        let mut by_period = vec![Vec::new(); timeline.periods().len()];
        for (slot, reading) in timeline.slots().iter().zip(readings) {
            by_period[slot.period].push(reading);
        }
        let periods = by_period.iter().map(|slots| pooled(slots)).collect();
        Self { periods, whole: pooled(&by_period.concat()), is_fixed: false, delay }
    }
}

/// The one staffing that nearly all slots show, if there is one. The first slot and the last may
/// lack customers who came before the log, or had not left by its end.
fn agreed(readings: &[Reading]) -> Option<Measured> {
    let ends = usize::from(readings.len() > 2);
    let inner = &readings[ends..readings.len() - ends];
    let most = readings.iter().map(|reading| reading.peak).fold(1.0, f64::max);
    if readings.iter().all(|reading| reading.answers == 0) {
        return Some(Measured::new(most, [most, f64::INFINITY]));
    }
    let servers = inner.iter().max_by_key(|reading| reading.answers)?.servers.round();
    let says = |reading: &&Reading| reading.answers > 0 || reading.servers != servers;
    let agrees = |reading: &&Reading| (reading.servers - servers).abs() < 0.25;
    let [agreeing, all] =
        [inner.iter().filter(says).filter(agrees).count(), inner.iter().filter(says).count()];
    (all > 0 && agreeing as f64 >= AGREEMENT * all as f64)
        .then(|| Measured::new(servers, [servers; 2]))
}

/// The mean of all the readings of some slots. Those of one slot are alike, so the interval comes
/// from the spread between slots, where there are several.
fn pooled(slots: &[Reading]) -> Measured {
    let read: Vec<&Reading> = slots.iter().filter(|slot| slot.answers > 0).collect();
    let answers: f64 = read.iter().map(|slot| slot.answers as f64).sum();
    let servers = read.iter().map(|slot| slot.answers as f64 * slot.servers).sum::<f64>() / answers;
    match read[..] {
        [] => {
            let most = |of: fn(&Reading) -> f64| slots.iter().map(of).fold(0.0, f64::max);
            Measured::new(most(|slot| slot.servers), [most(|slot| slot.peak), f64::INFINITY])
        }
        [only] => Measured::around(servers, (only.variance / answers).sqrt(), only.answers),
        _ => {
            let square = |slot: &&Reading| (slot.answers as f64 * (slot.servers - servers)).powi(2);
            let (squares, count) = (read.iter().map(square).sum::<f64>(), read.len() as f64);
            Measured::around(
                servers,
                (squares * count / (count - 1.0)).sqrt() / answers,
                read.len(),
            )
        }
    }
}
