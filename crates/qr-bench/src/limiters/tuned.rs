//! The tuning gate at the door of a run, under that run's clock.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use qr_gate::{Gate, InputError, Permit, Tuning};

use super::run::{Answer, Door};
use super::services::Service;

pub(super) struct Tuned {
    gate: Gate,
    nanos: Arc<AtomicU64>,
    names: Vec<String>,
    permits: Vec<Option<Permit>>,
}

impl Tuned {
    pub(super) fn new(service: &Service) -> Result<Self, InputError> {
        let nanos = Arc::new(AtomicU64::new(0));
        let read = nanos.clone();
        let gate = Gate::tuning(Tuning::from_toml(service.rewards_file())?)
            .with_clock(move || Duration::from_nanos(read.load(Relaxed)))
            .build();
        Ok(Self { names: gate.rule().class_names().into(), gate, nanos, permits: Vec::new() })
    }
}

impl Door for Tuned {
    fn arrive(&mut self, now: f64, slot: usize, class: usize) -> Answer {
        self.nanos.store((now * 1e9) as u64, Relaxed);
        self.permits.resize_with(self.permits.len().max(slot + 1), || None);
        self.permits[slot] = self.gate.admit(&self.names[class]);
        if self.permits[slot].is_some() { Answer::Admit } else { Answer::Refuse }
    }

    fn leave(&mut self, now: f64, slot: usize, _stay: f64, is_answered: bool) {
        self.nanos.store((now * 1e9) as u64, Relaxed);
        if let Some(permit) = self.permits[slot].take().filter(|_| !is_answered) {
            permit.abandon();
        }
    }
}
