//! Options from flags that were not typed: Python's keywords, and the keys of `clod.toml`.

use std::ffi::OsString;

use clap::{Args, Command};

/// The flags of some options.
pub fn command<T: Args>() -> Command {
    T::augment_args(Command::new("clod").no_binary_name(true))
}

/// An error is its cause alone, without the usage of a command.
pub fn parse<T: Args>(flags: Vec<OsString>) -> Result<T, String> {
    let matches = command::<T>().try_get_matches_from(flags);
    matches.and_then(|matches| T::from_arg_matches(&matches)).map_err(|error| {
        let text = error.to_string();
        text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ").to_owned()
    })
}
