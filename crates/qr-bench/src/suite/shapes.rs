//! Rate functions that no sum of the learner's features gives. Each is positive and never falls.

use crate::dice::Dice;

type Rate = Box<dyn Fn(&[u32]) -> f64 + Send + Sync>;
type Shape = fn(&mut Dice, usize) -> Rate;

pub(super) const SHAPES: [(&str, Shape); 4] =
    [("steps", steps), ("product", product), ("thresholds", thresholds), ("table", table)];

/// A table covers counts below this, and is flat beyond.
const SIDE: usize = 16;

/// At least so many customers of some classes together.
struct Threshold {
    classes: Vec<usize>,
    least: u32,
}

impl Threshold {
    fn is_met(&self, x: &[u32]) -> bool {
        self.classes.iter().map(|&class| u64::from(x[class])).sum::<u64>() >= self.least.into()
    }
}

/// A base rate, and spare servers that each switch on once all its thresholds are met.
fn spare_servers(dice: &mut Dice, mut switch: impl FnMut(&mut Dice) -> Vec<Threshold>) -> Rate {
    let base = dice.real(0.4, 1.0);
    let spares: Vec<(f64, Vec<Threshold>)> =
        (0..dice.whole(3, 4)).map(|_| (dice.real(0.2, 1.0), switch(dice))).collect();
    Box::new(move |x| {
        let on = spares.iter().filter(|(_, needs)| needs.iter().all(|need| need.is_met(x)));
        base + on.map(|(rate, _)| rate).sum::<f64>()
    })
}

/// Steps in the count of one class, or in the total.
fn steps(dice: &mut Dice, classes: usize) -> Rate {
    spare_servers(dice, |dice| {
        let class = dice.whole(0, classes as u32) as usize;
        vec![if class < classes {
            Threshold { classes: vec![class], least: dice.whole(2, 5) }
        } else {
            Threshold { classes: (0..classes).collect(), least: dice.whole(3, 8) }
        }]
    })
}

/// Steps at one or two thresholds on sums of counts.
fn thresholds(dice: &mut Dice, classes: usize) -> Rate {
    let threshold =
        |dice: &mut Dice| Threshold { classes: dice.subset(classes), least: dice.whole(1, 6) };
    spare_servers(dice, |dice| (0..dice.whole(1, 2)).map(|_| threshold(dice)).collect())
}

/// Each class multiplies the rate, up to a count of its own.
fn product(dice: &mut Dice, classes: usize) -> Rate {
    let base = dice.real(0.4, 1.0);
    let factors: Vec<(f64, u32)> =
        (0..classes).map(|_| (dice.real(0.1, 0.6), dice.whole(2, 6))).collect();
    Box::new(move |x| {
        let factor = |(&(slope, most), &count): (&(f64, u32), &u32)| {
            1.0 + slope * f64::from(count.min(most))
        };
        base * factors.iter().zip(x).map(factor).product::<f64>()
    })
}

/// Each state has the greatest rate of those just below it, and one in three has more.
fn table(dice: &mut Dice, classes: usize) -> Rate {
    let strides: Vec<usize> = (0..classes).map(|class| SIDE.pow(class as u32)).collect();
    let mut rates = vec![dice.real(0.4, 1.0)];
    for cell in 1..SIDE.pow(classes as u32) {
        let present = strides.iter().filter(|&stride| cell / stride % SIDE > 0);
        let below = present.map(|stride| rates[cell - stride]).fold(0.0, f64::max);
        rates.push(below + if dice.chance(1.0 / 3.0) { dice.real(0.0, 0.6) } else { 0.0 });
    }
    Box::new(move |x| {
        let offset = |(&count, stride): (&u32, &usize)| (count as usize).min(SIDE - 1) * stride;
        rates[x.iter().zip(&strides).map(offset).sum::<usize>()]
    })
}
