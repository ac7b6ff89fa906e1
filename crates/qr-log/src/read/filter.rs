//! The rows that are no customers.

use qr_input::InputError;
use qr_input::table::{DecimalMark, fold, is_total, number};

use super::layout::{Layout, missing};
use super::slurm::Slurm;
use super::table::Table;
use crate::format::{Column, LogFormat};
use crate::lines::Judgement;
use crate::records::Skipped;
use crate::time::{is_blank, unit_of_pattern};

/// That a column has a value.
struct Condition {
    position: usize,
    value: String,
    folded: String,
    number: Option<f64>,
}

impl Condition {
    /// Words match in any letter case, and numbers however they are spelt.
    #[inline]
    fn holds(&self, table: &Table<'_>) -> bool {
        let cell = table.cell(self.position);
        if let Some(value) = self.number {
            let read =
                number(cell, DecimalMark::Point).or_else(|| number(cell, DecimalMark::Comma));
            // Long identifiers would be equal as floats.
            return cell == self.value || (read == Some(value) && value.abs() < 1e15);
        }
        match self.value.as_str() {
            "" => is_blank(cell),
            value if cell.is_ascii() => cell.eq_ignore_ascii_case(value),
            _ => fold(cell) == self.folded,
        }
    }
}

/// Picks out the rows that the caller asked to leave out.
pub(super) struct Filter {
    /// The reason that each rule gives, and its conditions.
    rules: Vec<(String, Vec<Condition>)>,
    slurm: Option<Slurm>,
}

impl Filter {
    pub(super) fn new(
        table: &Table<'_>,
        layout: &Layout,
        format: &LogFormat,
    ) -> Result<Self, InputError> {
        let condition = |(name, value): &(String, String)| {
            let position = table.column(name)?.ok_or_else(|| missing(table, name, "{skip}"))?;
            let value = value.trim();
            let number = number(value, DecimalMark::Point);
            Ok(Condition { position, value: value.into(), folded: fold(value), number })
        };
        let rule = |pairs: &Vec<(String, String)>| {
            let spelt: Vec<String> =
                pairs.iter().map(|(name, value)| format!("{name}={value}")).collect();
            Ok((spelt.join(","), pairs.iter().map(condition).collect::<Result<_, InputError>>()?))
        };
        let rules = format.skips.iter().map(rule).collect::<Result<_, InputError>>()?;
        Ok(Self { rules, slurm: layout.slurm.clone() })
    }

    /// Why the current row is left out, if it is.
    #[inline]
    pub(super) fn reason(&self, table: &Table<'_>) -> Option<&str> {
        if let Some(reason) = table.judgement().and_then(Judgement::reason) {
            return Some(reason);
        } else if self.slurm.as_ref().is_some_and(|slurm| slurm.is_step(table)) {
            return Some("job step");
        }
        let matches = |conditions: &[Condition]| conditions.iter().all(|one| one.holds(table));
        self.rules
            .iter()
            .find(|(_, conditions)| matches(conditions))
            .map(|(reason, _)| reason.as_str())
    }

    /// A note for each reason that rows were left out for, and for each rule that left out none.
    pub(super) fn notes(&self, table: &Table<'_>, skipped: &[Skipped]) -> Vec<String> {
        let is_rule = |reason: &str| self.rules.iter().any(|(rule, _)| rule == reason);
        let said =
            skipped.iter().map(|Skipped { reason, rows, first_line, .. }| match reason.as_str() {
                "repeated header" => format!("passed over {rows} repeat(s) of the header"),
                "job step" | "rule" => {
                    format!(
                        "left out {rows} {reason}(s), the first on {}",
                        table.place(*first_line)
                    )
                }
                _ if is_rule(reason) => format!("left out {rows} row(s) with `{reason}`"),
                _ => format!(
                    "left out {rows} row(s) of {reason}, the first on {}",
                    table.place(*first_line)
                ),
            });
        let idle =
            self.rules.iter().filter(|(rule, _)| skipped.iter().all(|one| one.reason != *rule));
        said.chain(idle.map(|(rule, _)| format!("no row was left out for `{rule}`"))).collect()
    }
}

/// Counts `rows` that are left out.
pub(super) fn count(skipped: &mut Vec<Skipped>, reason: &str, rows: usize, line: usize) {
    match skipped.iter_mut().find(|one| one.reason == reason) {
        Some(one) => one.rows += rows,
        None => skipped.push(Skipped {
            reason: reason.into(),
            rows,
            first_line: line,
            first_file: None,
        }),
    }
}

fn filled<'t>(table: &'t Table<'_>) -> impl Iterator<Item = &'t str> + Clone {
    (0..table.header().len()).map(|k| table.cell(k)).filter(|cell| !cell.is_empty())
}

/// Whether the current row gives the units of the columns of times, as `h:mm:ss` or `[min]`.
pub(super) fn is_units(table: &Table<'_>, layout: &Layout) -> bool {
    let is_unit = |cell: &str| {
        let is_date_pattern = cell.to_lowercase().chars().all(|c| "ymdjths ./-:()[]".contains(c));
        unit_of_pattern(cell).is_some() || (is_date_pattern && cell.len() >= 6)
    };
    let times = Column::POINTS.into_iter().chain(Column::LENGTHS).chain([Column::Date]);
    let mut cells =
        times.map(|column| layout.cell(table, column)).filter(|cell| !is_blank(cell)).peekable();
    cells.peek().is_some()
        && cells.all(|cell| is_unit(cell) && !cell.contains(|c: char| c.is_ascii_digit()))
}

/// What a row that cannot be read as a customer is instead, if it is part of a report's frame.
/// `may_be_customer` tells whether a label of totals could as well be a class.
pub(super) fn furniture(
    table: &Table<'_>,
    layout: &Layout,
    may_be_customer: impl FnOnce(&str) -> bool,
) -> Option<&'static str> {
    let repeats = |column| {
        fold(layout.cell(table, column).trim_start_matches('#'))
            == fold(layout.heading(table, column).trim_start_matches('#'))
    };
    if Column::ALL.into_iter().all(repeats) {
        Some("repeated header")
    } else if filled(table).all(|cell| cell.chars().all(|c| "-=+:_ ".contains(c))) {
        Some("rule")
    } else if is_units(table, layout) && is_blank(layout.cell(table, Column::Outcome)) {
        Some("units")
    } else {
        filled(table)
            .next()
            .filter(|label| is_total(label) && !may_be_customer(label))
            .map(|_| "totals")
    }
}
