//! What tunnels say to each other.

use cachebed_units::Time;

use super::TUNNEL_MTU;

const IP_AND_UDP_HEADERS: usize = 28;
pub(super) const LARGEST_DATAGRAM: usize = TUNNEL_MTU - IP_AND_UDP_HEADERS;
const PIECE_HEADER: usize = 15;
pub(super) const LARGEST_PIECE: usize = LARGEST_DATAGRAM - PIECE_HEADER;

const PING: u8 = 0;
const ECHO: u8 = 1;
const PIECE: u8 = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Datagram<'a> {
    /// With how many frames the sender has sent, so that the loss of the last is noticed too.
    Ping(Probe, u64),
    /// With the time on the answerer's clock.
    Echo(Probe, Time),
    Piece(Piece<'a>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Probe {
    pub is_survey: bool,
    pub sent: Time,
}

/// A part of a frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Piece<'a> {
    /// Counts the frames from one tunnel to another.
    pub frame: u64,
    /// The index of the port that the frame arrives at.
    pub port: u32,
    pub place: u8,
    pub of: u8,
    pub bytes: &'a [u8],
}

impl<'a> Piece<'a> {
    pub fn all_of(bytes: &'a [u8], frame: u64, port: u32) -> impl Iterator<Item = Self> {
        let of = bytes.len().div_ceil(LARGEST_PIECE) as u8;
        let pieces = bytes.chunks(LARGEST_PIECE).zip(0..);
        pieces.map(move |(bytes, place)| Self { frame, port, place, of, bytes })
    }
}

impl<'a> Datagram<'a> {
    /// A probe is as large as any datagram, so that a path too narrow for those is found out.
    pub fn encode(self) -> Vec<u8> {
        let probe = |kind, Probe { is_survey, sent }, value: u64| {
            let head = [kind, u8::from(is_survey)];
            let mut bytes =
                [&head[..], &sent.as_nanos().to_be_bytes(), &value.to_be_bytes()].concat();
            bytes.resize(LARGEST_DATAGRAM, 0);
            bytes
        };
        match self {
            Self::Ping(ping, frames) => probe(PING, ping, frames),
            Self::Echo(ping, answered) => probe(ECHO, ping, answered.as_nanos()),
            Self::Piece(Piece { frame, port, place, of, bytes }) => {
                [&[PIECE, place][..], &frame.to_be_bytes(), &port.to_be_bytes(), &[of], bytes]
                    .concat()
            }
        }
    }

    pub fn decode(bytes: &'a [u8]) -> Option<Self> {
        let (&[kind, detail], rest) = bytes.split_first_chunk()?;
        let (first, rest) = rest.split_first_chunk()?;
        let first = u64::from_be_bytes(*first);
        let probe = Probe { is_survey: detail != 0, sent: Time::from_nanos(first) };
        let second = || rest.first_chunk().copied().map(u64::from_be_bytes);
        match kind {
            PING => Some(Self::Ping(probe, second()?)),
            ECHO => Some(Self::Echo(probe, Time::from_nanos(second()?))),
            PIECE => {
                let (port, rest) = rest.split_first_chunk()?;
                let (port, (&of, bytes)) = (u32::from_be_bytes(*port), rest.split_first()?);
                Some(Self::Piece(Piece { frame: first, port, place: detail, of, bytes }))
            }
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_datagram_fits_the_mtu_and_reads_back() {
        let probe = Probe { is_survey: true, sent: Time::from_nanos(7) };
        let pieces = Piece::all_of(&[9; 9014], 3, 5).map(Datagram::Piece);
        let probes = [Datagram::Ping(probe, 11), Datagram::Echo(probe, Time::from_nanos(13))];
        for datagram in pieces.chain(probes) {
            let bytes = datagram.encode();
            assert!(bytes.len() + IP_AND_UDP_HEADERS <= TUNNEL_MTU);
            assert_eq!(Datagram::decode(&bytes), Some(datagram));
            assert_eq!(Datagram::decode(&bytes[..12]), None);
        }
    }
}
