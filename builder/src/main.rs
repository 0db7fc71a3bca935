//! The `clod` command.

fn main() -> std::process::ExitCode {
    clod::cli::run(std::env::args_os()).into()
}
