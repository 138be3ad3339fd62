//! Anonymous network namespaces, held by descriptor.

use std::fs::File;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::fs::MetadataExt;
use std::sync::OnceLock;

use anyhow::{Context, Result};
use rustix::thread::{LinkNameSpaceType, UnshareFlags, move_into_link_name_space, unshare_unsafe};

const CURRENT: &str = "/proc/thread-self/ns/net";

/// It lasts while this value, or a process inside, does.
#[derive(Debug)]
pub struct Namespace {
    descriptor: OwnedFd,
    inode: u64,
}

impl Namespace {
    pub(crate) fn create() -> Result<Self> {
        let _back = Homecoming::prepare()?;
        // SAFETY: only the network namespace is unshared, which no descriptor depends on.
        unsafe { unshare_unsafe(UnshareFlags::NEWNET) }
            .context("cannot make a network namespace; see cachebed doctor")?;
        Self::at(CURRENT)
    }

    pub fn of_process(pid: i32) -> Result<Self> {
        Self::at(&format!("/proc/{pid}/ns/net"))
    }

    fn at(path: &str) -> Result<Self> {
        let file = File::open(path).with_context(|| format!("cannot open {path}"))?;
        Ok(Self { inode: file.metadata()?.ino(), descriptor: file.into() })
    }

    /// Runs `work` with this thread inside. Sockets and processes that it makes stay there.
    pub fn run<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let _back = Homecoming::prepare()?;
        self.enter().context("cannot enter a node's network namespace")?;
        work()
    }

    pub fn holds_process(&self, pid: i32) -> bool {
        std::fs::metadata(format!("/proc/{pid}/ns/net"))
            .is_ok_and(|namespace| namespace.ino() == self.inode)
    }

    fn enter(&self) -> rustix::io::Result<()> {
        move_into_link_name_space(self.descriptor.as_fd(), Some(LinkNameSpaceType::Network))
    }
}

impl AsFd for Namespace {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.descriptor.as_fd()
    }
}

/// Returns the thread to the wire namespace when dropped.
struct Homecoming(&'static Namespace);

impl Homecoming {
    fn prepare() -> Result<Self> {
        static HOME: OnceLock<Namespace> = OnceLock::new();
        if let Some(home) = HOME.get() {
            return Ok(Self(home));
        }
        let home = Namespace::at(CURRENT)?;
        Ok(Self(HOME.get_or_init(|| home)))
    }
}

impl Drop for Homecoming {
    fn drop(&mut self) {
        self.0.enter().expect("a thread that could leave its namespace can return");
    }
}
