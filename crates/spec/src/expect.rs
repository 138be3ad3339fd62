//! `expect` lines: comparisons over a trial's summary.

use std::cmp::Ordering;

use serde_json::Value;

use crate::Error;
use crate::tree::Setting;

type Test = fn(Ordering) -> bool;

/// Longer signs come first, so that `<=` is not taken for `<`.
const COMPARISONS: [(&str, Test); 6] = [
    ("==", Ordering::is_eq),
    ("!=", Ordering::is_ne),
    ("<=", Ordering::is_le),
    (">=", Ordering::is_ge),
    ("<", Ordering::is_lt),
    (">", Ordering::is_gt),
];

/// Figures that are one of a few words. `status != typo` would otherwise always hold.
const WORDS: [(&str, &[&str]); 4] = [
    ("status", &["complete", "failed", "interrupted"]),
    ("fidelity.verdict", &["ok", "degraded"]),
    ("runtime", &["netns", "docker", "swarm", "sim"]),
    ("shaper", &["netem", "userspace", "model"]),
];

#[derive(Clone, Debug)]
pub struct Expectation {
    line: Setting,
    figure: String,
    test: Test,
    bound: String,
}

/// How one line fared in one trial.
#[derive(Clone, Debug, PartialEq)]
pub struct Finding {
    pub line: String,
    pub figure: String,
    pub actual: Value,
    pub holds: bool,
}

impl Expectation {
    pub(crate) fn read(line: &Setting) -> Result<Self, Error> {
        // `errors: 0` is a map, and needs the same advice as text without a sign.
        let text: String = line.read().unwrap_or_default();
        let parts =
            COMPARISONS.iter().find_map(|(sign, test)| Some((text.split_once(sign)?, *test)));
        let ((figure, bound), test) = parts.ok_or_else(|| {
            line.error("write a figure, one of == != < <= > >=, and a value, as in `errors == 0`")
        })?;
        let bound = bound.trim().trim_matches(['"', '\'']).to_owned();
        let read = Self { line: line.clone(), figure: figure.trim().to_owned(), test, bound };
        WORDS.iter().try_for_each(|(figure, words)| read.check_word(figure, words))?;
        Ok(read)
    }

    /// Refuses to compare `figure` with anything but one of `words`, or to order it.
    pub fn check_word(&self, figure: &str, words: &[&str]) -> Result<(), Error> {
        if self.figure != figure {
            Ok(())
        } else if !words.iter().any(|word| word.eq_ignore_ascii_case(&self.bound)) {
            let never = self.line.error(format!("`{figure}` is never `{}`", self.bound));
            Err(never.suggesting(&self.bound, words.iter().copied()))
        } else if (self.test)(Ordering::Less) != (self.test)(Ordering::Greater) {
            Err(self.line.error(format!("`{figure}` is a word, so compare it with == or !=")))
        } else {
            Ok(())
        }
    }

    /// Judges a trial's summary. An error means that the line cannot be judged in any trial.
    pub fn judge(&self, summary: &Value) -> Result<Finding, Error> {
        let actual = self.look_up(summary, &self.figure)?;
        let order = match (&actual, self.number()) {
            (Value::String(word), _) => Some(word.to_lowercase().cmp(&self.bound.to_lowercase())),
            (_, Some(bound)) => actual.as_f64().and_then(|actual| actual.partial_cmp(&bound)),
            (_, None) if self.bound.starts_with(char::is_alphabetic) => actual
                .as_f64()
                .zip(self.look_up(summary, &self.bound)?.as_f64())
                .and_then(|(a, b)| a.partial_cmp(&b)),
            (_, None) => {
                return Err(self
                    .line
                    .error(format!("`{}` is not a number or a figure", self.bound)));
            }
        };
        Ok(Finding {
            line: self.line.to_string(),
            figure: self.figure.clone(),
            holds: order.is_some_and(self.test),
            actual,
        })
    }

    fn number(&self) -> Option<f64> {
        if let Some(percent) = self.bound.strip_suffix('%') {
            return percent.trim().parse().ok().map(|percent: f64| percent / 100.0);
        }
        let in_millis = || self.bound.parse().ok().map(cachebed_units::Span::as_millis_f64);
        self.bound.parse().ok().or_else(|| in_millis().filter(|_| self.figure.contains("_ms")))
    }

    fn look_up(&self, summary: &Value, path: &str) -> Result<Value, Error> {
        match path.split('.').try_fold(summary, |value, key| value.get(key)) {
            Some(found @ (Value::Number(_) | Value::String(_) | Value::Null)) => Ok(found.clone()),
            _ => {
                let known = figure_paths(summary, "");
                Err(self
                    .line
                    .error(format!("unknown figure `{path}`"))
                    .suggesting(path, known.iter().map(String::as_str)))
            }
        }
    }
}

fn figure_paths(value: &Value, prefix: &str) -> Vec<String> {
    match value {
        Value::Object(fields) => fields
            .iter()
            .flat_map(|(key, value)| figure_paths(value, &format!("{prefix}{key}.")))
            .collect(),
        Value::Array(_) => Vec::new(),
        _ => vec![prefix.trim_end_matches('.').to_owned()],
    }
}
