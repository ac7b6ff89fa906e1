//! Who comes, and when: Poisson arrivals whose rates follow a cycle of periods.

use std::sync::Arc;

use qr_core::validate::{require, require_length, require_non_negative, require_positive};
use qr_core::{Customers, Period};

use super::calendar::Source;
use super::customer::{Attempt, Customer, Fate};
use super::laws::Sampler;
use super::retries::Retries;
use crate::{Error, Random};

/// The arrivals, and the staffing, of one period.
#[derive(Debug)]
struct Stretch {
    /// When it ends, from the start of the cycle.
    end: f64,
    servers: f64,
    /// The arrival rate of each class and those before it.
    cumulative_rates: Vec<f64>,
    total_rate: f64,
}

#[derive(Debug)]
struct Needs {
    service: Sampler,
    patience: Sampler,
    priority: i32,
}

/// A cycle of periods, and the laws of each class.
#[derive(Debug)]
pub(crate) struct Demand {
    periods: Vec<Stretch>,
    /// Empty for a Markov chain, which draws its own times.
    needs: Vec<Needs>,
    retries: Retries,
    /// Each class's arrival rate, averaged over the cycle.
    mean_rates: Vec<f64>,
}

impl Demand {
    /// The steady arrivals of a Markov chain.
    pub(super) fn steady(rates: &[f64]) -> Result<Self, Error> {
        require_positive("an arrival rate", rates)?;
        Self::arrivals(rates.len(), &[Period::new(1.0, 0.0, rates)])
    }

    pub(super) fn new(classes: &[Customers], periods: &[Period]) -> Result<Self, Error> {
        let needs = |class: &Customers| {
            Ok(Needs {
                service: Sampler::new(&class.service)?,
                patience: class.patience.as_ref().map_or(Ok(Sampler::NEVER), Sampler::new)?,
                priority: class.priority,
            })
        };
        let needs = classes.iter().map(needs).collect::<Result<_, Error>>()?;
        Ok(Self {
            needs,
            retries: Retries::new(classes)?,
            ..Self::arrivals(classes.len(), periods)?
        })
    }

    fn arrivals(classes: usize, periods: &[Period]) -> Result<Self, Error> {
        require(classes > 0, "the number of classes", 0.0, "at least 1")?;
        require(!periods.is_empty(), "the number of periods", 0.0, "at least 1")?;
        let (mut stretches, mut arrivals, mut end) = (Vec::new(), vec![0.0; classes], 0.0);
        for Period { length, servers, arrival_rates, .. } in periods {
            require_positive("the length of a period", &[*length])?;
            require(
                (0.0..=4e9).contains(servers),
                "a number of servers",
                *servers,
                "from 0 to 4e9",
            )?;
            require_length("a period's list of arrival rates", arrival_rates.len(), classes)?;
            require_non_negative("an arrival rate", arrival_rates)?;
            end += length;
            let (mut cumulative_rates, mut total_rate) = (Vec::new(), 0.0);
            for (sum, rate) in arrivals.iter_mut().zip(arrival_rates) {
                *sum += rate * length;
                total_rate += rate;
                cumulative_rates.push(total_rate);
            }
            stretches.push(Stretch { end, servers: *servers, cumulative_rates, total_rate });
        }
        let mean_rates: Vec<f64> = arrivals.iter().map(|sum| sum / end).collect();
        require_positive("the total arrival rate", &[mean_rates.iter().sum()])?;
        Ok(Self { periods: stretches, needs: Vec::new(), retries: Retries::default(), mean_rates })
    }

    pub(crate) fn periods(&self) -> usize {
        self.periods.len()
    }

    /// Whether nothing changes with time, so that a run may end anywhere.
    pub(crate) fn is_steady(&self) -> bool {
        matches!(&self.periods[..], [only] if only.servers.fract() == 0.0)
    }

    pub(crate) fn cycle_length(&self) -> f64 {
        self.periods[self.periods.len() - 1].end
    }

    pub(crate) fn mean_rates(&self) -> &[f64] {
        &self.mean_rates
    }

    pub(crate) fn total_rate(&self) -> f64 {
        self.mean_rates.iter().sum()
    }

    pub(super) fn servers(&self, period: usize) -> f64 {
        self.periods[period].servers
    }

    pub(crate) fn has_retries(&self) -> bool {
        !self.retries.is_empty()
    }

    fn period_at(&self, time: f64) -> usize {
        let Some(last) = self.periods.len().checked_sub(1).filter(|&last| last > 0) else {
            return 0;
        };
        let within = time.rem_euclid(self.cycle_length());
        self.periods.partition_point(|period| period.end <= within).min(last)
    }

    /// When a period of a cycle ends.
    pub(super) fn end(&self, cycle: u64, period: usize) -> f64 {
        cycle as f64 * self.cycle_length() + self.periods[period].end
    }
}

/// A burst of arrivals that ends at time 0.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Surge {
    pub(crate) length: f64,
    /// The period whose mix of classes and servers it has, and the factor on that period's rates.
    pub(crate) period: usize,
    pub(crate) factor: f64,
}

/// The endless stream of customers that a seed draws from a [`Demand`].
#[derive(Clone, Debug)]
pub(crate) struct Arrivals {
    demand: Arc<Demand>,
    random: Random,
    now: f64,
    drawn: u64,
    cycle: u64,
    period: usize,
    period_end: f64,
    /// The factor on the rates, during a surge.
    surge: Option<f64>,
    /// Seeds the retries.
    seed: u64,
}

impl Arrivals {
    pub(crate) fn new(demand: Arc<Demand>, random: Random) -> Self {
        let (period_end, seed) = (Self::first_end(&demand), random.clone().bits());
        Self {
            demand,
            random,
            now: 0.0,
            drawn: 0,
            cycle: 0,
            period: 0,
            period_end,
            surge: None,
            seed,
        }
    }

    /// The same, after a `surge`.
    pub(super) fn after(self, Surge { length, period, factor }: Surge) -> Self {
        Self { now: -length, period, period_end: 0.0, surge: Some(factor), ..self }
    }

    fn first_end(demand: &Demand) -> f64 {
        if demand.periods() == 1 { f64::INFINITY } else { demand.end(0, 0) }
    }

    /// Moves on until the integral of the arrival rate reaches an exponential amount.
    #[inline]
    fn move_to_arrival(&mut self) {
        let mut left = self.random.quick_exponential();
        loop {
            let rate = self.demand.periods[self.period].total_rate * self.surge.unwrap_or(1.0);
            let expected = rate * (self.period_end - self.now);
            if left < expected {
                self.now += left / rate;
                return;
            }
            (left, self.now) = (left - expected, self.period_end);
            if self.surge.take().is_some() {
                (self.period, self.period_end) = (0, Self::first_end(&self.demand));
                continue;
            }
            self.period = (self.period + 1) % self.demand.periods();
            self.cycle += u64::from(self.period == 0);
            self.period_end = self.demand.end(self.cycle, self.period);
        }
    }
}

impl Source for Arrivals {
    #[inline]
    fn comes_back(&mut self, fate: &Fate) -> Option<Attempt> {
        let Demand { needs, retries, .. } = &*self.demand;
        let service = |random: &mut Random| needs[fate.customer.class].service.draw(random);
        let patience = |random: &mut Random| needs[fate.customer.class].patience.draw(random);
        let attempt = retries.after(fate, self.seed, service, patience)?;
        Some(Attempt { period: self.demand.period_at(attempt.customer.arrival), ..attempt })
    }

    #[inline]
    fn next_attempt(&mut self) -> Option<Attempt> {
        self.move_to_arrival();
        let Stretch { cumulative_rates, total_rate, .. } = &self.demand.periods[self.period];
        // Rounding could make this the total, which is past the last class.
        let point = (self.random.uniform() * total_rate).min(total_rate.next_down());
        let class = cumulative_rates.partition_point(|&rate| rate <= point);
        let draw = self.random.uniform();
        let mut customer =
            Customer { id: self.drawn, arrival: self.now, class, ..Customer::default() };
        let mut seed = 0;
        self.drawn += 1;
        match self.demand.needs.get(class) {
            Some(needs) => {
                customer.priority = needs.priority;
                customer.service = needs.service.draw(&mut self.random);
                customer.patience = needs.patience.draw(&mut self.random);
            }
            None => seed = self.random.bits(),
        }
        Some(Attempt { customer, period: self.period, draw, seed })
    }
}
