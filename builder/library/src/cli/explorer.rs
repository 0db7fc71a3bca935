//! Being started from Windows Explorer, which opens a console that lasts only as long as the program.

use std::io::{IsTerminal, stderr, stdin};

const GREETING: &str = "\
To see a scan of your own, drop its files or its folder on clod.exe.
To publish one, open a terminal in this folder and type: .\\clod help
";

/// If a command without arguments is a double click, says how clod is used and returns true.
pub fn greet_double_click() -> bool {
    let is_double_click = has_own_console();
    if is_double_click {
        say!("{GREETING}");
    }
    is_double_click
}

/// Waits until an error has been read, if the console would vanish with it.
pub fn keep_console_open() {
    if has_own_console() {
        say!("\nPress Enter to close this window.");
        let _ = stdin().read_line(&mut String::new());
    }
}

/// A shell would be attached to the console too.
fn has_own_console() -> bool {
    console_processes() == 1 && stdin().is_terminal() && stderr().is_terminal()
}

#[cfg(windows)]
#[allow(unsafe_code, reason = "it writes at most as many ids as it is told there is room for")]
fn console_processes() -> u32 {
    unsafe { windows_sys::Win32::System::Console::GetConsoleProcessList(&mut 0, 1) }
}

#[cfg(not(windows))]
fn console_processes() -> u32 {
    0
}
