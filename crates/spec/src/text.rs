//! Text files, however an editor saved them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::limits::LARGEST_FILE;

/// Reads UTF-8 or UTF-16, with or without a byte-order mark. The error says why it could not.
pub fn read_text(path: &Path) -> Result<String, String> {
    let fail = |cause: &dyn std::fmt::Display| format!("cannot read {}: {cause}", path.display());
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(LARGEST_FILE.0 + 1).read_to_end(&mut bytes))
        .map_err(|e| fail(&e))?;
    if bytes.len() as u64 > LARGEST_FILE.0 {
        return Err(fail(&format!("it is larger than the limit of {LARGEST_FILE}")));
    }
    if let [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] = bytes[..] {
        return Err(fail(&"it is in UTF-32; save the file as UTF-8"));
    }
    let (encoding, mark) = Encoding::for_bom(&bytes).unwrap_or(match bytes[..] {
        [0, 1..=255, ..] => (UTF_16BE, 0),
        [1..=255, 0, ..] => (UTF_16LE, 0),
        _ => (UTF_8, 0),
    });
    match encoding.decode_without_bom_handling(&bytes[mark..]) {
        // DOS marks a file's end.
        (text, false) => Ok(text.trim_end_matches('\x1a').to_owned()),
        (text, true) => {
            let line = 1 + text
                .lines()
                .take_while(|line| !line.contains(char::REPLACEMENT_CHARACTER))
                .count();
            Err(fail(&format!(
                "line {line} is not valid {}; save the file as UTF-8",
                encoding.name()
            )))
        }
    }
}
