//! Batches of route netlink requests.

pub(crate) mod link;
pub(crate) mod route;
pub(crate) mod tc;

use std::io;
use std::os::fd::OwnedFd;

use anyhow::{Context, Result, anyhow};
use netlink_packet_core::{
    NLM_F_ACK, NLM_F_CREATE, NLM_F_DUMP, NLM_F_EXCL, NLM_F_REPLACE, NLM_F_REQUEST, NLMSG_DONE,
    NLMSG_ERROR, NetlinkMessage, NlasIterator,
};
use netlink_packet_route::RouteNetlinkMessage;
use rustix::net::{
    AddressFamily, RecvFlags, SendFlags, SocketFlags, SocketType, recv, send, socket_with,
};

use crate::socket::set_option;

const HEADER_LENGTH: usize = 16;
/// Keeps a batch within the send buffer, and its errors within the receive buffer.
const BATCH_BYTES: usize = 60_000;
const BATCH_REQUESTS: usize = 128;

pub(crate) struct Request {
    /// Completes "cannot ...".
    purpose: &'static str,
    flags: u16,
    message: RouteNetlinkMessage,
}

impl Request {
    fn change(purpose: &'static str, message: RouteNetlinkMessage) -> Self {
        Self { purpose, flags: 0, message }
    }

    fn create(purpose: &'static str, message: RouteNetlinkMessage) -> Self {
        Self { purpose, flags: NLM_F_CREATE | NLM_F_EXCL, message }
    }

    fn replace(purpose: &'static str, message: RouteNetlinkMessage) -> Self {
        Self { purpose, flags: NLM_F_CREATE | NLM_F_REPLACE, message }
    }

    fn append_to(self, batch: &mut Vec<u8>, sequence: usize, flags: u16) {
        let mut message = NetlinkMessage::from(self.message);
        message.header.flags = NLM_F_REQUEST | self.flags | flags;
        message.header.sequence_number = sequence as u32;
        message.finalize();
        let start = batch.len();
        batch.resize(start + message.buffer_len().next_multiple_of(4), 0);
        message.serialize(&mut batch[start..]);
    }
}

/// A socket in the namespace that the thread was in when it was opened.
pub(crate) struct Netlink {
    socket: OwnedFd,
    buffer: Vec<u8>,
}

impl Netlink {
    pub fn open() -> Result<Self> {
        let socket =
            socket_with(AddressFamily::NETLINK, SocketType::RAW, SocketFlags::CLOEXEC, None)
                .context("cannot open a netlink socket")?;
        // Errors then carry the kernel's explanation in place of a copy of the request.
        set_option(&socket, libc::SOL_NETLINK, libc::NETLINK_CAP_ACK, 1)?;
        set_option(&socket, libc::SOL_NETLINK, libc::NETLINK_EXT_ACK, 1)?;
        Ok(Self { socket, buffer: vec![0; 1 << 15] })
    }

    /// Carries out `requests` in order. Only errors and each batch's last request are answered.
    pub fn apply(&mut self, requests: impl IntoIterator<Item = Request>) -> Result<()> {
        let mut requests = requests.into_iter().peekable();
        let (mut batch, mut purposes) = (Vec::new(), Vec::new());
        while let Some(request) = requests.next() {
            purposes.push(request.purpose);
            let is_last = requests.peek().is_none()
                || batch.len() > BATCH_BYTES
                || purposes.len() == BATCH_REQUESTS;
            request.append_to(&mut batch, purposes.len(), if is_last { NLM_F_ACK } else { 0 });
            if is_last {
                send(&self.socket, &batch, SendFlags::empty())?;
                let mut first_error = None;
                self.receive(|kind, sequence, body| {
                    if let Some(cause) = error_in(kind, body) {
                        first_error.get_or_insert_with(|| {
                            anyhow!("cannot {}: {cause}", purposes[sequence - 1])
                        });
                    }
                    sequence == purposes.len()
                })?;
                first_error.map_or(Ok(()), Err)?;
                batch.clear();
                purposes.clear();
            }
        }
        Ok(())
    }

    /// Gives `each` the body of every message in a dump. The bodies are left unparsed, so that an
    /// attribute from a newer kernel cannot make a whole message unreadable.
    fn dump(&mut self, request: Request, mut each: impl FnMut(&[u8])) -> Result<()> {
        let (purpose, mut batch, mut error) = (request.purpose, Vec::new(), None);
        request.append_to(&mut batch, 0, NLM_F_DUMP);
        send(&self.socket, &batch, SendFlags::empty())?;
        self.receive(|kind, _, body| {
            let is_end = matches!(kind, NLMSG_DONE | NLMSG_ERROR);
            if is_end {
                error = error_in(kind, body)
            } else {
                each(body)
            }
            is_end
        })?;
        error.map_or(Ok(()), |cause| Err(anyhow!("cannot {purpose}: {cause}")))
    }

    /// Gives `is_last` each message's type, sequence number and body, until it says yes.
    fn receive(&mut self, mut is_last: impl FnMut(u16, usize, &[u8]) -> bool) -> Result<()> {
        loop {
            let (length, _) = rustix::io::retry_on_intr(|| {
                recv(&self.socket, &mut self.buffer[..], RecvFlags::empty())
            })?;
            let mut rest = &self.buffer[..length];
            while rest.len() >= HEADER_LENGTH {
                let length = (u32_at(rest, 0) as usize).clamp(HEADER_LENGTH, rest.len());
                let kind = u16::from_ne_bytes([rest[4], rest[5]]);
                if is_last(kind, u32_at(rest, 8) as usize, &rest[HEADER_LENGTH..length]) {
                    return Ok(());
                }
                rest = rest.get(length.next_multiple_of(4)..).unwrap_or_default();
            }
        }
    }
}

fn error_in(kind: u16, acknowledgement: &[u8]) -> Option<String> {
    const EXPLANATION: u16 = 1;
    let code = Some(u32_at(acknowledgement, 0) as i32).filter(|code| *code < 0)?;
    let error = io::Error::from_raw_os_error(-code);
    // The end of a dump does not repeat the request's header.
    let attributes = if kind == NLMSG_DONE { 4 } else { 4 + HEADER_LENGTH };
    Some(match attribute(acknowledgement, attributes, EXPLANATION) {
        Some(text) => {
            format!("{}: {error}", String::from_utf8_lossy(&text).trim_end_matches('\0'))
        }
        None => error.to_string(),
    })
}

/// The value of the attribute `kind`, among those that start at `offset`.
fn attribute(body: &[u8], offset: usize, kind: u16) -> Option<Vec<u8>> {
    let mut attributes = NlasIterator::new(body.get(offset..)?).map_while(Result::ok);
    attributes
        .find(|attribute| attribute.kind() == kind)
        .map(|attribute| attribute.value().to_vec())
}

fn u32_at(bytes: &[u8], offset: usize) -> u32 {
    bytes.get(offset..).and_then(<[u8]>::first_chunk).map_or(0, |word| u32::from_ne_bytes(*word))
}

fn u64_at(bytes: &[u8], offset: usize) -> u64 {
    bytes.get(offset..).and_then(<[u8]>::first_chunk).map_or(0, |word| u64::from_ne_bytes(*word))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_gives_the_kernels_explanation_and_its_errno() {
        let (code, request) = ((-libc::ENODEV).to_ne_bytes(), [0; HEADER_LENGTH]);
        let explanation = [&12u16.to_ne_bytes()[..], &1u16.to_ne_bytes(), b"No link\0"].concat();
        let errno = io::Error::from_raw_os_error(libc::ENODEV).to_string();
        let explained = Some(format!("No link: {errno}"));
        assert_eq!(error_in(NLMSG_ERROR, &[&code[..], &request, &explanation].concat()), explained);
        assert_eq!(error_in(NLMSG_DONE, &[&code[..], &explanation].concat()), explained);
        assert_eq!(error_in(NLMSG_ERROR, &[&code[..], &request].concat()), Some(errno));
        assert_eq!(error_in(NLMSG_ERROR, &[0; 4 + HEADER_LENGTH]), None);
    }
}
