//! Where a value was written.

use std::path::PathBuf;
use std::sync::Arc;

use super::yaml;
use crate::Error;

pub(super) enum Source {
    File { path: PathBuf, text: String },
    Flag(String),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Step {
    Key(String),
    Index(usize),
}

/// Each place shares its parent, so that depth and long keys do not multiply.
#[derive(Clone)]
pub(super) struct Place {
    source: Arc<Source>,
    last: Option<Arc<(Self, Step)>>,
}

impl Place {
    pub fn root(source: Source) -> Self {
        Self { source: Arc::new(source), last: None }
    }

    pub fn child(&self, step: Step) -> Self {
        Self { source: self.source.clone(), last: Some(Arc::new((self.clone(), step))) }
    }

    fn steps(&self) -> Vec<Step> {
        let upwards = std::iter::successors(self.last.as_ref(), |link| link.0.last.as_ref());
        let mut steps: Vec<_> = upwards.map(|link| link.1.clone()).collect();
        steps.reverse();
        steps
    }

    pub fn mark(&self, error: Error) -> Error {
        let Source::File { text, .. } = &*self.source else { return self.mark_line(error, 1) };
        // A key that a merge brought in has no line here; its parent's is the next best.
        let steps = self.steps();
        let line = (1..=steps.len()).rev().find_map(|depth| yaml::line_of(text, &steps[..depth]));
        self.mark_line(error, line.unwrap_or(1))
    }

    pub fn mark_line(&self, error: Error, line: usize) -> Error {
        const LONGEST_EXCERPT: usize = 160;
        match &*self.source {
            Source::Flag(flag) => error.placed(flag.clone(), self.dotted(), None),
            Source::File { path, text } => {
                let written = text
                    .lines()
                    .nth(line.saturating_sub(1))
                    .filter(|written| !written.trim().is_empty());
                let excerpt = written.map(|written| {
                    format!(
                        "{line:>5} | {}",
                        written.chars().take(LONGEST_EXCERPT).collect::<String>()
                    )
                });
                error.placed(format!("{}:{line}", path.display()), self.dotted(), excerpt)
            }
        }
    }

    fn dotted(&self) -> String {
        let mut dotted = String::new();
        for step in &self.steps() {
            match step {
                Step::Key(key) if dotted.is_empty() => dotted.push_str(key),
                Step::Key(key) => dotted.extend([".", key]),
                Step::Index(index) => dotted.push_str(&format!("[{index}]")),
            }
        }
        dotted
    }
}

impl std::fmt::Debug for Place {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.dotted())
    }
}
