//! Ctrl-C, and its like.

use anyhow::Result;
use cachebed_controller::Interrupt;
use tokio::signal::unix::{SignalKind, signal};

use crate::exit::Exit;

/// Cancelled by the first SIGINT, SIGTERM or SIGHUP. A later Ctrl-C ends the process at once.
pub(crate) fn interrupt() -> Result<Interrupt> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let (mut keyboard, mut terminate, mut hangup) = {
        let _inside = runtime.enter();
        (
            signal(SignalKind::interrupt())?,
            signal(SignalKind::terminate())?,
            signal(SignalKind::hangup())?,
        )
    };
    let (interrupt, heeds_hangup) = (Interrupt::new(), is_terminal());
    let cancelled = interrupt.clone();
    std::thread::spawn(move || {
        runtime.block_on(async {
            tokio::select! {
                _ = keyboard.recv() => {}
                _ = terminate.recv() => {}
                _ = hangup.recv(), if heeds_hangup => {}
            }
            cancelled.cancel();
            // `timeout` and some shells deliver one interruption twice.
            let _ = tokio::time::timeout(std::time::Duration::from_millis(300), async {
                while keyboard.recv().await.is_some() {}
            })
            .await;
            keyboard.recv().await;
            std::process::exit(Exit::INTERRUPTED.0.into())
        })
    });
    Ok(interrupt)
}

/// Under `nohup` the output is no terminal, and the run is meant to outlive one.
fn is_terminal() -> bool {
    std::io::IsTerminal::is_terminal(&std::io::stdout())
}

/// Runs a command's asynchronous part on this thread.
pub(crate) fn block_on<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let result = runtime.block_on(work);
    // A read of standard input may never return.
    runtime.shutdown_background();
    result
}
