//! Puts an outside program on a node.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::process::CommandExt;
use std::process::Command;

use rustix::mount::{MountFlags, mount};
use rustix::thread::{LinkNameSpaceType, UnshareFlags, move_into_link_name_space, unshare_unsafe};

/// What a program sees of the machine beside its network.
pub struct Placement {
    pub host_name: String,
    /// The mount namespace of a container to run in.
    pub mounts: Option<File>,
    /// Whether standard input is a terminal that the program is to control.
    pub has_terminal: bool,
}

impl Placement {
    /// Makes `command` start in a session of its own, so placed.
    pub fn arrange(self, command: &mut Command) {
        const LONGEST_HOST_NAME: usize = 64;
        let prepare = move || -> io::Result<()> {
            rustix::process::setsid()?;
            if self.has_terminal {
                // SAFETY: standard input has been set up by now, and stays open.
                rustix::process::ioctl_tiocsctty(unsafe { BorrowedFd::borrow_raw(0) })?;
            }
            // SAFETY: the descriptor table is not among what is unshared.
            unsafe { unshare_unsafe(UnshareFlags::NEWUTS | UnshareFlags::NEWNS) }?;
            let name = self.host_name.as_bytes();
            rustix::system::sethostname(&name[..name.len().min(LONGEST_HOST_NAME)])?;
            match &self.mounts {
                Some(mounts) => {
                    move_into_link_name_space(mounts.as_fd(), Some(LinkNameSpaceType::Mount))?
                }
                // /sys shows the interfaces of whoever mounted it. Where it may not be mounted
                // again, netlink still tells the truth.
                None => drop(mount(c"sysfs", c"/sys", c"sysfs", MountFlags::RDONLY, None)),
            }
            Ok(())
        };
        // SAFETY: `prepare` makes only system calls; it neither allocates nor takes a lock.
        unsafe { command.pre_exec(prepare) };
    }
}
