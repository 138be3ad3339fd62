//! Damage to real messages, which reaches further into their parsers than noise would.

use std::cell::Cell;

use bytes::Bytes;
use cachebed_protocols::Headers;

pub(super) struct Tampering {
    edits: Vec<Edit>,
    messages: Cell<u8>,
}

struct Edit {
    /// Which of every 16 messages it is made to.
    turn: u8,
    /// For HTTP: the start line, one of the fields, or a new field.
    line: usize,
    at: usize,
    /// From 128 on, how much more is cut out; below, the edit overwrites.
    cut: usize,
    with: Vec<u8>,
}

impl Edit {
    fn apply(&self, bytes: &mut Vec<u8>) {
        let start = self.at.min(bytes.len());
        let end = start + self.cut.checked_sub(128).unwrap_or(self.with.len());
        bytes.splice(start..end.min(bytes.len()), self.with.iter().copied());
    }
}

impl Tampering {
    pub fn new(mut input: &[u8]) -> Self {
        let mut edits = Vec::new();
        while let Some((&[turn, line, at, cut, length], rest)) = input.split_first_chunk() {
            let with;
            (with, input) = rest.split_at(rest.len().min(usize::from(length % 64)));
            let [line, at, cut] = [line, at % 128, cut].map(usize::from);
            edits.push(Edit { turn: turn % 16, line, at, cut, with: with.to_vec() });
        }
        Self { edits, messages: Cell::new(0) }
    }

    fn for_next_message(&self) -> impl Iterator<Item = &Edit> {
        let turn = self.messages.replace((self.messages.get() + 1) % 16);
        self.edits.iter().filter(move |edit| edit.turn == turn)
    }

    pub fn datagram(&self, message: &[u8]) -> Bytes {
        let mut bytes = message.to_vec();
        self.for_next_message().for_each(|edit| edit.apply(&mut bytes));
        bytes.into()
    }

    /// Changes the fields, and gives what has become of the URL or status `start`.
    pub fn head(&self, start: &str, headers: &mut Headers) -> String {
        let fields = headers.iter().map(|(name, value)| format!("{name}:{value}").into_bytes());
        let mut lines: Vec<_> = [start.into(), Vec::new()].into_iter().chain(fields).collect();
        let count = lines.len();
        self.for_next_message().for_each(|edit| edit.apply(&mut lines[edit.line % count]));
        // No control character gets past the HTTP library.
        let text = |line: &[u8]| String::from_utf8_lossy(line).replace(char::is_control, "");
        *headers = Headers::default();
        for line in lines[1..].iter().map(|line| text(line)) {
            if let Some((name, value)) = line.split_once(':').filter(|(name, _)| name.is_ascii()) {
                headers.append(&name.to_lowercase(), value.trim());
            }
        }
        text(&lines[0])
    }
}
