//! Tests two single-server queues for quasi-reversibility: one shared, one with priorities.

use qr_core::{
    Capacity, Chain, Change, Event, QueueingSystem, Transition, check_quasi_reversibility,
};

/// Two classes on one server. The microstate is the number present of each.
struct Server {
    priorities: bool,
}

impl QueueingSystem for Server {
    fn arrival_rates(&self) -> &[f64] {
        &[0.3, 0.4]
    }

    fn empty(&self) -> Vec<u32> {
        vec![0, 0]
    }

    fn count(&self, state: &[u32], counts: &mut [u32]) {
        counts.copy_from_slice(state);
    }

    fn transitions(&self, x: &[u32], out: &mut Vec<Transition>) {
        let effort = if self.priorities && x[0] > 0 { [1, 0] } else { [x[0], x[1]] };
        for class in 0..2 {
            let share = f64::from(effort[class]) / f64::from(effort[0] + effort[1]).max(1.0);
            out.push(Transition::new(
                Event::Arrival(class),
                self.arrival_rates()[class],
                Change::Increment(class),
            ));
            out.push(Transition::new(Event::Completion(class), share, Change::Decrement(class)));
        }
    }
}

fn main() -> Result<(), qr_core::Error> {
    for priorities in [false, true] {
        let chain =
            Chain::new(&Capacity::default().with_max_total(4).apply(Server { priorities })?)?;
        let verdict = check_quasi_reversibility(&chain);
        assert_eq!(verdict.is_err(), priorities);
        println!(
            "priorities {priorities}: {}",
            verdict.map_or_else(|error| error.to_string(), |_| "quasi-reversible".into())
        );
    }
    Ok(())
}
