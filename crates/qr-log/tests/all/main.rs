//! The tests of the log reader, in one program so that it is linked once.

mod calendar;
mod columns;
mod cycles;
mod files;
mod rotations;
mod rows;
mod servers;
mod slurm;
mod support;
mod times;
mod urls;
mod workbooks;
