//! The systems of the suite, drawn from a seed.

use qr_control::{Policy, best_balanced, evaluate};
use qr_core::{Capacity, ProductForm, Rewards};
use qr_models::{OrderIndependent, Scenario};

use super::kinds::{KINDS, scenario_text};
use super::shapes::SHAPES;
use crate::Outcome;
use crate::dice::Dice;

/// The cases in each half: the kinds of scenario, and rates outside the learner's features.
const HALF: usize = 16;
/// A draw is kept if admitting everyone loses this share of the best gain, so that there is
/// something to learn.
const LEAST_WORTH_OF_CONTROL: f64 = 0.02;
/// And if the best gain is this share of the rewards on offer, so that a relative gap means something.
const LEAST_GAIN: f64 = 0.1;

enum System {
    Read(Box<Scenario>),
    Built(Box<dyn ProductForm>, Box<Rewards>),
}

pub(super) struct Case {
    pub(super) name: String,
    system: System,
}

impl Case {
    pub(super) fn read(name: &str, text: &str) -> Outcome<Self> {
        Ok(Self { name: name.into(), system: System::Read(Box::new(Scenario::parse(text)?)) })
    }

    pub(super) fn model(&self) -> &dyn ProductForm {
        match &self.system {
            System::Read(scenario) => scenario.model(),
            System::Built(model, _) => model.as_ref(),
        }
    }

    pub(super) fn rewards(&self) -> &Rewards {
        match &self.system {
            System::Read(scenario) => scenario.rewards(),
            System::Built(_, rewards) => rewards,
        }
    }

    /// Whether its rate function is one of the shapes outside the learner's features.
    pub(super) fn is_outside(&self) -> bool {
        matches!(self.system, System::Built(..))
    }

    pub(super) fn gain(&self, policy: &Policy) -> Outcome<f64> {
        Ok(evaluate(self.model(), self.rewards(), policy)?.metrics.gain)
    }

    pub(super) fn best_gain(&self) -> Outcome<f64> {
        Ok(best_balanced(self.model(), self.rewards())?.metrics.gain)
    }

    /// Judged by exact gains alone, so that no learner has a say in what it is tested on.
    fn is_worth_learning(&self) -> bool {
        let rates = self.model().arrival_rates().iter().enumerate();
        let on_offer: f64 =
            rates.map(|(class, rate)| rate * self.rewards().class(class).completion_reward).sum();
        let uncontrolled = self.gain(&Policy::admit_all()).unwrap_or(f64::NEG_INFINITY);
        self.best_gain().is_ok_and(|best| {
            best >= LEAST_GAIN * on_offer && uncontrolled <= (1.0 - LEAST_WORTH_OF_CONTROL) * best
        })
    }
}

pub(super) fn draw(seed: u64) -> Outcome<Vec<Case>> {
    let case = |number: usize| {
        let mut dice = Dice::new(seed, number);
        loop {
            let case = match number.checked_sub(HALF) {
                None => of_a_kind(number, &mut dice),
                Some(number) => of_a_shape(number, &mut dice),
            }?;
            if case.is_worth_learning() {
                return Ok(case);
            }
        }
    };
    (0..2 * HALF).map(case).collect()
}

/// The kinds take turns: with three classes and a capacity, then two and none, then four.
fn of_a_kind(number: usize, dice: &mut Dice) -> Outcome<Case> {
    let (kind, round) = (KINDS[number % KINDS.len()], number / KINDS.len());
    let (classes, max_total) = [(3, Some(dice.whole(8, 15))), (2, None), (4, Some(10))][round];
    Case::read(&format!("{kind}-{}", round + 1), &scenario_text(dice, kind, classes, max_total))
}

/// An order-independent queue of two or three classes, at a load near its rate when half full.
fn of_a_shape(number: usize, dice: &mut Dice) -> Outcome<Case> {
    let ((shape, rate), round) = (SHAPES[number % SHAPES.len()], number / SHAPES.len());
    let (classes, max_total) = (3 - round % 2, dice.whole(10, 15));
    let rate = rate(dice, classes);
    let half_full = rate(&vec![max_total / (2 * classes as u32); classes]);
    let mut each = |low, high| (0..classes).map(|_| dice.real(low, high)).collect::<Vec<_>>();
    let arrival_rates: Vec<f64> =
        each(0.6, 1.6).iter().map(|load| load * half_full / classes as f64).collect();
    let rewards = Rewards::default()
        .with_completion_rewards(each(2.0, 12.0))
        .with_holding_costs(each(0.1 * half_full, 0.5 * half_full));
    let queue = OrderIndependent::new(arrival_rates, rate)?;
    let model = Capacity::default().with_max_total(max_total).apply(queue)?;
    let system = System::Built(Box::new(model), Box::new(rewards));
    Ok(Case { name: format!("{shape}-{}", round + 1), system })
}
