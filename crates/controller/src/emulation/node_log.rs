//! A node's output, in bounded memory.

const KEPT_BYTES: usize = 4 << 20;
const TAIL_LINES: usize = 15;
const TAIL_BYTES: usize = 4096;

/// Keeps at least the last 4 MiB.
#[derive(Clone, Default)]
pub(crate) struct NodeLog {
    bytes: Vec<u8>,
    dropped: usize,
}

impl NodeLog {
    pub fn append(&mut self, output: &[u8]) {
        self.bytes.extend(output);
        if self.bytes.len() > 2 * KEPT_BYTES {
            self.dropped += self.bytes.drain(..self.bytes.len() - KEPT_BYTES).len();
        }
    }

    /// How much has ever been appended.
    pub fn position(&self) -> usize {
        self.dropped + self.bytes.len()
    }

    pub fn has_since(&self, position: usize, text: &str) -> bool {
        String::from_utf8_lossy(&self.bytes[position.saturating_sub(self.dropped)..]).contains(text)
    }

    pub fn tail(&self) -> String {
        let text =
            String::from_utf8_lossy(&self.bytes[self.bytes.len().saturating_sub(TAIL_BYTES)..]);
        let lines: Vec<_> = text.lines().collect();
        lines[lines.len().saturating_sub(TAIL_LINES)..].join("\n")
    }

    pub fn whole(&self) -> Vec<u8> {
        let notice =
            (self.dropped > 0).then(|| format!("[{} earlier bytes were not kept]\n", self.dropped));
        [notice.unwrap_or_default().as_bytes(), &self.bytes].concat()
    }
}
