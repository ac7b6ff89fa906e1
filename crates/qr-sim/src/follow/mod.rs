//! The simulator that follows each customer.
//!
//! A source hands over customers with all their luck drawn, a timetable of shifts sets the
//! staffing, and a sink hears each customer's fate. Between them the engine is a
//! facility or any Markov chain. A scenario and a log differ only in their source and timetable.

pub(crate) mod customer;
pub(crate) mod demand;
pub(crate) mod engine;
pub(crate) mod laws;
pub(crate) mod plant;
pub(crate) mod runner;
pub(crate) mod timetable;
pub(crate) mod trace;
