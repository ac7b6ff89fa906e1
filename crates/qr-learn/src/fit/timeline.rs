//! The events of a log, in the order of their stamps.

use rayon::slice::ParallelSliceMut;

use crate::{Error, Log, Observation, Outcome, Row};

/// The rows between two looks for an interruption.
const STRETCH: usize = 1 << 14;

pub(super) struct Timeline<'a> {
    rows: &'a [Row],
    /// The time and class of each exit after a stay, and whether it is an abandonment.
    exits: Vec<(f64, u32, bool)>,
    /// Whether arrivals are matched on the spot.
    pub(super) market: bool,
}

fn instant(row: &Row) -> bool {
    row.outcome() == Outcome::Completed && row.end() == row.arrival()
}

impl<'a> Timeline<'a> {
    pub(super) fn new(log: &'a Log) -> Self {
        let stayed =
            log.rows.iter().filter(|row| row.end() > row.arrival() && row.end().is_finite());
        let mut exits: Vec<(f64, u32, bool)> = stayed
            .map(|row| (row.end(), row.class() as u32, row.outcome() == Outcome::Abandoned))
            .collect();
        exits.par_sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then((a.1, a.2).cmp(&(b.1, b.2))));

        // In a matching market, whoever completes on arrival takes a partner along. Elsewhere a stay
        // of no length is only a coarse clock, and seldom falls on another exit.
        let paired =
            |row: &Row| exits.binary_search_by(|exit| exit.0.total_cmp(&row.arrival())).is_ok();
        let sample: Vec<&Row> = log.rows.iter().filter(|row| instant(row)).take(10_000).collect();
        let completed = log.rows.iter().filter(|row| row.outcome() == Outcome::Completed).count();
        let halves = 20 * log.rows.iter().filter(|row| instant(row)).count() >= 9 * completed;
        let market =
            halves && 10 * sample.iter().filter(|row| paired(row)).count() >= 9 * sample.len();

        Self { rows: &log.rows, exits, market }
    }

    /// At one instant, earlier customers leave before new ones arrive. Returns the fraction of
    /// events that share their time with the one before, matches aside.
    pub(super) fn play(&self, mut listener: impl FnMut(f64, Observation)) -> Result<f64, Error> {
        let (mut last, mut ties, mut events) = ((f64::NAN, false), 0.0, 0.0);
        let mut hear = |time: f64, event: Observation| {
            (ties, events) = (ties + f64::from(time == last.0 && !last.1), events + 1.0);
            last = (time, matches!(event, Observation::Matched(_)));
            listener(time, event);
        };
        let leaving = |class: usize, abandoned: bool| {
            if abandoned { Observation::Abandoned(class) } else { Observation::Completed(class) }
        };
        let (mut exits, market) = (self.exits.iter().peekable(), self.market);
        for (number, row) in self.rows.iter().enumerate() {
            if number % STRETCH == 0 {
                qr_core::checkpoint()?;
            }
            let matched = market && instant(row);
            while let Some(&(time, class, abandoned)) =
                exits.next_if(|exit| exit.0 < row.arrival() || (exit.0 == row.arrival() && !market))
            {
                hear(time, leaving(class as usize, abandoned));
            }
            match row.outcome() {
                Outcome::Rejected => hear(row.arrival(), Observation::Rejected(row.class())),
                _ if matched => {
                    hear(row.arrival(), Observation::Matched(row.class()));
                    if let Some(&(time, class, _)) =
                        exits.next_if(|exit| exit.0 == row.arrival() && !exit.2)
                    {
                        hear(time, Observation::Completed(class as usize));
                    }
                }
                _ => {
                    hear(row.arrival(), Observation::Admitted(row.class()));
                    if row.end() == row.arrival() {
                        hear(row.end(), leaving(row.class(), row.outcome() == Outcome::Abandoned));
                    }
                }
            }
        }
        Ok(ties / events)
    }
}
