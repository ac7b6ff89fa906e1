//! The units of a log: of its answers, and of each column of numbers.

use std::time::Duration;

use qr_input::InputError;

use super::layout::Layout;
use super::survey::Survey;
use super::table::Table;
use crate::format::Column;
use crate::time::{Clock, Lengths, Notation, Scale, Stamp, unit_name};

const SECOND: Duration = Duration::from_secs(1);
const NANOSECOND: Duration = Duration::from_nanos(1);
/// Two stamps and a length, each rounded, can disagree by this many of the coarsest last place.
const ROUNDING: f64 = 1.5;

fn ratio(a: Duration, b: Duration) -> f64 {
    a.as_nanos() as f64 / b.as_nanos() as f64
}

pub(super) struct Units {
    /// `None` if the times are numbers whose unit nobody stated.
    pub(super) time_unit: Option<Duration>,
    pub(super) ticks_per_unit: f64,
    /// The readers of [`Column::LENGTHS`].
    pub(super) lengths: [Lengths; 3],
    /// The ticks by which the times of a row may disagree through rounding alone.
    pub(super) slack: f64,
}

impl Units {
    pub(super) fn settle(
        survey: &mut Survey<'_>,
        clock: &Clock,
        table: &Table<'_>,
        layout: &Layout,
    ) -> Result<Self, InputError> {
        let format = survey.format;
        if [format.time_unit, format.number_unit, format.work_time].contains(&Some(Duration::ZERO))
        {
            return Err(InputError::new("a unit of time cannot be 0", "give a positive one"));
        }
        let asked = format.time_unit.or(survey.sample.own_unit.as_ref().map(|(unit, _)| *unit));
        let (tick, time_unit) = match clock {
            Clock::Wall(_) => (Some(NANOSECOND), asked.or(Some(SECOND))),
            Clock::Numbers(_) if format.number_unit.is_some() => {
                (survey.unit(), asked.or(Some(SECOND)))
            }
            Clock::Numbers(_) => (survey.unit().or(asked), asked.or(survey.unit())),
        };
        if let (Clock::Wall(_), None) = (clock, asked) {
            let note = "times are dates, so gains and holding costs are per second; {time_unit} changes that";
            survey.notes.push(note.into());
        }
        if let Clock::Numbers(_) = clock {
            remark_on_stated(survey, Column::Arrival, layout.heading(table, Column::Arrival));
        }
        let usual = if let Clock::Wall(_) = clock { time_unit } else { tick };
        let mut reader = |column| {
            let heading = layout.heading(table, column);
            let unit = match format.work_time.filter(|_| column == Column::Service) {
                Some(_) if usual.is_none() => {
                    let cause = "the work has a time, but the arrivals are numbers with no unit";
                    return Err(InputError::new(cause, "give {number_unit}"));
                }
                Some(work_time) => Some(work_time),
                None => unit_of(survey, clock, column, heading, usual)?,
            };
            let is_of_dates = table.is_sheet() && matches!(clock, Clock::Wall(_));
            if is_of_dates && unit.is_none() && survey.sample.may_count_days(column) {
                return Err(table.at_header(InputError::new(
                    format!("the numbers under `{heading}` are ambiguous: they may be a spreadsheet's lengths of time, which count days"),
                    "pass {number_unit=day} if they are, and otherwise their own unit, such as {number_unit=second}",
                )));
            }
            Ok::<_, InputError>(Lengths {
                mark: survey.mark,
                unit,
                ticks_per_number: unit
                    .or(usual)
                    .zip(tick)
                    .map_or(1.0, |(unit, tick)| ratio(unit, tick)),
                ticks_per_second: tick.map(|tick| ratio(SECOND, tick)),
                rounds: matches!(clock, Clock::Wall(_)),
            })
        };
        let lengths = [reader(Column::Duration)?, reader(Column::Wait)?, reader(Column::Service)?];
        Ok(Self {
            time_unit,
            ticks_per_unit: time_unit.zip(tick).map_or(1.0, |(unit, tick)| ratio(unit, tick)),
            slack: ROUNDING * coarsest_place(survey, clock, &lengths),
            lengths,
        })
    }
}

/// The unit that the caller or the file gives to a column of lengths. Without one its numbers are
/// in the `usual` unit, unless the rest of the log casts doubt on that.
fn unit_of(
    survey: &mut Survey<'_>,
    clock: &Clock,
    column: Column,
    heading: &str,
    usual: Option<Duration>,
) -> Result<Option<Duration>, InputError> {
    let unit = survey.unit_of(column);
    if heading.is_empty() || survey.sample.numbers(column).is_empty() {
        return Ok(survey.sample.unit(column).or(unit));
    }
    remark_on_stated(survey, column, heading);
    let ask =
        |cause: String| InputError::new(cause, "give {number_unit}, or {time_unit} if it is that");
    match (clock, unit, usual) {
        (_, Some(unit), None) => Err(ask(format!(
            "`{heading}` is in {}s, but the arrivals are numbers with no unit",
            unit_name(unit)
        ))),
        (Clock::Wall(clock), None, Some(usual)) => match clock.times {
            Notation::Numbers(scale @ Scale::Epoch(epoch), _) if epoch != usual => {
                let cause =
                    format!("the unit of `{heading}` is ambiguous, beside {}", scale.describe());
                Err(InputError::new(cause, "give {number_unit}"))
            }
            _ => {
                let name = unit_name(usual);
                survey
                    .notes
                    .push(format!("read `{heading}` in {name}s; {{number_unit}} changes that"));
                Ok(None)
            }
        },
        _ => Ok(unit),
    }
}

/// Says that a unit was taken from a heading, or overruled.
fn remark_on_stated(survey: &mut Survey<'_>, column: Column, heading: &str) {
    let Some(stated) = survey.sample.unit(column).filter(|_| !survey.is_of_program) else { return };
    let name = unit_name(stated);
    match survey.unit_of(column) {
        Some(given) if given != stated => survey.warnings.push(format!(
            "the file says that `{heading}` is in {name}s, but {{number_unit}} made it {}s",
            unit_name(given)
        )),
        _ if survey.sample.own_unit.is_none() && survey.format.number_unit != Some(stated) => {
            survey.notes.push(format!("read `{heading}` in {name}s, as the file says"));
        }
        _ => {}
    }
}

/// The last place of the column that is written most coarsely, in ticks.
fn coarsest_place(survey: &Survey<'_>, clock: &Clock, lengths: &[Lengths; 3]) -> f64 {
    let sample = &survey.sample;
    let is_whole_minute =
        |(cell, _)| Stamp::parse(cell).is_some_and(|stamp| stamp.is_whole_minute());
    let of_points = match clock {
        Clock::Numbers(_) => sample.last_place(Column::Arrival),
        Clock::Wall(_) if sample.cells(Column::Arrival).all(is_whole_minute) => {
            60.0 * ratio(SECOND, NANOSECOND)
        }
        Clock::Wall(_) => ratio(SECOND, NANOSECOND),
    };
    let of_lengths = Column::LENGTHS.into_iter().zip(lengths).map(|(column, lengths)| {
        let has_colons = sample.cells(column).any(|(cell, _)| cell.contains(':'));
        let second = lengths.ticks_per_second.filter(|_| has_colons).unwrap_or(0.0);
        (sample.last_place(column) * lengths.ticks_per_number).max(second)
    });
    of_lengths.fold(of_points, f64::max)
}
