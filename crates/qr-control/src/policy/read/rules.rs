//! Reading the kinds that are rules on the population: masks, their mixtures, and reservations.

use qr_core::InputError;
use qr_input::{Node, Table};

use super::{Reader, probabilities};
use crate::Policy;
use crate::policy::mask::{Mask, Points};
use crate::policy::reservation::{Gate, Reservation, is_threshold};

impl Reader<'_> {
    pub(super) fn mask(&self, table: Table<'_>) -> Result<Policy, InputError> {
        let (n, max_total) =
            (self.names.len(), table.get("max_total").map(|node| node.count(0)).transpose()?);
        let max_level = self.max_level(table)?;
        let maximal = |count: &Node| {
            if count.number()? == f64::INFINITY { Ok(Policy::UNLIMITED) } else { count.count(0) }
        };
        let excluded = |point: &Node| match self.per_class(point, |count| count.count(0))? {
            counts if counts.iter().any(|&count| count > 0) => Ok(counts),
            _ => Err(point.error(
                "the empty state cannot be excluded",
                "to admit no one, write `max_total = 0`",
            )),
        };
        let mask = match (table.get("maximal"), table.get("excluded")) {
            (Some(_), Some(second)) => {
                return Err(
                    second.key_error("a mask has either `maximal` or `excluded`", "remove one")
                );
            }
            (None, Some(points)) => Mask::excluding(
                n,
                points.list()?.iter().map(excluded).collect::<Result<_, _>>()?,
                max_total,
            ),
            (None, None) if max_total.is_some() || max_level.is_some() => {
                Mask::excluding(n, Vec::new(), max_total)
            }
            _ => {
                let node =
                    table.require("maximal", "a line such as `maximal = [[3, 1], [9, 0]]`")?;
                let points: Points = node
                    .list()?
                    .iter()
                    .map(|point| self.per_class(point, maximal))
                    .collect::<Result<_, _>>()?;
                if points.is_empty() {
                    return Err(node.error(
                        "a mask needs at least one maximal state",
                        "to admit no one, list the state with all counts 0",
                    ));
                }
                Mask::under(n, points, max_total)
            }
        };
        Ok(mask.with_max_level(max_level).into())
    }

    fn max_level(&self, table: Table<'_>) -> Result<Option<(Vec<u32>, u32)>, InputError> {
        if table.get("max_level").or(table.get("widths")).is_none() {
            return Ok(None);
        }
        let widths = table.require("widths", "a line such as `widths = { a = 1, b = 5 }`")?;
        let max_level = table.require("max_level", "a line such as `max_level = 100`")?;
        Ok(Some((self.widths(widths)?, max_level.count(0)?)))
    }

    fn widths(&self, node: &Node) -> Result<Vec<u32>, InputError> {
        let mut widths = vec![None; self.names.len()];
        for entry in node.table()?.entries() {
            widths[entry.key_choice("class", &self.names)?] = Some(entry.count(0)?);
        }
        let given = |(width, name): (Option<u32>, &&str)| {
            width.ok_or_else(|| {
                node.error(format!("`widths` lacks class `{name}`"), "give the units that it holds")
            })
        };
        widths.into_iter().zip(&self.names).map(given).collect()
    }

    pub(super) fn reservation(&self) -> Result<Policy, InputError> {
        if self.root.get("admit").is_none() {
            self.require("below", "{ a = 23, b = 11 }")?;
        }
        let below = self.by_name("below", None, |node| {
            node.number_where(is_threshold, "a number from 0 to a billion, or `inf`").map(Some)
        })?;
        let listed = self.by_name("admit", None, |node| {
            if below[node.key_choice("class", &self.names)?].is_some() {
                let cause = format!("class `{}` is in both `below` and `admit`", node.key());
                return Err(node.key_error(cause, "remove one"));
            }
            probabilities(node).map(Some)
        })?;
        let gate = |(listed, below): (Option<Vec<f64>>, &Option<f64>)| {
            listed.map(Gate::Listed).or(below.map(Gate::Below)).unwrap_or(Gate::OPEN)
        };
        let widths = self.root.get("widths").map(|node| self.widths(node)).transpose()?;
        Ok(Reservation { gates: listed.into_iter().zip(&below).map(gate).collect(), widths }.into())
    }

    pub(super) fn mixture(&self) -> Result<Policy, InputError> {
        let part = |table: Table<'_>| {
            table.allow(&[
                "weight",
                "ln_weight",
                "maximal",
                "excluded",
                "max_total",
                "max_level",
                "widths",
            ])?;
            let ln_weight = match table.get("ln_weight") {
                Some(node) => node.number_where(|ln| ln.abs() < 1e9, "a finite number")?,
                None => table
                    .require("weight", "a line such as `weight = 0.5`")?
                    .number_where(|w| w > 0.0 && w.is_finite(), "a positive number")?
                    .ln(),
            };
            Ok((self.mask(table)?, ln_weight))
        };
        self.root.require("mask", "a `[[mask]]` with its `weight` and `maximal` states")?;
        self.finish(Policy::mixture_by_ln(
            self.root.tables("mask")?.into_iter().map(part).collect::<Result<_, InputError>>()?,
        ))
    }
}
