//! Joins the events of each call into one row.

use std::collections::{HashMap, VecDeque};

use qr_input::InputError;

use super::pattern::Patterns;
use super::program::Verdict;
use crate::row::Outcome;

pub(super) const OTHER_EVENTS: &str = "other events";
const NO_START: &str = "events of calls whose arrival is not in the log";
const NO_END: &str = "calls whose end is not in the log";
/// A call that has lasted so many seconds at the last line has ended unlogged, as some transfers do.
const LONGEST_CALL: f64 = 6.0 * 3_600.0;
const MAX_OPEN_CALLS: usize = 1_000_000;

/// A call's row.
pub(super) struct Call {
    pub(super) cells: Vec<String>,
    /// The line of its arrival.
    pub(super) line: usize,
    pub(super) left_out: Option<&'static str>,
}

/// What became of an event.
pub(super) enum Joined {
    /// It is part of a call.
    Part,
    LeftOut(&'static str),
}

/// The positions of the cells. Every event has its time under `arrival`.
struct Columns {
    arrival: usize,
    start: usize,
    exit: usize,
    outcome: usize,
    call: usize,
    queue: usize,
    agent: usize,
    event: usize,
    caller: usize,
}

pub(super) struct Calls {
    columns: Columns,
    /// By call and queue, since a transferred call may join the next queue before it leaves this one.
    open: HashMap<(String, String), Call>,
    ended: VecDeque<Call>,
    latest_time: f64,
}

impl Calls {
    pub(super) fn new(patterns: &mut Patterns) -> Self {
        let columns = Columns {
            arrival: patterns.add_column("arrival"),
            start: patterns.add_column("start"),
            exit: patterns.add_column("exit"),
            outcome: patterns.add_column("outcome"),
            call: patterns.add_column("call"),
            queue: patterns.add_column("queue"),
            agent: patterns.add_column("agent"),
            event: patterns.add_column("event"),
            caller: patterns.add_column("caller"),
        };
        Self { columns, open: HashMap::new(), ended: VecDeque::new(), latest_time: 0.0 }
    }

    pub(super) fn clear(&mut self) {
        self.open.clear();
        self.ended.clear();
        self.latest_time = 0.0;
    }

    pub(super) fn next_ended(&mut self) -> Option<Call> {
        self.ended.pop_front()
    }

    /// Takes in the event on `line`.
    pub(super) fn join(
        &mut self,
        verdict: Verdict,
        mut cells: Vec<String>,
        line: usize,
    ) -> Result<Joined, InputError> {
        let Columns { arrival, start, exit, outcome, call, queue, agent, event, caller } =
            self.columns;
        let (key, time) = ((cells[call].clone(), cells[queue].clone()), cells[arrival].clone());
        let now = time.parse().unwrap_or(0.0);
        self.latest_time = self.latest_time.max(now);
        match (verdict, self.open.get_mut(&key)) {
            // Files that overlap repeat a line.
            (Verdict::Enter, Some(open)) if open.cells[arrival] == time => {}
            (Verdict::Enter, _) => {
                let earlier = self.open.insert(key, Call { cells, line, left_out: None });
                self.ended.extend(earlier.map(|call| Call { left_out: Some(NO_END), ..call }));
                if self.open.len() > MAX_OPEN_CALLS {
                    let cause = format!(
                        "more than {MAX_OPEN_CALLS} calls have not ended, which is the limit"
                    );
                    return Err(InputError::new(
                        cause,
                        "give the whole log, with the events that end calls",
                    ));
                }
            }
            (Verdict::Answer, Some(open)) => {
                open.cells[start] = time;
                open.cells[agent].clone_from(&cells[agent]);
            }
            (Verdict::Count(result), Some(open)) => {
                open.cells[exit] = time;
                open.cells[outcome] = result.word().into();
                open.cells[event].clone_from(&cells[event]);
                self.ended.extend(self.open.remove(&key));
            }
            (Verdict::Count(Outcome::Rejected), None) => {
                cells[outcome] = Outcome::Rejected.word().into();
                cells[caller].clear();
                self.ended.push_back(Call { cells, line, left_out: None });
            }
            (Verdict::Answer | Verdict::Count(_), None) => return Ok(Joined::LeftOut(NO_START)),
            (Verdict::Restart, _) => {
                self.end_calls_before(now, now);
                return Ok(Joined::LeftOut(OTHER_EVENTS));
            }
            _ => return Ok(Joined::LeftOut(OTHER_EVENTS)),
        }
        Ok(Joined::Part)
    }

    /// Makes rows of the calls that are still under way.
    pub(super) fn end_log(&mut self) {
        if !self.open.is_empty() {
            self.end_calls_before(f64::INFINITY, self.latest_time - LONGEST_CALL);
        }
    }

    /// Ends the calls that arrived before `time`, and leaves out those from before `lost`.
    fn end_calls_before(&mut self, time: f64, lost: f64) {
        let column = self.columns.arrival;
        let arrival = |call: &Call| call.cells[column].parse().unwrap_or(0.0);
        let mut calls: Vec<Call> =
            self.open.extract_if(|_, call| arrival(call) < time).map(|(_, call)| call).collect();
        calls.sort_by_key(|call| call.line);
        let judged =
            |call: Call| Call { left_out: (arrival(&call) < lost).then_some(NO_END), ..call };
        self.ended.extend(calls.into_iter().map(judged));
    }
}
