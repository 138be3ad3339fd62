//! Packet sockets, read and written in batches.

use std::io;
use std::mem::{size_of, zeroed};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, SystemTime};

use libc::{c_int, iovec, mmsghdr, sockaddr_ll};
use rustix::net::{AddressFamily, SocketFlags, SocketType, socket_with};

use crate::interfaces::Interface;
use crate::socket::{checked, enlarge_buffers, set_option};

pub(crate) const BATCH: usize = 32;
/// An offload frame of 64 KiB, with its Ethernet and virtio headers.
const LARGEST_FRAME: usize = 65_536 + 128;
const WANTED_BUFFER: c_int = 64 << 20;

fn link_address(interface: Interface, protocol: u16) -> sockaddr_ll {
    // SAFETY: all zeros is a valid value of this C struct.
    let blank = unsafe { zeroed() };
    sockaddr_ll {
        sll_family: libc::AF_PACKET as u16,
        sll_protocol: protocol.to_be(),
        sll_ifindex: interface.0 as c_int,
        ..blank
    }
}

fn header(address: &mut sockaddr_ll, vector: &mut iovec) -> mmsghdr {
    // SAFETY: all zeros is a valid value of this C struct.
    let mut header: mmsghdr = unsafe { zeroed() };
    header.msg_hdr.msg_name = std::ptr::from_mut(address).cast();
    header.msg_hdr.msg_namelen = size_of::<sockaddr_ll>() as _;
    (header.msg_hdr.msg_iov, header.msg_hdr.msg_iovlen) = (vector, 1);
    header
}

pub(crate) struct Received<'a> {
    pub interface: Interface,
    /// When the kernel got it, since the Unix epoch.
    pub at: Duration,
    pub bytes: &'a [u8],
}

/// The one control message that the socket is asked for.
#[repr(C)]
struct Timestamp {
    header: libc::cmsghdr,
    time: libc::timespec,
}

/// Never blocks.
pub(crate) struct PacketSocket {
    socket: OwnedFd,
    buffers: Vec<u8>,
    /// Frames that the kernel discarded as they were read.
    unreadable: AtomicU64,
}

impl PacketSocket {
    /// A socket that can send, and receives nothing until it listens.
    pub fn open() -> io::Result<Self> {
        let socket = socket_with(
            AddressFamily::PACKET,
            SocketType::RAW,
            SocketFlags::CLOEXEC | SocketFlags::NONBLOCK,
            None,
        )?;
        set_option(&socket, libc::SOL_SOCKET, libc::SO_TIMESTAMPNS, 1)?;
        enlarge_buffers(&socket, WANTED_BUFFER)?;
        Ok(Self { socket, buffers: vec![0; BATCH * LARGEST_FRAME], unreadable: AtomicU64::new(0) })
    }

    pub fn enable(&self, option: c_int) -> io::Result<()> {
        set_option(&self.socket, libc::SOL_PACKET, option, 1)
    }

    /// Receives from `interface`, or from all.
    pub fn listen(&self, interface: Option<Interface>) -> io::Result<()> {
        let address = link_address(interface.unwrap_or(Interface(0)), libc::ETH_P_ALL as u16);
        // SAFETY: the pointer and length describe `address`.
        checked(unsafe {
            libc::bind(
                self.socket.as_raw_fd(),
                (&raw const address).cast(),
                size_of::<sockaddr_ll>() as _,
            )
        })
        .map(drop)
    }

    /// Gives `each` the frames that are waiting, a batch at most, and returns how many there were.
    pub fn receive(&mut self, mut each: impl FnMut(Received<'_>)) -> io::Result<usize> {
        let mut addresses = [link_address(Interface(0), 0); BATCH];
        // SAFETY: all zeros is a valid value of these C structs.
        let (mut vectors, mut stamps, mut headers): (
            [iovec; BATCH],
            [Timestamp; BATCH],
            [mmsghdr; BATCH],
        ) = unsafe { zeroed() };
        let slots = addresses
            .iter_mut()
            .zip(&mut vectors)
            .zip(&mut stamps)
            .zip(self.buffers.chunks_mut(LARGEST_FRAME));
        for (slot, (((address, vector), stamp), buffer)) in headers.iter_mut().zip(slots) {
            *vector = iovec { iov_base: buffer.as_mut_ptr().cast(), iov_len: buffer.len() };
            *slot = header(address, vector);
            slot.msg_hdr.msg_control = std::ptr::from_mut(stamp).cast();
            slot.msg_hdr.msg_controllen = size_of::<Timestamp>() as _;
        }
        // SAFETY: each header points at an address, a buffer and a timestamp of the stated sizes,
        // which outlive the call and are not otherwise used during it.
        let result = unsafe {
            libc::recvmmsg(
                self.socket.as_raw_fd(),
                headers.as_mut_ptr(),
                BATCH as _,
                0,
                std::ptr::null_mut(),
            )
        };
        let count = match checked(result) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => 0,
            // An offload frame that a virtio header cannot describe, such as SCTP's.
            Err(error) if error.raw_os_error() == Some(libc::EINVAL) => {
                *self.unreadable.get_mut() += 1;
                0
            }
            count => count?,
        };
        for (slot, buffer) in self.buffers.chunks(LARGEST_FRAME).enumerate().take(count) {
            each(Received {
                interface: Interface(addresses[slot].sll_ifindex as u32),
                at: Duration::new(
                    stamps[slot].time.tv_sec as u64,
                    stamps[slot].time.tv_nsec as u32,
                ),
                bytes: &buffer[..headers[slot].msg_len as usize],
            });
        }
        Ok(count)
    }

    /// Sends each frame out of its interface, and returns how many the kernel would not take.
    pub fn send(&self, frames: &[(Interface, impl AsRef<[u8]>)]) -> u64 {
        let mut refused = 0;
        for batch in frames.chunks(BATCH) {
            let mut addresses = [link_address(Interface(0), 0); BATCH];
            // SAFETY: all zeros is a valid value of these C structs.
            let (mut vectors, mut headers): ([iovec; BATCH], [mmsghdr; BATCH]) =
                unsafe { zeroed() };
            for (((slot, address), vector), (interface, frame)) in
                headers.iter_mut().zip(&mut addresses).zip(&mut vectors).zip(batch)
            {
                // With no protocol given, the kernel reads it from the frame.
                *address = link_address(*interface, 0);
                *vector = iovec {
                    iov_base: frame.as_ref().as_ptr().cast_mut().cast(),
                    iov_len: frame.as_ref().len(),
                };
                *slot = header(address, vector);
            }
            let mut unsent = &mut headers[..batch.len()];
            while !unsent.is_empty() {
                // SAFETY: each header points at an address and a frame that outlive the call, and
                // the kernel only reads those.
                let sent = checked(unsafe {
                    libc::sendmmsg(
                        self.socket.as_raw_fd(),
                        unsent.as_mut_ptr(),
                        unsent.len() as _,
                        0,
                    )
                });
                refused += u64::from(sent.is_err());
                unsent = &mut unsent[sent.unwrap_or(1)..];
            }
        }
        refused
    }

    /// How many frames found the receive buffer full, or could not be read, since the last call.
    pub fn take_drops(&self) -> io::Result<u64> {
        let mut statistics = libc::tpacket_stats { tp_packets: 0, tp_drops: 0 };
        let mut length = size_of::<libc::tpacket_stats>() as libc::socklen_t;
        // SAFETY: the pointer and length describe `statistics`.
        checked(unsafe {
            libc::getsockopt(
                self.socket.as_raw_fd(),
                libc::SOL_PACKET,
                libc::PACKET_STATISTICS,
                (&raw mut statistics).cast(),
                &mut length,
            )
        })?;
        Ok(u64::from(statistics.tp_drops) + self.unreadable.swap(0, Ordering::Relaxed))
    }
}

impl AsFd for PacketSocket {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}

pub(crate) fn since_epoch() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}
