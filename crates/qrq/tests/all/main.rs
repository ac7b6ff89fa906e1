//! The tests of the command, in one program so that it is linked once.

mod architecture;
mod cases;
mod delays;
mod effort;
mod enforcing;
mod files;
mod groups;
mod history;
mod large;
mod logs;
mod manual;
mod overload;
mod snapshots;
mod stored;
mod support;
mod tuning;
mod work;
