//! Identical servers, first come, first served.

use qr_core::validate::{require, require_non_negative, require_positive};
use qr_core::{
    Change, Discipline, Event, Pool, QueueingSystem, RateFunction, Transition, Usage, total,
};

use crate::layout::{join_word, own_rate_function, word_microstates};
use crate::{Error, error, usage};

/// The M/M/c queue with classes: Erlang C; Erlang A with abandonment; Erlang B with a total
/// capacity equal to the number of servers.
#[derive(Clone, Debug)]
pub struct MultiServer {
    arrival_rates: Vec<f64>,
    servers: u32,
    service_rate: f64,
    abandonment_rate: f64,
}

impl MultiServer {
    /// A queue whose `servers` each work at `service_rate`, whatever the class.
    pub fn new(
        arrival_rates: impl Into<Vec<f64>>,
        servers: u32,
        service_rate: f64,
    ) -> Result<Self, Error> {
        require(servers > 0, "the number of servers", 0.0, "at least 1")?;
        require_positive("the service rate", &[service_rate])?;
        Ok(Self {
            arrival_rates: error::arrival_rates(arrival_rates)?,
            servers,
            service_rate,
            abandonment_rate: 0.0,
        })
    }

    /// Lets each waiting customer abandon at `rate`. Customers in service stay.
    pub fn with_abandonment(self, rate: f64) -> Result<Self, Error> {
        require_non_negative("the abandonment rate", &[rate])?;
        Ok(Self { abandonment_rate: rate, ..self })
    }
}

impl QueueingSystem for MultiServer {
    word_microstates!();

    fn pool(&self) -> Option<Pool> {
        let Self { servers, service_rate, abandonment_rate, ref arrival_rates } = *self;
        Pool::new(
            Discipline::FirstCome { servers, service_rate, abandonment_rate },
            arrival_rates,
            arrival_rates,
        )
        .ok()
    }

    fn usage(&self, word: &[u32], out: &mut Vec<Usage>) {
        out.push(usage::share(word.len() as f64, self.servers.into()));
    }

    fn usage_from_means(&self, throughputs: &[f64], _numbers: &[f64]) -> Option<Vec<Usage>> {
        let busy = throughputs.iter().sum::<f64>() / self.service_rate;
        Some(vec![usage::share(busy, self.servers.into())])
    }

    fn transitions(&self, word: &[u32], out: &mut Vec<Transition>) {
        join_word(&self.arrival_rates, out);
        let leaving = if self.abandonment_rate > 0.0 { word.len() } else { self.servers as usize };
        out.extend(word.iter().take(leaving).enumerate().map(|(position, &class)| {
            let (event, rate) = if position < self.servers as usize {
                (Event::Completion(class as usize), self.service_rate)
            } else {
                (Event::Abandonment(class as usize), self.abandonment_rate)
            };
            Transition::new(event, rate, Change::Remove(position))
        }));
    }
}

impl RateFunction for MultiServer {
    fn loads(&self) -> &[f64] {
        &self.arrival_rates
    }

    fn service_rate(&self, counts: &[u32]) -> f64 {
        self.service_rate * total(counts).min(self.servers.into()) as f64
    }

    /// All the words of a macrostate are equally likely, so a class has its share of the waiting room.
    fn abandonment_rate(&self, counts: &[u32], class: usize) -> f64 {
        let present = total(counts);
        let waiting = present.saturating_sub(self.servers.into()) as f64;
        self.abandonment_rate * waiting * f64::from(counts[class]) / present.max(1) as f64
    }
}

own_rate_function!(MultiServer);
