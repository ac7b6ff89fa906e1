//! A Whittle network with feedback, and the order-independent queue that has the same weights.

use qr_core::{FerrersSet, ProductForm};
use qr_models::{Routing, Whittle};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // One class visits a two-server stage, then a single server, and starts again half of the time.
    let routing = Routing::new([1.0, 0.0], &[[0.0, 1.0], [0.5, 0.0]])?;
    let rate =
        |stage: usize, count: u32| if stage == 0 { 2.0 * f64::from(count.min(2)) } else { 3.0 };
    let network = Whittle::jackson([1.0], [routing], rate)?;
    let queue = network.to_order_independent()?;

    let (totals, by_stage) =
        (FerrersSet::new(1, |x| x[0] <= 4)?, FerrersSet::new(2, |x| x[0] + x[1] <= 4)?);
    let (own, other) = (network.measure(&totals)?, queue.measure(&by_stage)?);
    for (x, &weight) in totals.states().zip(own.weights()) {
        let same = by_stage.states().zip(other.weights()).filter(|(y, _)| y[0] + y[1] == x[0]);
        assert!((weight.over(same.map(|(_, &weight)| weight).sum()) - 1.0).abs() < 1e-12);
        println!("{} present: weight {:.4}", x[0], weight.over(own.weights()[0]));
    }
    Ok(())
}
