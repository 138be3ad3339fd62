//! Socket options that rustix lacks.

use std::io;
use std::os::fd::{AsRawFd, OwnedFd};

use libc::c_int;

pub(crate) fn checked(result: c_int) -> io::Result<usize> {
    usize::try_from(result).map_err(|_| io::Error::last_os_error())
}

pub(crate) fn set_option(
    socket: &OwnedFd,
    level: c_int,
    name: c_int,
    value: c_int,
) -> io::Result<()> {
    // SAFETY: the pointer and length describe `value`.
    checked(unsafe {
        libc::setsockopt(
            socket.as_raw_fd(),
            level,
            name,
            (&raw const value).cast(),
            size_of::<c_int>() as _,
        )
    })
    .map(drop)
}

/// Without privileges, the machine's `rmem_max` and `wmem_max` cap them.
pub(crate) fn enlarge_buffers(socket: &OwnedFd, bytes: c_int) -> io::Result<()> {
    let set = |name| set_option(socket, libc::SOL_SOCKET, name, bytes);
    set(libc::SO_RCVBUFFORCE).or_else(|_| set(libc::SO_RCVBUF))?;
    set(libc::SO_SNDBUFFORCE).or_else(|_| set(libc::SO_SNDBUF))
}
