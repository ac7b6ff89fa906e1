//! The points of a sweep.

use qr_report::significant;

use crate::{Error, Result};

const MAX_POINTS: usize = 100_000;

/// A path and its values.
pub(crate) type Axis = (String, Vec<String>);

/// The values that `A,B,C` or `FROM:TO:STEP` stands for, in [`SweepOptions::vary`](crate::SweepOptions::vary).
pub fn sweep_values(list: &str) -> Result<Vec<String>> {
    let mut depth = 0;
    let outer_comma = |c: char| {
        depth += i32::from("([{".contains(c)) - i32::from(")]}".contains(c));
        c == ',' && depth == 0
    };
    let unreadable = |cause| Error::bad_input(cause, "write A,B,C or FROM:TO:STEP");
    let parts = list.split(outer_comma).map(|part| expand(part.trim()).map_err(unreadable));
    Ok(parts.collect::<Result<Vec<_>>>()?.concat())
}

fn expand(part: &str) -> std::result::Result<Vec<String>, String> {
    if part.is_empty() {
        return Err("a value is missing between two commas".into());
    }
    if !part.contains(':') {
        return Ok(vec![part.into()]);
    }
    let numbers: Option<Vec<f64>> = part
        .split(':')
        .map(|number| {
            number.trim().replace('_', "").parse().ok().filter(|value: &f64| value.is_finite())
        })
        .collect();
    let Some(&[from, to, step]) = numbers.as_deref() else {
        return Err("write a range as three numbers, FROM:TO:STEP".into());
    };
    let last = ((to - from) / step + 1e-9).floor();
    if step == 0.0 || last < 0.0 {
        return Err("the step never leads from FROM to TO; change its size or its sign".into());
    }
    if last >= MAX_POINTS as f64 {
        return Err(format!(
            "the range has more than {MAX_POINTS} values, which is the limit; take a longer step"
        ));
    }
    // Rounding gives 0.3 and 0, where the sums give 0.30000000000000004 and 5e-17.
    let value = |k: usize| {
        Some(from + k as f64 * step).filter(|value| value.abs() > 1e-12 * step.abs()).unwrap_or(0.0)
    };
    Ok((0..=last as usize).map(|k| significant(value(k), 14)).collect())
}

/// Every combination of the values; the last axis changes fastest.
pub(crate) struct Grid(pub(crate) Vec<Axis>);

impl Grid {
    pub(crate) fn new(axes: Vec<Axis>) -> Result<Self> {
        if axes.is_empty() || axes.iter().any(|(_, values)| values.is_empty()) {
            return Err(Error::bad_input(
                "the grid has no points",
                "give {vary} a path and some values",
            ));
        }
        if let Some((k, _)) = axes
            .iter()
            .enumerate()
            .find(|(k, (path, _))| axes[..*k].iter().any(|(other, _)| other == path))
        {
            return Err(Error::bad_input(
                format!("`{}` is varied twice", axes[k].0),
                "list all of its values in one {vary}",
            ));
        }
        if axes.iter().map(|(_, values)| values.len() as f64).product::<f64>() > MAX_POINTS as f64 {
            return Err(Error::bad_input(
                format!("the grid has more than {MAX_POINTS} points, which is the limit"),
                "take fewer values, or run several sweeps",
            ));
        }
        Ok(Self(axes))
    }

    pub(crate) fn len(&self) -> usize {
        self.0.iter().map(|(_, values)| values.len()).product()
    }

    /// Each path and its value at a point.
    pub(crate) fn point(&self, mut index: usize) -> Vec<(String, String)> {
        let mut point = Vec::new();
        for (path, values) in self.0.iter().rev() {
            point.insert(0, (path.clone(), values[index % values.len()].clone()));
            index /= values.len();
        }
        point
    }
}
