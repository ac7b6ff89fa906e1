//! Programs written against a release keep working. What was released is never edited: `examples`
//! and `cases` are the first release's files, byte for byte, and `a1d31f5` has what that one added.

#[path = "a1d31f5/examples.rs"]
mod a1d31f5;
mod items;
mod manual;

use std::process::Command;

const QRQ: &str = env!("CARGO_BIN_EXE_qrq");

/// A way in to an example's `main`, opened by the `println!` on this line of it.
trait Entry<const LINE: u32> {
    fn run();
}

/// An example's `main` is private to its module, and one binary cannot otherwise call it without
/// editing the file. But every example prints, so this `println!` hands `main` out as well.
macro_rules! println {
    ($($arguments:tt)*) => {{
        impl crate::Entry<{ line!() }> for super::Example {
            fn run() {
                main().unwrap()
            }
        }
        std::println!($($arguments)*)
    }};
}

macro_rules! example {
    ($name:ident, prints on line $line:literal $(, #[$test:meta])?) => {
        #[path = "examples"]
        #[allow(dead_code, non_local_definitions, clippy::all)]
        mod $name {
            mod $name;
            struct Example;

            $(#[$test])?
            pub(crate) fn runs() {
                <Example as crate::Entry<$line>>::run()
            }
        }
    };
}

example!(check_a_system, prints on line 45, #[test]);
example!(event_loop, prints on line 33, #[test]);
example!(own_agent, prints on line 46, #[test]);
example!(own_model, prints on line 50, #[test]);
example!(report_page, prints on line 20, #[test]);
example!(solve_and_deploy, prints on line 14, #[test]);
example!(whittle_network, prints on line 20, #[test]);
example!(from_a_program, prints on line 22);
// A benchmark of many seconds, so it is only compiled.
example!(decision_time, prints on line 33);

/// This example takes the path of `qrq` as its first argument, so the test runs itself with that.
#[test]
fn a_program_drives_the_command() {
    if std::env::args().nth(1).as_deref() == Some(QRQ) {
        return from_a_program::runs();
    }
    let mut again = Command::new(std::env::current_exe().unwrap());
    let output = again.args([QRQ, "a_program_drives", "--nocapture"]).output().unwrap();
    let printed = String::from_utf8_lossy(&output.stdout);
    assert!(printed.contains("\"] gains 32.803528"), "{printed}");
}

/// Flags are read in order, so `--help` is reached only if the flag before it and its value pass.
#[test]
fn every_flag_is_still_accepted() {
    let accepts = |words: &[&str]| {
        Command::new(QRQ).args(words).arg("--help").output().unwrap().status.success()
    };
    let lists = [include_str!("flags.txt"), include_str!("a1d31f5/flags.txt")];
    for (command, flags) in
        lists.into_iter().flat_map(str::lines).map(|l| l.split_once(' ').unwrap())
    {
        for flag in flags.split(' ') {
            assert!(accepts(&[command, flag]), "qrq {command} {flag}");
        }
    }
    for flag in ["--version", "-V", "-h", "--threads=2", "--verbose", "-v"] {
        assert!(accepts(&[flag]), "qrq {flag}");
    }
    assert!(!accepts(&["solve", "--no-such-flag"]) && !accepts(&["export", "--format=none"]));
}
