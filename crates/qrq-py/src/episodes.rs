//! Episodes for Gymnasium. Arrays cross as bytes, which NumPy takes without a copy.

use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use qrq::Episode;

use crate::errors::{InputError, Outcome, guarded};
use crate::inputs::Scenario;

const MAX_EPISODES: usize = 100_000;
const WORD: usize = size_of::<i64>();

type Bytes<'py> = Bound<'py, PyByteArray>;

/// Copies of one system, which take their steps together.
#[pyclass(module = "qrq._native")]
pub(crate) struct Episodes(Vec<Episode>);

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
        guarded(|| Ok(Self(vec![Episode::new(&scenario.0)?; count])))
    }

    fn reset(&mut self, seeds: Vec<u64>) -> Outcome {
        guarded(|| {
            Ok(self.0.iter_mut().zip(seeds).try_for_each(|(episode, seed)| episode.reset(seed))?)
        })
    }

    /// Steps the first copy. Returns the reward, the next class and the counts.
    fn step_one<'py>(&mut self, py: Python<'py>, admit: bool) -> Outcome<(f64, usize, Bytes<'py>)> {
        let reward = guarded(|| Ok(self.0[0].step(admit)?))?;
        Ok((reward, self.0[0].class(), self.counts(py)?))
    }

    /// Steps each copy by its byte of `actions`. Returns the rewards.
    fn step<'py>(&mut self, py: Python<'py>, actions: &[u8]) -> Outcome<Bytes<'py>> {
        let steps =
            self.0.iter_mut().zip(actions).map(|(episode, &action)| episode.step(action != 0));
        let rewards: Vec<f64> = py.detach(|| guarded(|| Ok(steps.collect::<qrq::Result<_>>()?)))?;
        Ok(array(py, rewards.len(), rewards.iter().map(|reward| reward.to_ne_bytes()))?)
    }

    fn counts<'py>(&self, py: Python<'py>) -> PyResult<Bytes<'py>> {
        let counts = self.0.iter().flat_map(Episode::counts).map(|&count| whole(count));
        array(py, self.0.len() * self.0[0].counts().len(), counts)
    }

    fn arriving<'py>(&self, py: Python<'py>) -> PyResult<Bytes<'py>> {
        array(py, self.0.len(), self.0.iter().map(|episode| whole(episode.class())))
    }

    fn periods<'py>(&self, py: Python<'py>) -> PyResult<Bytes<'py>> {
        array(py, self.0.len(), self.0.iter().map(|episode| whole(episode.period())))
    }

    fn microstates(&self) -> Vec<Vec<u32>> {
        self.0.iter().map(Episode::microstate).collect()
    }

    /// The most customers of each class, or None for no limit.
    fn room(&self) -> Vec<Option<u32>> {
        self.0[0].room()
    }
}
