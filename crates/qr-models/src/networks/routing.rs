//! How the customers of a class move between stages.

use nalgebra::{DMatrix, DVector};
use qr_core::validate::{require, require_length, require_non_negative, require_positive};
use qr_core::{Change, Event, Transition};

use crate::Error;
use crate::layout::interleavings;

/// How far a sum of probabilities may stray from 1 and still be taken as 1.
pub(crate) const SLACK: f64 = 1e-12;

/// Markov routing over some stages, with the traffic equations solved.
///
/// ```
/// // Start at stage 0; go on to stage 1 with probability 0.4 and always come back.
/// let routing = qr_models::Routing::new([1.0, 0.0], &[[0.0, 0.4], [1.0, 0.0]])?;
/// assert!((routing.visits()[0] - 1.0 / 0.6).abs() < 1e-15);
/// # Ok::<(), qr_models::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Routing {
    entry: Vec<f64>,
    moves: Vec<Vec<f64>>,
    exits: Vec<f64>,
    visits: Vec<f64>,
}

impl Routing {
    /// Customers start at a stage drawn from `entry`, and go from stage `k` to `l` with
    /// probability `moves[k][l]`. What a row lacks of 1 leaves.
    pub fn new(entry: impl Into<Vec<f64>>, moves: &[impl AsRef<[f64]>]) -> Result<Self, Error> {
        let (entry, moves): (Vec<f64>, Vec<Vec<f64>>) =
            (entry.into(), moves.iter().map(|row| row.as_ref().to_vec()).collect());
        let m = entry.len();
        require_length("the routing matrix", moves.len(), m)?;
        require_non_negative("an entry probability", &entry)?;
        let entering: f64 = entry.iter().sum();
        require(
            (entering - 1.0).abs() <= SLACK,
            "the sum of the entry probabilities",
            entering,
            "1",
        )?;
        let mut exits = Vec::new();
        for row in &moves {
            require_length("a routing row", row.len(), m)?;
            require_non_negative("a routing probability", row)?;
            let staying: f64 = row.iter().sum();
            require(staying <= 1.0 + SLACK, "the sum of a routing row", staying, "at most 1")?;
            exits.push(if staying < 1.0 - SLACK { 1.0 - staying } else { 0.0 });
        }
        let visited = spread(&entry, |from, to| moves[from][to]);
        let can_leave = spread(&exits, |to, from| moves[from][to]);
        if let Some(stage) = (0..m).find(|&stage| visited[stage] && !can_leave[stage]) {
            return Err(Error::NoWayOut { stage });
        }
        let flow = |to: usize, from: usize| {
            f64::from(to == from) - if visited[from] { moves[from][to] } else { 0.0 }
        };
        let solution = DMatrix::from_fn(m, m, flow)
            .lu()
            .solve(&DVector::from_column_slice(&entry))
            .ok_or(Error::NoWayOut { stage: 0 })?;
        let visits = solution
            .iter()
            .zip(visited)
            .map(|(&visits, visited)| if visited { visits } else { 0.0 })
            .collect();
        Ok(Self { entry, moves, exits, visits })
    }

    /// Through `stages` stages in order, once each.
    pub fn series(stages: usize) -> Result<Self, Error> {
        let unit = |at: usize| (0..stages).map(|stage| f64::from(stage == at)).collect::<Vec<_>>();
        Self::new(unit(0), &(1..=stages).map(unit).collect::<Vec<_>>())
    }

    /// The mean number of visits λ that a customer pays to each stage.
    pub fn visits(&self) -> &[f64] {
        &self.visits
    }

    pub(crate) fn stages(&self) -> usize {
        self.entry.len()
    }

    /// Replaces each stage by the phases of its own routing.
    pub(crate) fn expand(&self, inner: &[&Routing]) -> Result<Self, Error> {
        let phases: Vec<(usize, usize)> = inner
            .iter()
            .enumerate()
            .flat_map(|(k, own)| (0..own.stages()).map(move |p| (k, p)))
            .collect();
        let entry: Vec<f64> =
            phases.iter().map(|&(k, p)| self.entry[k] * inner[k].entry[p]).collect();
        let step = |(k, p): (usize, usize), (l, q): (usize, usize)| {
            let within = if k == l { inner[k].moves[p][q] } else { 0.0 };
            within + inner[k].exits[p] * self.moves[k][l] * inner[l].entry[q]
        };
        let moves: Vec<Vec<f64>> =
            phases.iter().map(|&from| phases.iter().map(|&to| step(from, to)).collect()).collect();
        Self::new(entry, &moves)
    }

    /// The transitions of one class whose stages start at position `first` of the microstate.
    /// `service` gives the total service rate at each stage.
    pub(crate) fn transitions(
        &self,
        class: usize,
        arrival_rate: f64,
        first: usize,
        service: impl Fn(usize) -> f64,
        out: &mut Vec<Transition>,
    ) {
        for stage in 0..self.stages() {
            let (from, rate) = (first + stage, service(stage));
            out.push(Transition::new(
                Event::Arrival(class),
                arrival_rate * self.entry[stage],
                Change::Increment(from),
            ));
            if rate == 0.0 {
                continue;
            }
            out.push(Transition::new(
                Event::Completion(class),
                rate * self.exits[stage],
                Change::Decrement(from),
            ));
            for (next, &probability) in
                self.moves[stage].iter().enumerate().filter(|&(_, &probability)| probability > 0.0)
            {
                out.push(Transition::new(
                    Event::Internal,
                    rate * probability,
                    Change::Transfer { from, to: first + next },
                ));
            }
        }
    }

    /// The number of ways to spread `count` customers over the stages visited.
    pub(crate) fn placements(&self, count: u32) -> f64 {
        interleavings(
            count.into(),
            self.visits.iter().filter(|&&visits| visits > 0.0).count() as u64 - 1,
        )
    }
}

/// The stages connected to those with a positive `seed`, along edges of positive `weight`.
fn spread(seed: &[f64], weight: impl Fn(usize, usize) -> f64) -> Vec<bool> {
    let mut reached: Vec<bool> = seed.iter().map(|&value| value > 0.0).collect();
    let mut stack: Vec<usize> = (0..seed.len()).filter(|&stage| reached[stage]).collect();
    while let Some(stage) = stack.pop() {
        stack.extend((0..seed.len()).filter(|&next| {
            weight(stage, next) > 0.0 && !std::mem::replace(&mut reached[next], true)
        }));
    }
    reached
}

/// A service time made of exponential phases: the method of stages.
#[derive(Clone, Debug, PartialEq)]
pub struct PhaseType {
    pub(crate) rates: Vec<f64>,
    pub(crate) routing: Routing,
}

impl PhaseType {
    /// Phases with these rates, visited as `routing` says.
    pub fn new(rates: impl Into<Vec<f64>>, routing: Routing) -> Result<Self, Error> {
        let rates = rates.into();
        require_length("the list of phase rates", rates.len(), routing.stages())?;
        require_positive("a service rate", &rates)?;
        Ok(Self { rates, routing })
    }

    /// An exponential time with mean `1 / rate`.
    pub fn exponential(rate: f64) -> Result<Self, Error> {
        Self::erlang(1, rate)
    }

    /// `phases` equal phases in series, with total mean `1 / rate`.
    pub fn erlang(phases: usize, rate: f64) -> Result<Self, Error> {
        Self::new(vec![rate * phases as f64; phases], Routing::series(phases)?)
    }
}
