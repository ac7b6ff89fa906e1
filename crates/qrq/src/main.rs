//! The `qrq` command.

fn main() -> std::process::ExitCode {
    qrq::cli::run(std::env::args_os()).into()
}
