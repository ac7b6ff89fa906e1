//! Reading the kinds of policy that a gate enforces.

use qr_input::{InputError, Node, Table, closest};

use super::Enforced;
use super::file::{PolicyFile, probabilities};
use super::mask::{Mask, Points};
use super::mixture::Mixture;
use super::reservation::{Levels, Reservation, is_threshold};

/// The name of a kind of policy, and its keys.
type Keys = (&'static str, &'static [&'static str]);

impl Enforced {
    /// The name and the keys of [`Self::Static`].
    pub const STATIC: Keys = ("static", &["admit"]);
    /// Those of [`Self::Mask`].
    pub const MASK: Keys = ("mask", &["maximal", "excluded", "max_total", "max_level", "widths"]);
    /// Those of [`Self::Reservation`].
    pub const RESERVATION: Keys = ("reservation", &["below", "admit", "widths"]);
    /// Those of [`Self::Mixture`].
    pub const MIXTURE: Keys = ("mixture", &["mask"]);

    const KINDS: [Keys; 4] = [Self::STATIC, Self::MASK, Self::RESERVATION, Self::MIXTURE];

    /// The keys of the file's kind, if a gate enforces it.
    pub(super) fn keys(root: Table<'_>) -> Result<&'static [&'static str], InputError> {
        let kind = PolicyFile::kind(root).map_err(|error| {
            error.or_hint("give the file that `qrq solve` or `qrq replay` wrote, not a scenario")
        })?;
        let name = kind.text()?;
        let known = Self::KINDS.iter().find(|(known, _)| *known == name);
        known.map(|&(_, keys)| keys).ok_or_else(|| unenforceable(kind, name))
    }
}

fn unenforceable(kind: &Node, name: &str) -> InputError {
    let remedy = "it takes `reservation`, `mask`, `mixture` and `static`; have `qrq solve` or `qrq replay` find a reservation or caps";
    let meant = closest(name, Enforced::KINDS.map(|(known, _)| known));
    kind.error(
        format!("a gate cannot enforce a policy of the kind `{name:.60}`"),
        meant.map_or(remedy.into(), |known| format!("did you mean `{known}`?")),
    )
}

impl PolicyFile<'_> {
    /// The rule, if it is of a kind that a gate enforces.
    pub fn enforced(&self) -> Result<Enforced, InputError> {
        let kind = Self::kind(self.root)?;
        match kind.text()? {
            "static" => self.by_name("admit", 1.0, Node::probability).map(Enforced::Static),
            "mask" => self.mask(self.root).map(Enforced::Mask),
            "reservation" => self.reservation().map(Enforced::Reservation),
            "mixture" => self.mixture().map(Enforced::Mixture),
            other => Err(unenforceable(kind, other)),
        }
    }

    fn mask(&self, table: Table<'_>) -> Result<Mask, InputError> {
        let (n, max_total) =
            (self.names.len(), table.get("max_total").map(|node| node.count(0)).transpose()?);
        let max_level = self.max_level(table)?;
        let maximal = |count: &Node| {
            if count.number()? == f64::INFINITY { Ok(u32::MAX) } else { count.count(0) }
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
        Ok(mask.with_max_level(max_level))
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

    fn reservation(&self) -> Result<Reservation, InputError> {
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
            listed.map(Levels::Listed).or(below.map(Levels::Below)).unwrap_or(Levels::OPEN)
        };
        let widths = self.root.get("widths").map(|node| self.widths(node)).transpose()?;
        Ok(Reservation { gates: listed.into_iter().zip(&below).map(gate).collect(), widths })
    }

    fn mixture(&self) -> Result<Mixture, InputError> {
        let part = |table: Table<'_>| {
            table.allow(&[&["weight", "ln_weight"], Enforced::MASK.1].concat())?;
            let ln_weight = match table.get("ln_weight") {
                Some(node) => node.number_where(|ln| ln.abs() < 1e9, "a finite number")?,
                None => table
                    .require("weight", "a line such as `weight = 0.5`")?
                    .number_where(|w| w > 0.0 && w.is_finite(), "a positive number")?
                    .ln(),
            };
            Ok((self.mask(table)?, ln_weight))
        };
        let example = "a `[[mask]]` with its `weight` and `maximal` states";
        let list = self.root.require("mask", example)?;
        let parts: Vec<_> =
            self.root.tables("mask")?.into_iter().map(part).collect::<Result<_, InputError>>()?;
        if parts.is_empty() {
            return Err(list.error("a mixture needs at least one mask", format!("add {example}")));
        }
        Ok(Mixture::new(parts))
    }
}
