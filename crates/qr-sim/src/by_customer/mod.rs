//! The simulator that follows each customer. It takes any system, and gives every delay.
//!
//! One [`Driver`](driver::Driver) runs scenarios, replays, traces and episodes. They differ only
//! in its parts:
//!
//! | part | says |
//! |---|---|
//! | a source, through the calendar | who arrives and when, and who comes back |
//! | a timetable | who works when, and what is measured |
//! | an engine | what happens to those admitted: in a queue, on shared servers, under slowdown and timeouts, or in a Markov chain |
//! | a sink | what is kept of each customer's fate |

pub(crate) mod agenda;
pub(crate) mod calendar;
pub(crate) mod customer;
pub(crate) mod demand;
pub(crate) mod driver;
pub(crate) mod engine;
pub(crate) mod gated;
pub(crate) mod laws;
pub(crate) mod retries;
pub(crate) mod setup;
pub(crate) mod timetable;
pub(crate) mod trace;
