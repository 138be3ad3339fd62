//! The lab's processes. The keeper reaps them all, since orphans also fall to it.

use std::collections::HashMap;
use std::io;
use std::os::fd::OwnedFd;
use std::process::Command;
use std::sync::{Arc, Mutex};

use rustix::process::{Pid, WaitOptions, wait};
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;

use crate::HOLD_COMMAND;

#[derive(Clone)]
pub(crate) struct Children(Arc<Mutex<HashMap<Pid, watch::Sender<Option<i32>>>>>);

#[derive(Clone)]
pub(crate) struct Child {
    pub pid: Pid,
    status: watch::Receiver<Option<i32>>,
}

impl Child {
    /// The exit status, or 128 plus the signal that ended it.
    pub async fn ended(&self) -> i32 {
        self.status
            .clone()
            .wait_for(Option::is_some)
            .await
            .ok()
            .and_then(|status| *status)
            .unwrap_or(1)
    }

    pub fn has_ended(&self) -> bool {
        self.status.borrow().is_some()
    }
}

impl Children {
    pub fn start_reaping() -> io::Result<Self> {
        let (children, mut deaths) = (Self(Arc::default()), signal(SignalKind::child())?);
        let waiting = children.0.clone();
        tokio::spawn(async move {
            while deaths.recv().await.is_some() {
                while let Ok(Some((pid, status))) = wait(WaitOptions::NOHANG) {
                    let status = status
                        .exit_status()
                        .or(status.terminating_signal().map(|signal| 128 + signal));
                    waiting
                        .lock()
                        .expect("never poisoned")
                        .remove(&pid)
                        .map(|child| child.send(status));
                }
            }
        });
        Ok(children)
    }

    /// The keeper has one thread for tasks, so the child cannot be reaped before it is known.
    pub fn spawn(&self, mut command: Command) -> io::Result<Child> {
        let pid = Pid::from_child(&command.spawn()?);
        let (sender, status) = watch::channel(None);
        self.0.lock().expect("never poisoned").insert(pid, sender);
        Ok(Child { pid, status })
    }
}

/// Every process of the lab but the keeper.
pub(crate) fn processes() -> impl Iterator<Item = i32> {
    let entries = std::fs::read_dir("/proc").into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok()).filter(|pid| *pid != 1)
}

/// The number of the node whose container this process holds open.
pub(crate) fn held_node(pid: i32) -> Option<u32> {
    let command = std::fs::read_to_string(format!("/proc/{pid}/cmdline")).ok()?;
    let mut arguments = command.split('\0').skip(1);
    arguments.next().filter(|first| *first == HOLD_COMMAND).and(arguments.next()?.parse().ok())
}

/// One of a child's output streams.
pub(crate) struct Output {
    source: AsyncFd<OwnedFd>,
    child: Child,
    /// How much more may be read now that the child has ended.
    allowance: usize,
}

impl Output {
    pub fn new(source: OwnedFd, child: &Child) -> io::Result<Self> {
        Ok(Self {
            source: cachebed_fabric::watch(source, Interest::READABLE)?,
            child: child.clone(),
            allowance: 1 << 20,
        })
    }

    /// The next bytes. It ends with what the child left behind, even if something that the child
    /// started still holds the stream open.
    pub async fn next(&mut self) -> Option<Vec<u8>> {
        loop {
            let has_ended = self.child.has_ended();
            let mut buffer = [0; 16_384];
            match rustix::io::read(&self.source, &mut buffer) {
                Ok(count @ 1..) => {
                    self.allowance =
                        self.allowance.checked_sub(if has_ended { count } else { 0 })?;
                    return Some(buffer[..count].to_vec());
                }
                Err(rustix::io::Errno::AGAIN) if !has_ended => {}
                _ => return None,
            }
            tokio::select! {
                readable = self.source.readable() => readable.ok()?.clear_ready(),
                _ = self.child.ended() => {}
            }
        }
    }

    /// Reads on for what the child left running, which a closed pipe would kill.
    pub fn discard_rest(self) {
        tokio::spawn(async move {
            while let Ok(mut readable) = self.source.readable().await {
                if let Ok(Ok(0) | Err(_)) =
                    readable.try_io(|source| Ok(rustix::io::read(source, &mut [0; 4096])?))
                {
                    return;
                }
                tokio::task::yield_now().await;
            }
        });
    }
}
