//! The two simple microstates: a word of classes, and a count for each class.

use qr_core::{Change, Event, Transition};

/// The items of `QueueingSystem` that every model with words for microstates shares.
macro_rules! word_microstates {
    () => {
        fn arrival_rates(&self) -> &[f64] {
            &self.arrival_rates
        }
        fn empty(&self) -> Vec<u32> {
            Vec::new()
        }
        fn count(&self, word: &[u32], counts: &mut [u32]) {
            word.iter().for_each(|&class| counts[class as usize] += 1);
        }
        fn microstates_in(&self, counts: &[u32]) -> Option<f64> {
            Some($crate::layout::words_with(counts))
        }
        fn service(&self) -> Option<qr_core::Service> {
            Some(qr_core::Service::InOrder)
        }
    };
}

/// The items of `QueueingSystem` that every model whose microstate is its macrostate shares.
macro_rules! count_microstates {
    () => {
        fn arrival_rates(&self) -> &[f64] {
            &self.arrival_rates
        }
        fn empty(&self) -> Vec<u32> {
            vec![0; self.arrival_rates.len()]
        }
        fn count(&self, state: &[u32], counts: &mut [u32]) {
            counts.copy_from_slice(state);
        }
        fn microstates_in(&self, _counts: &[u32]) -> Option<f64> {
            Some(1.0)
        }
    };
}

/// Implements `ProductForm` for a model that is its own `RateFunction`.
macro_rules! own_rate_function {
    ($model:ty) => {
        impl qr_core::ProductForm for $model {
            fn rate_function(&self) -> Option<&dyn qr_core::RateFunction> {
                Some(self)
            }
        }
    };
}

pub(crate) use {count_microstates, own_rate_function, word_microstates};

/// The binomial coefficient `(a + b)! / (a! b!)`; infinite once it passes `f64`.
pub(crate) fn interleavings(a: u64, b: u64) -> f64 {
    let (small, large) = (a.min(b).min(2000), a.max(b) as f64);
    (1..=small).fold(1.0, |ways, k| ways * (large + k as f64) / k as f64)
}

/// The multinomial coefficient.
pub(crate) fn words_with(counts: &[u32]) -> f64 {
    let step = |(ways, placed): (f64, u64), &count: &u32| {
        (ways * interleavings(placed, count.into()), placed + u64::from(count))
    };
    counts.iter().fold((1.0, 0), step).0
}

/// An arrival of each class, at the back of the word.
pub(crate) fn join_word(arrival_rates: &[f64], out: &mut Vec<Transition>) {
    let arrival =
        |(class, &rate)| Transition::new(Event::Arrival(class), rate, Change::Push(class as u32));
    out.extend(arrival_rates.iter().enumerate().map(arrival));
}

/// An arrival and a completion for each class, when every customer is served at `speed`.
pub(crate) fn serve_counts(
    arrival_rates: &[f64],
    service_rates: &[f64],
    counts: &[u32],
    speed: f64,
    out: &mut Vec<Transition>,
) {
    for (class, &count) in counts.iter().enumerate() {
        out.push(Transition::new(
            Event::Arrival(class),
            arrival_rates[class],
            Change::Increment(class),
        ));
        let rate = service_rates[class] * f64::from(count) * speed;
        out.push(Transition::new(Event::Completion(class), rate, Change::Decrement(class)));
    }
}
