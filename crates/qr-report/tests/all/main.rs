//! The tests of `qr-report`, as one program.

mod files;
mod output;
