//! Redundancy with cancel-on-complete, the paper's case study.

use qr_core::validate::{require_length, require_positive};
use qr_core::{
    Change, Event, ProductForm, QueueingSystem, RateFunction, Tail, Transition, Truncation, Usage,
    Weight,
};

use crate::layout::{join_word, word_microstates};
use crate::{Error, error, usage};

/// Each customer sends a replica to all its compatible servers, and leaves when one completes.
/// Each server works on its oldest replica.
#[derive(Clone, Debug)]
pub struct Redundancy {
    arrival_rates: Vec<f64>,
    abandonment_rates: Vec<f64>,
    server_rates: Vec<f64>,
    /// For each block of 64 servers, a bit mask per class.
    compatible: Vec<Vec<u64>>,
}

impl Redundancy {
    /// A system where `servers[i]` lists the servers of class `i`, as positions in `server_rates`.
    pub fn new(
        arrival_rates: impl Into<Vec<f64>>,
        server_rates: impl Into<Vec<f64>>,
        servers: &[impl AsRef<[usize]>],
    ) -> Result<Self, Error> {
        Self::new_with_abandonment(arrival_rates, server_rates, servers, vec![0.0; servers.len()])
    }

    /// As [`new`](Self::new), with each customer abandoning at its class's rate ζ, in service or not.
    pub fn new_with_abandonment(
        arrival_rates: impl Into<Vec<f64>>,
        server_rates: impl Into<Vec<f64>>,
        servers: &[impl AsRef<[usize]>],
        abandonment_rates: impl Into<Vec<f64>>,
    ) -> Result<Self, Error> {
        let (arrival_rates, server_rates) =
            (error::arrival_rates(arrival_rates)?, server_rates.into());
        require_length("the list of compatible servers", servers.len(), arrival_rates.len())?;
        require_positive("a server's rate", &server_rates)?;
        let abandonment_rates = error::abandonment_rates(abandonment_rates, arrival_rates.len())?;
        let mut compatible = vec![vec![0; arrival_rates.len()]; server_rates.len().div_ceil(64)];
        for (class, servers) in servers.iter().map(AsRef::as_ref).enumerate() {
            if servers.is_empty() && abandonment_rates[class] == 0.0 {
                return Err(Error::NeverLeaves { class });
            }
            for &server in servers {
                error::require_index("a server", server, server_rates.len())?;
                compatible[server / 64][class] |= 1 << (server % 64);
            }
        }
        Ok(Self { arrival_rates, abandonment_rates, server_rates, compatible })
    }

    /// The total rate of the servers in `mask`, within one block.
    #[inline]
    fn speed(&self, block: usize, mut mask: u64) -> f64 {
        let mut speed = 0.0;
        while mask != 0 {
            speed += self.server_rates[64 * block + mask.trailing_zeros() as usize];
            mask &= mask - 1;
        }
        speed
    }
}

/// The servers of one block that have a customer in a macrostate.
#[inline]
fn busy(masks: &[u64], counts: &[u32]) -> u64 {
    masks.iter().zip(counts).filter(|&(_, &count)| count > 0).fold(0, |busy, (mask, _)| busy | mask)
}

impl QueueingSystem for Redundancy {
    word_microstates!();

    fn usage(&self, word: &[u32], out: &mut Vec<Usage>) {
        for (masks, rates) in self.compatible.iter().zip(self.server_rates.chunks(64)) {
            let busy = word.iter().fold(0, |busy, &class| busy | masks[class as usize]);
            out.extend((0..rates.len()).map(|bit| usage::share((busy >> bit & 1) as f64, 1.0)));
        }
    }

    fn transitions(&self, word: &[u32], out: &mut Vec<Transition>) {
        join_word(&self.arrival_rates, out);
        for (block, masks) in self.compatible.iter().enumerate() {
            let mut busy = 0;
            for (position, &class) in word.iter().enumerate() {
                let taken = masks[class as usize] & !busy;
                if taken != 0 {
                    busy |= taken;
                    out.push(Transition::new(
                        Event::Completion(class as usize),
                        self.speed(block, taken),
                        Change::Remove(position),
                    ));
                }
            }
        }
        for (position, class) in word.iter().map(|&class| class as usize).enumerate() {
            if self.abandonment_rates[class] > 0.0 {
                out.push(Transition::new(
                    Event::Abandonment(class),
                    self.abandonment_rates[class],
                    Change::Remove(position),
                ));
            }
        }
    }
}

impl RateFunction for Redundancy {
    fn loads(&self) -> &[f64] {
        &self.arrival_rates
    }

    fn service_rate(&self, counts: &[u32]) -> f64 {
        self.compatible
            .iter()
            .enumerate()
            .map(|(block, masks)| self.speed(block, busy(masks, counts)))
            .sum()
    }

    fn abandonment_rate(&self, counts: &[u32], class: usize) -> f64 {
        self.abandonment_rates[class] * f64::from(counts[class])
    }
}

impl ProductForm for Redundancy {
    fn rate_function(&self) -> Option<&dyn RateFunction> {
        Some(self)
    }

    /// A server is busy whenever one of its classes is present, as it is throughout a cell of a tail.
    fn mean_usage(&self, truncation: &Truncation<'_>, tail: Option<&Tail>) -> Option<Vec<Usage>> {
        let kept = truncation.space.states().zip(truncation.weights.iter().copied());
        let cells = tail.and_then(Tail::cells).unwrap_or_default();
        let law = kept.chain(cells.iter().map(|cell| (&cell.example[..], cell.mass)));
        let (mut sum, mut working) = (Weight::ZERO, vec![Weight::ZERO; self.server_rates.len()]);
        for (counts, weight) in law {
            sum += weight;
            for (block, masks) in self.compatible.iter().enumerate() {
                let mut mask = busy(masks, counts);
                while mask != 0 {
                    working[64 * block + mask.trailing_zeros() as usize] += weight;
                    mask &= mask - 1;
                }
            }
        }
        Some(working.iter().map(|weight| usage::share(weight.over(sum), 1.0)).collect())
    }

    /// At best, every server works on its most valuable class.
    fn completion_ceiling(&self, amounts: &[f64]) -> Option<f64> {
        let best = |server: usize| {
            let compatible = self.compatible[server / 64]
                .iter()
                .zip(amounts)
                .filter(|&(mask, _)| mask >> (server % 64) & 1 == 1);
            compatible.map(|(_, &amount)| amount).fold(0.0, f64::max)
        };
        Some(self.server_rates.iter().enumerate().map(|(server, rate)| rate * best(server)).sum())
    }
}
