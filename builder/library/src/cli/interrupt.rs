//! Turns Ctrl-C into an ordinary return, so that a command can clean up after itself.

use std::future::poll_fn;
use std::path::Path;
use std::task::Poll;

use anyhow::{Context, Result};
use tokio::runtime::Runtime;

/// The exit status of a process that Ctrl-C has ended.
pub const INTERRUPTED: i32 = 130;

/// Ends the process as Ctrl-C would have, once its scratch folder is gone.
pub fn abandon(scratch: &Path) -> ! {
    // There is no one left to tell if this fails.
    let _ = std::fs::remove_dir_all(scratch);
    std::process::exit(INTERRUPTED)
}

/// The requests to stop that a terminal or a service manager sends.
pub struct Interrupt {
    runtime: Runtime,
    #[cfg(unix)]
    signals: Vec<tokio::signal::unix::Signal>,
    #[cfg(windows)]
    signals: Vec<tokio::signal::windows::CtrlC>,
}

impl Interrupt {
    /// From now on, a request to stop no longer ends the process by itself.
    pub fn catch() -> Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
        let signals: std::io::Result<_> = runtime.block_on(async {
            #[cfg(unix)]
            let signals = {
                use tokio::signal::unix::{SignalKind, signal};
                [SignalKind::interrupt(), SignalKind::terminate()].map(signal)
            };
            #[cfg(windows)]
            let signals = [tokio::signal::windows::ctrl_c()];
            signals.into_iter().collect()
        });
        Ok(Self { runtime, signals: signals.context("cannot listen for Ctrl-C")? })
    }

    /// Returns once a request has come.
    pub fn wait(mut self) {
        self.runtime.block_on(poll_fn(|context| {
            let has_come = self.signals.iter_mut().any(|signal| signal.poll_recv(context).is_ready());
            if has_come { Poll::Ready(()) } else { Poll::Pending }
        }));
    }
}
