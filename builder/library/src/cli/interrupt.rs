//! Turns Ctrl-C into an ordinary return, so that a command can clean up after itself.

use std::future::poll_fn;
use std::io;
use std::path::Path;
use std::task::{self, Poll};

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
    signals: Vec<Signal>,
}

/// A `poll_recv`. On Windows each kind of signal has a type of its own.
type Signal = Box<dyn FnMut(&mut task::Context) -> Poll<Option<()>> + Send>;

impl Interrupt {
    /// From now on, a request to stop no longer ends the process by itself.
    pub fn catch() -> Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
        let signals = runtime.block_on(async { listen() }).context("cannot listen for Ctrl-C")?;
        Ok(Self { runtime, signals })
    }

    /// Returns once a request has come.
    pub fn wait(mut self) {
        self.runtime.block_on(poll_fn(|context| {
            let has_come = self.signals.iter_mut().any(|signal| signal(context).is_ready());
            if has_come { Poll::Ready(()) } else { Poll::Pending }
        }));
    }
}

#[cfg(unix)]
fn listen() -> io::Result<Vec<Signal>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut key, mut stop) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(vec![Box::new(move |it| key.poll_recv(it)), Box::new(move |it| stop.poll_recv(it))])
}

/// When its console is closed, a process has five seconds left.
#[cfg(windows)]
fn listen() -> io::Result<Vec<Signal>> {
    use tokio::signal::windows::{ctrl_break, ctrl_c, ctrl_close};
    let (mut key, mut stop, mut close) = (ctrl_c()?, ctrl_break()?, ctrl_close()?);
    Ok(vec![
        Box::new(move |it| key.poll_recv(it)),
        Box::new(move |it| stop.poll_recv(it)),
        Box::new(move |it| close.poll_recv(it)),
    ])
}
