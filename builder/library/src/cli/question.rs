//! Asks before something is lost.

use std::io::{self, IsTerminal, Write};

pub fn is_attended() -> bool {
    io::stdin().is_terminal() && io::stderr().is_terminal()
}

/// Whether the user goes on after a warning.
pub fn ask(warning: &str) -> io::Result<bool> {
    write!(io::stderr(), "{warning}\nGo on? [y/N] ")?;
    let mut answer = String::new();
    io::stdin().read_line(&mut answer)?;
    Ok(["y", "yes"].contains(&&*answer.trim().to_lowercase()))
}
