//! Amounts of data.

use std::fmt;
use std::str::FromStr;

use crate::quantity::{UnitError, Written, as_text, write_whole};

const UNITS: [(&str, u64); 9] = [
    ("TiB", 1 << 40),
    ("TB", 1_000_000_000_000),
    ("GiB", 1 << 30),
    ("GB", 1_000_000_000),
    ("MiB", 1 << 20),
    ("MB", 1_000_000),
    ("KiB", 1 << 10),
    ("kB", 1_000),
    ("B", 1),
];

/// A number of bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ByteSize(pub u64);

impl ByteSize {
    pub const fn kib(count: u64) -> Self {
        Self(count << 10)
    }

    pub const fn mib(count: u64) -> Self {
        Self(count << 20)
    }
}

impl FromStr for ByteSize {
    type Err = UnitError;

    fn from_str(text: &str) -> Result<Self, UnitError> {
        let written = Written::split(text, "B")?;
        let unit = match written.unit {
            "" | "byte" | "bytes" | "Byte" | "Bytes" => "B",
            unit @ ("b" | "kb" | "Kb" | "mb" | "Mb" | "gb" | "Gb" | "tb" | "Tb") => {
                let bytes = unit.to_uppercase();
                return Err(
                    written.error(&format!("could mean bits or bytes; write {bytes} for bytes"))
                );
            }
            unit => unit,
        };
        match UNITS.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit)) {
            Some((_, factor)) => written.times(*factor).map(Self),
            None => Err(written.unknown_unit("B, kB, KiB, MB, MiB, GB, GiB, TB or TiB")),
        }
    }
}

impl fmt::Display for ByteSize {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_whole(f, self.0, &UNITS)
    }
}

as_text!(ByteSize, "size", "a size such as 64MiB");
