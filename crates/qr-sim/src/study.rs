//! What is simulated, and what is asked of it.

use std::borrow::Cow;
use std::sync::Arc;

use qr_control::Policy;
use qr_core::validate::{require, require_length, require_non_negative};
use qr_core::{Facility, Overload, ProductForm, Promise, QueueingSystem, Resource, Rewards};

use crate::Error;
use crate::by_customer::setup::{Setup, as_facility};
use crate::tally::Questions;
use qr_core::internal::Workload;

#[derive(Clone, Copy)]
pub(crate) enum Subject<'a> {
    Model(&'a dyn ProductForm),
    System(&'a dyn QueueingSystem),
    Facility(&'a Facility),
}

/// A system, its rewards, and the questions to answer about its delays.
///
/// ```
/// use qr_control::Policy;
/// use qr_core::{Customers, Facility, Law, Period, Resource, Rewards};
/// use qr_sim::{Simulation, Study};
///
/// // M/D/1 at load 1/2 has a mean wait of 1/2.
/// let calls = Customers::new(Law::Constant { mean: 1.0 });
/// let desk = Facility::new(Resource::Servers, vec![calls], vec![Period::new(1.0, 1.0, [0.5])]);
/// let rewards = Rewards::default();
/// let study = Study::of_facility(&desk, &rewards).with_quantiles(&[0.25]);
/// let estimate = Simulation::new(20_000).estimate(&study, &Policy::admit_all())?;
/// assert!((estimate.delays[0].mean_wait.unwrap() - 0.5).abs() < 0.03);
/// assert_eq!(estimate.delays[0].wait_quantiles, [0.0]);
/// # Ok::<(), qr_sim::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Study<'a> {
    pub(crate) subject: Subject<'a>,
    pub(crate) questions: Questions<'a>,
}

impl<'a> Study<'a> {
    /// A model with a product form, which can prove that it is unstable and bound its gain.
    pub fn of_model(model: &'a dyn ProductForm, rewards: &'a Rewards) -> Self {
        Self { subject: Subject::Model(model), ..Self::of_system(model, rewards) }
    }

    /// Any Markovian system.
    ///
    /// If its empty microstate is the empty list, it is taken to list its customers in order of
    /// arrival, and a customer's service starts when its position first has a rate of completion.
    /// Otherwise nobody waits, and the customers that an entry counts are served alike.
    pub fn of_system(system: &'a dyn QueueingSystem, rewards: &'a Rewards) -> Self {
        Self::new(Subject::System(system), rewards, system.empty().is_empty())
    }

    /// A system with any laws, priorities and periods.
    pub fn of_facility(facility: &'a Facility, rewards: &'a Rewards) -> Self {
        let has_waits = facility.resource == Resource::Servers;
        let mut study = Self::new(Subject::Facility(facility), rewards, has_waits);
        study.questions.has_tries = facility.has_tries();
        study
    }

    fn new(subject: Subject<'a>, rewards: &'a Rewards, has_waits: bool) -> Self {
        Self { subject, questions: Questions::new(rewards, has_waits) }
    }

    /// Sets each class's targets, late cost and limits. An empty list promises nothing.
    #[must_use]
    pub fn with_promises(mut self, promises: &'a [Promise]) -> Self {
        self.questions.promises = promises;
        self
    }

    /// Asks for the quantiles of the waits and stays at these probabilities.
    #[must_use]
    pub fn with_quantiles(mut self, probabilities: &'a [f64]) -> Self {
        self.questions.quantiles = probabilities;
        self
    }

    /// Sets whether to trace the distributions of the waits and stays.
    #[must_use]
    pub fn with_curves(mut self, curves: bool) -> Self {
        self.questions.curves = curves;
        self
    }

    /// Whether customers can wait before they are served.
    pub fn has_waits(&self) -> bool {
        self.questions.has_waits
    }

    /// The facility, or the one that a pool of servers is.
    pub(crate) fn facility(&self) -> Option<Cow<'a, Facility>> {
        match self.subject {
            Subject::Facility(facility) => Some(Cow::Borrowed(facility)),
            _ => as_facility(&self.system()?.pool()?).map(Cow::Owned),
        }
    }

    /// Whether overload can feed itself.
    pub(crate) fn has_feedback(&self) -> bool {
        self.facility().is_some_and(|facility| facility.has_feedback())
    }

    /// The Markov chain, unless this is a facility.
    pub(crate) fn system(&self) -> Option<&'a dyn QueueingSystem> {
        match self.subject {
            Subject::Model(model) => Some(model),
            Subject::System(system) => Some(system),
            Subject::Facility(_) => None,
        }
    }

    /// Checks the study, and makes it ready for following customers.
    pub(crate) fn setup(&self, needs_microstates: bool) -> Result<Setup<'a>, Error> {
        let rewards = self.questions.rewards;
        let of_system = |system: &'a dyn QueueingSystem| {
            validate(&self.questions, system.classes())?;
            Setup::of_system(Arc::new(system), rewards, needs_microstates)
        };
        match self.subject {
            Subject::Model(model) => of_system(model),
            Subject::System(system) => of_system(system),
            Subject::Facility(facility) => {
                validate(&self.questions, facility.classes.len())?;
                Setup::of_facility(facility, rewards)
            }
        }
    }

    /// Checks that `policy` suits the system, and gives a reservation the widths of its link.
    pub(crate) fn bind(&self, policy: &Policy) -> Result<Policy, Error> {
        let greatest = "the greatest admission probability";
        require(
            policy.is_admission_control(),
            greatest,
            f64::INFINITY,
            "at most 1 in a simulation",
        )?;
        Ok(match self.subject {
            Subject::Model(model) => policy.for_system(model)?,
            Subject::System(system) => policy.for_system(system)?,
            Subject::Facility(facility) => policy.for_system(&Workload::new(facility))?,
        })
    }

    /// A proof that there is no steady state under `policy`. `None` proves nothing.
    ///
    /// A falling speed counts at its peak. A system that only a surge would tip over is worth running.
    pub(crate) fn overload(&self, policy: &Policy) -> Option<Overload> {
        match self.subject {
            Subject::Model(_) if self.has_feedback() => {
                policy.overload(&Workload::new(&*self.facility()?))
            }
            Subject::Model(model) => policy.overload(model),
            Subject::System(_) => None,
            Subject::Facility(facility) => policy.overload(&Workload::new(facility)),
        }
    }
}

impl std::fmt::Debug for Study<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Study").field("questions", &self.questions).finish_non_exhaustive()
    }
}

/// Checks the rewards, promises and probabilities against a system of so many `classes`.
pub(crate) fn validate(questions: &Questions<'_>, classes: usize) -> Result<(), Error> {
    questions.rewards.validate(classes)?;
    for &probability in questions.quantiles {
        let name = "the probability of a quantile";
        require((0.0..1.0).contains(&probability), name, probability, "at least 0 and below 1")?;
    }
    if !questions.promises.is_empty() {
        require_length("the list of promises", questions.promises.len(), classes)?;
    }
    for promise in questions.promises {
        require_non_negative("a target wait", promise.target_wait.as_slice())?;
        require_non_negative("a deadline", promise.deadline.as_slice())?;
        require(promise.late_cost.is_finite(), "a late cost", promise.late_cost, "finite")?;
        for (_, limit) in promise.limits() {
            require((0.0..=1.0).contains(&limit), "a limit on a fraction", limit, "from 0 to 1")?;
        }
        if promise.min_service_level.is_some() && promise.target_wait.is_none() {
            return Err(Error::unsupported("a target wait for each limit on a service level"));
        }
        if promise.min_on_time.is_some() && promise.deadline.is_none() {
            return Err(Error::unsupported("a deadline for each limit on an on-time fraction"));
        }
    }
    Ok(())
}
