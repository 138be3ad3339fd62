//! libCacheSim's oracleGeneral: little-endian records of time, id, size and next access.

use std::io::Write;

use cachebed_units::{ByteSize, Span};

use crate::trace::record::{Record, Stamp};

pub(in crate::trace) const RECORD_BYTES: usize = 24;

/// The format has no mark. But the next access is a small index or "never", which no text is.
pub(in crate::trace) fn is_start(head: &[u8]) -> bool {
    let (records, _) = head.as_chunks::<RECORD_BYTES>();
    let is_plausible = |record: &&[u8; RECORD_BYTES]| {
        let next_access = number(&record[16..]) as i64;
        matches!(next_access, -2..0x100_0000_0000 | i64::MAX) && **record != [0; RECORD_BYTES]
    };
    10 * records.iter().filter(is_plausible).count() > 9 * records.len()
}

/// `unit` is what the time counts.
pub(in crate::trace) fn parse(bytes: &[u8], unit: Span, record: &mut Record) {
    let micros = (unit * number(&bytes[..4])).as_micros();
    record.time = Some(Stamp(micros as i64));
    record.url.clear();
    // Writing to memory cannot fail.
    _ = write!(record.url, "{}", number(&bytes[4..12]));
    record.size = Some(ByteSize(number(&bytes[12..16])));
}

fn number(little_endian: &[u8]) -> u64 {
    little_endian.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte))
}
