//! Cuts a process off from the machine, so that all it makes ends with it.

use std::fs;

use anyhow::{Context, Result, bail};
use rustix::mount::{MountFlags, MountPropagationFlags, mount, mount_change};
use rustix::process::{
    Pid, Resource, Rlimit, WaitOptions, getgid, getpid, getrlimit, getuid, setrlimit, waitpid,
};
use rustix::thread::{
    CapabilitySet, UnshareFlags, capabilities, configure_capability_in_ambient_set,
    set_capabilities, unshare_unsafe,
};

/// A file system in memory that only the lab sees. Every Linux has this mount point, and covering
/// it also disposes of the shared memory of outside programs.
pub const PRIVATE_FOLDER: &str = "/dev/shm";

const NETWORKING: [CapabilitySet; 2] = [CapabilitySet::NET_ADMIN, CapabilitySet::NET_RAW];

/// Returns as the first process of a PID namespace, with its own network, mounts and, if it lacks
/// privileges, users. The calling process stays behind and exits when that one does.
///
/// It must be called before any thread is started.
pub fn isolate(is_first_of_container: bool) -> Result<()> {
    let needed = CapabilitySet::SYS_ADMIN | CapabilitySet::NET_ADMIN | CapabilitySet::NET_RAW;
    if !capabilities(None)?.effective.contains(needed) {
        enter_user_namespace().context(
            "cannot make a user namespace, which a lab needs unless it is run as root; cachebed doctor says how to allow it",
        )?;
    }
    let has_own_processes = is_first_of_container && getpid().is_init();
    let processes = if has_own_processes { UnshareFlags::empty() } else { UnshareFlags::NEWPID };
    unshare(UnshareFlags::NEWNS | UnshareFlags::NEWNET | UnshareFlags::NEWIPC | processes)
        .context("cannot make namespaces; cachebed doctor says how to allow them")?;
    if !has_own_processes {
        continue_in_child()?;
    }
    let plain = MountFlags::NOSUID | MountFlags::NODEV;
    mount_change("/", MountPropagationFlags::REC | MountPropagationFlags::DOWNSTREAM)
        .and_then(|()| mount("proc", "/proc", "proc", plain | MountFlags::NOEXEC, None))
        .and_then(|()| mount("tmpfs", PRIVATE_FOLDER, "tmpfs", plain, None))
        .context("cannot mount the lab's own /proc; cachebed doctor says how to allow it")
}

fn unshare(flags: UnshareFlags) -> rustix::io::Result<()> {
    // SAFETY: the descriptor table is not among what is unshared.
    unsafe { unshare_unsafe(flags) }
}

/// The user keeps their own id, because servers that find themselves root try to become someone else.
fn enter_user_namespace() -> Result<()> {
    let (user, group) = (getuid().as_raw(), getgid().as_raw());
    unshare(UnshareFlags::NEWUSER)?;
    fs::write("/proc/self/setgroups", "deny")?;
    fs::write("/proc/self/uid_map", format!("{user} {user} 1"))?;
    fs::write("/proc/self/gid_map", format!("{group} {group} 1"))?;
    // Programs in the lab may still ping and capture, as they could under root.
    let mut sets = capabilities(None)?;
    sets.inheritable = NETWORKING.into_iter().collect();
    set_capabilities(None, sets)?;
    Ok(NETWORKING
        .into_iter()
        .try_for_each(|capability| configure_capability_in_ambient_set(capability, true))?)
}

fn continue_in_child() -> Result<()> {
    // SAFETY: the process has one thread, so the child inherits no lock that is held.
    let child = match unsafe { libc::fork() } {
        0 => return Ok(()),
        ..0 => bail!("cannot start the lab's first process: {}", std::io::Error::last_os_error()),
        child => Pid::from_raw(child),
    };
    let ended = rustix::io::retry_on_intr(|| waitpid(child, WaitOptions::empty()))?;
    std::process::exit(ended.and_then(|(_, status)| status.exit_status()).unwrap_or(1))
}

/// Lets this process, and those it starts, open as many descriptors as they may; returns how many.
pub fn raise_descriptor_limit() -> u64 {
    let limit = getrlimit(Resource::Nofile);
    // Some programs close every possible descriptor, which takes minutes if there are a billion.
    let most = limit.maximum.unwrap_or(u64::MAX).min(1 << 20);
    match setrlimit(Resource::Nofile, Rlimit { current: Some(most), ..limit }) {
        Ok(()) => most,
        Err(_) => limit.current.unwrap_or(most),
    }
}
