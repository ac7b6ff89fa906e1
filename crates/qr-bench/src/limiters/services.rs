//! The services of the suite, drawn at random, and their customers.

use crate::dice::Dice;

/// The seed of the draws that the manual reports. The tuner is developed on other seeds.
pub(super) const HELD_OUT_SEED: u64 = 20_261_221;
/// Each number of classes then meets each shape of load.
pub(super) const SERVICES: usize = 42;
/// The length of a run, from a cold start.
pub(super) const SECONDS: usize = 300;

#[derive(Clone, Copy, Debug)]
pub(super) struct Class {
    /// Paid for an answer within the deadline of the first try.
    pub(super) worth: f64,
    pub(super) deadline: f64,
    /// The seconds that a request needs on a core of its own.
    pub(super) mean_work: f64,
    /// Its part of the offered work.
    pub(super) share: f64,
}

/// The law of a request's work, over its mean.
#[derive(Clone, Copy, Debug)]
pub(super) enum Tail {
    /// With this coefficient of variation.
    Lognormal(f64),
    /// With this index.
    Pareto(f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Shape {
    Steady,
    /// The load is `factor` times as high for the last `length` seconds of `every` so many.
    Surges {
        factor: f64,
        length: f64,
        every: f64,
    },
    /// Between these times half the cores are lost, or else all run at half speed.
    Halving {
        from: f64,
        to: f64,
        loses_cores: bool,
    },
}

/// What becomes of a try whose client has timed out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Orphan {
    Cancelled,
    /// It goes on, and keeps its permit.
    Seen,
    /// It goes on, and the limiter is told that it has left.
    Unseen,
}

/// Clients who time out and try again. Their times are multiples of the class's deadline.
#[derive(Clone, Copy, Debug)]
pub(super) struct Clients {
    pub(super) timeout: f64,
    pub(super) orphan: Orphan,
    pub(super) tries: u32,
    /// The first pause, which then doubles.
    pub(super) pause: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Service {
    pub(super) cores: f64,
    /// Past `crowd` in service, each further core's worth adds `friction` to the time of all work.
    pub(super) crowd: f64,
    pub(super) friction: f64,
    /// The most in service. The others wait in order of arrival.
    pub(super) pool: Option<usize>,
    pub(super) classes: Vec<Class>,
    pub(super) tail: Tail,
    /// The offered work over the cores, outside a surge.
    pub(super) load: f64,
    pub(super) shape: Shape,
    pub(super) clients: Option<Clients>,
    stream: (u64, usize),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Customer {
    pub(super) arrival: f64,
    /// Its work, over its class's mean.
    pub(super) size: f32,
    pub(super) class: u32,
}

impl Service {
    pub(super) fn draw(seed: u64, number: usize) -> Self {
        let dice = &mut Dice::new(seed, 2 * number);
        let cores = f64::from(dice.size(2, 256));
        let usual_work = 0.02 * (cores / 2.0).powf(0.55) * dice.real(0.6, 1.6);
        let classes = classes([1, 1, 2, 3, 4, 5, 6][number % 7], usual_work, dice);
        let (load, shape) = load(number % 3, dice);
        let tails = [0.5, 1.0, 2.0, 3.0].map(Tail::Lognormal);
        Self {
            cores,
            crowd: cores * dice.real(1.0, 2.0),
            friction: if dice.chance(0.5) { dice.real(0.05, 0.4) } else { 0.0 },
            pool: dice.chance(0.3).then(|| (cores * dice.real(1.0, 2.0)) as usize),
            classes,
            tail: if dice.chance(0.2) { Tail::Pareto(2.2) } else { dice.pick(&tails) },
            load,
            shape,
            clients: dice.chance(0.6).then(|| Clients {
                timeout: dice.real(1.0, 3.0),
                orphan: dice.pick(&[Orphan::Cancelled, Orphan::Seen, Orphan::Unseen]),
                tries: dice.whole(2, 5),
                pause: dice.real(0.05, 0.4),
            }),
            stream: (seed, 2 * number + 1),
        }
    }

    /// The same service under a steady load, with all its capacity.
    pub(super) fn steady(&self, load: f64) -> Self {
        Self { load, shape: Shape::Steady, ..self.clone() }
    }

    /// Poisson arrivals, in order.
    pub(super) fn customers(&self) -> Vec<Customer> {
        let dice = &mut Dice::new(self.stream.0, self.stream.1);
        let (peak, calm_part, every) = match self.shape {
            Shape::Surges { factor, length, every } => (factor, every - length, every),
            _ => (1.0, 0.0, 1.0),
        };
        let mut customers = Vec::new();
        for (class, own) in (0..).zip(&self.classes) {
            let gap = own.mean_work / (peak * self.load * self.cores * own.share);
            let mut arrival = gap * dice.exponential();
            while arrival < SECONDS as f64 {
                if arrival % every >= calm_part || dice.chance(1.0 / peak) {
                    customers.push(Customer { arrival, size: self.tail.draw(dice) as f32, class });
                }
                arrival += gap * dice.exponential();
            }
        }
        customers.sort_by(|a, b| a.arrival.total_cmp(&b.arrival));
        customers
    }

    /// All that the tuning gate is told.
    pub(super) fn rewards_file(&self) -> String {
        let table = |(number, Class { worth, deadline, .. }): (usize, &Class)| {
            format!(
                "[[class]]\nname = 'c{number}'\ncompletion_reward = {worth}\ndeadline = {deadline}\n"
            )
        };
        self.classes.iter().enumerate().map(table).collect()
    }

    /// The mean deadline of a request, which the peers' settings may use.
    pub(super) fn usual_deadline(&self) -> f64 {
        let rate = |class: &Class| class.share / class.mean_work;
        self.classes.iter().map(|class| rate(class) * class.deadline).sum::<f64>()
            / self.classes.iter().map(rate).sum::<f64>()
    }

    pub(super) fn describe(&self) -> String {
        let mut words = vec![format!("{} cores, load {:.1}", self.cores, self.load)];
        words.push(match self.tail {
            Tail::Lognormal(cv) => format!("cv {cv}"),
            Tail::Pareto(_) => "Pareto".into(),
        });
        words.extend(match self.shape {
            Shape::Steady => None,
            Shape::Surges { .. } => Some("surges".into()),
            Shape::Halving { .. } => Some("halves".into()),
        });
        words.extend((self.friction > 0.0).then(|| "slows".into()));
        words.extend(self.pool.map(|_| "pool".into()));
        words.extend(self.clients.map(|own| format!("{} tries, {:?}", own.tries, own.orphan)));
        words.join(", ").to_lowercase()
    }
}

/// Half the services have one deadline for all classes.
fn classes(count: usize, usual_work: f64, dice: &mut Dice) -> Vec<Class> {
    let draw = |_| {
        let mean_work = usual_work * dice.real(-1.0, 1.0).exp();
        Class {
            worth: dice.real(0.0, 20f64.ln()).exp(),
            deadline: mean_work * dice.real(4.0, 15.0),
            mean_work,
            share: dice.real(0.2, 1.0),
        }
    };
    let mut classes: Vec<Class> = (0..count).map(draw).collect();
    let shares: f64 = classes.iter().map(|class| class.share).sum();
    let longest = classes.iter().map(|class| class.mean_work).fold(0.0, f64::max);
    let common = dice.chance(0.5).then(|| longest * dice.real(4.0, 12.0));
    for class in &mut classes {
        class.share /= shares;
        class.deadline = common.unwrap_or(class.deadline);
    }
    classes
}

fn load(kind: usize, dice: &mut Dice) -> (f64, Shape) {
    match kind {
        0 => (dice.real(0.9, 2.0), Shape::Steady),
        1 => {
            let factor = dice.real(1.8, 3.0);
            let (length, every) = (dice.real(10.0, 25.0), dice.real(50.0, 100.0));
            (dice.real(0.5, 0.9), Shape::Surges { factor, length, every })
        }
        _ => {
            let from = dice.real(80.0, 120.0).round();
            let to = from + dice.real(50.0, 80.0).round();
            (dice.real(0.7, 1.4), Shape::Halving { from, to, loses_cores: dice.chance(0.5) })
        }
    }
}

impl Tail {
    fn draw(self, dice: &mut Dice) -> f64 {
        match self {
            Self::Lognormal(cv) => {
                let variance = (cv * cv).ln_1p();
                (variance.sqrt() * dice.normal() - variance / 2.0).exp()
            }
            Self::Pareto(index) => (dice.exponential() / index).exp() * (index - 1.0) / index,
        }
    }
}
