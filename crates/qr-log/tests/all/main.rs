//! The tests of the log reader, in one program so that it is linked once.

mod calendar;
mod columns;
mod cycles;
mod files;
mod rows;
mod support;
mod times;
