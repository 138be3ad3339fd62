//! What became of each line of a file.

use serde::Serialize;

use super::record::{Flaw, Skip};

const MOST_EXAMPLES: usize = 5;

#[derive(Clone, Debug, Serialize)]
pub struct MalformedLine {
    pub line: u64,
    pub cause: String,
}

#[derive(Clone, Default)]
pub(super) struct Tally {
    pub requests: u64,
    skipped: [u64; Skip::ALL.len()],
    pub malformed: u64,
    pub first_malformed: Vec<MalformedLine>,
}

impl Tally {
    pub fn skip(&mut self, reason: Skip, lines: u64) {
        self.skipped[reason as usize] += lines;
    }

    pub fn skipped(&self, reason: Skip) -> u64 {
        self.skipped[reason as usize]
    }

    pub fn reject(&mut self, line: u64, flaw: Flaw) {
        self.malformed += 1;
        if self.first_malformed.len() < MOST_EXAMPLES {
            self.first_malformed.push(MalformedLine { line, cause: flaw.to_string() });
        }
    }

    pub fn lines(&self) -> u64 {
        self.requests + self.malformed + self.skipped.iter().sum::<u64>()
    }

    /// Sound records, whether or not they are requests.
    pub fn records(&self) -> u64 {
        let others = Skip::ALL.into_iter().filter(|reason| reason.is_record());
        self.requests + others.map(|reason| self.skipped(reason)).sum::<u64>()
    }

    /// Says how many lines are malformed, and which first, if any are.
    pub fn complaint(&self) -> Option<String> {
        let examples = self.first_malformed.chunk_by(|a, b| a.cause == b.cause).map(|alike| {
            let numbers: Vec<_> = alike.iter().map(|example| example.line.to_string()).collect();
            let noun = if alike.len() == 1 { "line" } else { "lines" };
            format!("{noun} {} ({})", numbers.join(", "), alike[0].cause)
        });
        let examples = examples.collect::<Vec<_>>().join("; ");
        let (malformed, lines) = (self.malformed, self.lines());
        (malformed > 0).then(|| format!("{malformed} of {lines} lines malformed, first {examples}"))
    }
}
