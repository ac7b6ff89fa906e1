//! Episodes for Gymnasium. Arrays cross as bytes, which NumPy takes without a copy.

use std::borrow::Cow;

use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use qrq::Episode;

use crate::errors::{InputError, Outcome, guarded};
use crate::inputs::Scenario;

const MAX_EPISODES: usize = 100_000;
/// The steps of all copies whose actions are kept, in 128 MiB.
const MAX_RECORDED_STEPS: usize = 1 << 30;
/// In place of an action, for a copy that is to stay as it is.
const PAUSE: u8 = 2;
const WORD: usize = size_of::<i64>();

type Bytes<'py> = Bound<'py, PyByteArray>;

/// The seed of a copy, its steps since, and a bit for the action of each.
type Record<'a> = (Option<u64>, usize, Cow<'a, [u8]>);

/// An episode, and what it takes to run it again. A simulator cannot be written out, so a pickle
/// holds that.
#[derive(Clone)]
struct Recorded {
    episode: Episode,
    seed: Option<u64>,
    steps: usize,
    actions: Vec<u8>,
    /// The most steps whose actions are kept.
    most: usize,
}

impl Recorded {
    fn reset(&mut self, seed: u64) -> qrq::Result {
        (self.seed, self.steps) = (Some(seed), 0);
        self.actions.clear();
        self.episode.reset(seed)
    }

    #[inline]
    fn step(&mut self, admit: bool) -> qrq::Result<f64> {
        if self.steps < self.most {
            self.actions.resize(self.steps / 8 + 1, 0);
            self.actions[self.steps / 8] |= u8::from(admit) << (self.steps % 8);
        }
        self.steps += 1;
        self.episode.step(admit)
    }
}

/// Copies of one system, which take their steps together.
#[pyclass(module = "qrq._native")]
pub(crate) struct Episodes(Vec<Recorded>);

impl Episodes {
    fn each(&self) -> impl Iterator<Item = &Episode> {
        self.0.iter().map(|copy| &copy.episode)
    }
}

fn array<'py>(
    py: Python<'py>,
    length: usize,
    words: impl Iterator<Item = [u8; WORD]>,
) -> PyResult<Bytes<'py>> {
    PyByteArray::new_with(py, length * WORD, |bytes| {
        bytes
            .chunks_exact_mut(WORD)
            .zip(words)
            .for_each(|(place, word)| place.copy_from_slice(&word));
        Ok(())
    })
}

fn whole(number: impl TryInto<i64>) -> [u8; WORD] {
    number.try_into().unwrap_or(i64::MAX).to_ne_bytes()
}

#[pymethods]
impl Episodes {
    #[new]
    fn new(scenario: &Scenario, count: usize) -> Outcome<Self> {
        if !(1..=MAX_EPISODES).contains(&count) {
            return Err(InputError::new_err(format!(
                "`num_envs` must be from 1 to {MAX_EPISODES}"
            ))
            .into());
        }
        let episode = guarded(|| Ok(Episode::new(&scenario.0)?))?;
        let most = MAX_RECORDED_STEPS / count;
        Ok(Self(vec![Recorded { episode, seed: None, steps: 0, actions: Vec::new(), most }; count]))
    }

    /// Empties the copies that have a seed.
    fn reset(&mut self, seeds: Vec<Option<u64>>) -> Outcome {
        let mut seeded =
            self.0.iter_mut().zip(seeds).filter_map(|(copy, seed)| Some((copy, seed?)));
        guarded(|| Ok(seeded.try_for_each(|(copy, seed)| copy.reset(seed))?))
    }

    fn copy(&self) -> Self {
        Self(self.0.clone())
    }

    /// What `restore` takes.
    fn records(&self) -> PyResult<Vec<Record<'_>>> {
        if let Some(copy) = self.0.iter().find(|copy| copy.steps > copy.most) {
            return Err(InputError::new_err(format!(
                "the environment is more than {} steps past its reset, which is the limit for a pickle\n  help: reset it first, or use `copy.deepcopy`",
                copy.most
            )));
        }
        Ok(self.0.iter().map(|copy| (copy.seed, copy.steps, copy.actions[..].into())).collect())
    }

    /// Takes new copies through the steps of earlier ones.
    fn restore(&mut self, py: Python<'_>, records: Vec<(Option<u64>, usize, Vec<u8>)>) -> Outcome {
        let run =
            |(copy, (seed, steps, actions)): (&mut Recorded, (Option<u64>, usize, Vec<u8>))| {
                seed.map_or(Ok(()), |seed| copy.reset(seed))?;
                let bits =
                    actions.iter().flat_map(|byte| (0..8).map(move |bit| byte >> bit & 1 == 1));
                bits.take(steps).try_for_each(|admit| copy.step(admit).map(drop))
            };
        py.detach(|| guarded(|| Ok(self.0.iter_mut().zip(records).try_for_each(run)?)))
    }

    /// Steps the first copy. Returns the reward, the next class and the counts.
    fn step_one<'py>(&mut self, py: Python<'py>, admit: bool) -> Outcome<(f64, usize, Bytes<'py>)> {
        let reward = guarded(|| Ok(self.0[0].step(admit)?))?;
        Ok((reward, self.0[0].episode.class(), self.counts(py)?))
    }

    /// Steps each copy by its byte of `actions`. Returns the rewards.
    fn step<'py>(&mut self, py: Python<'py>, actions: &[u8]) -> Outcome<Bytes<'py>> {
        let steps =
            self.0.iter_mut().zip(actions).map(|(copy, &action)| {
                if action == PAUSE { Ok(0.0) } else { copy.step(action != 0) }
            });
        let rewards: Vec<f64> = py.detach(|| guarded(|| Ok(steps.collect::<qrq::Result<_>>()?)))?;
        Ok(array(py, rewards.len(), rewards.iter().map(|reward| reward.to_ne_bytes()))?)
    }

    fn counts<'py>(&self, py: Python<'py>) -> PyResult<Bytes<'py>> {
        let counts = self.each().flat_map(Episode::counts).map(|&count| whole(count));
        array(py, self.0.len() * self.0[0].episode.counts().len(), counts)
    }

    fn arriving<'py>(&self, py: Python<'py>) -> PyResult<Bytes<'py>> {
        array(py, self.0.len(), self.each().map(|episode| whole(episode.class())))
    }

    fn periods<'py>(&self, py: Python<'py>) -> PyResult<Bytes<'py>> {
        array(py, self.0.len(), self.each().map(|episode| whole(episode.period())))
    }

    fn microstates(&self) -> Vec<Vec<u32>> {
        self.each().map(Episode::microstate).collect()
    }

    /// The most customers of each class, or None for no limit.
    fn room(&self) -> Vec<Option<u32>> {
        self.0[0].episode.room()
    }
}
