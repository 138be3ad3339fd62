//! The `sweep` stanza: lists of values, of which every combination is a variant.

use std::collections::HashSet;

use crate::Error;
use crate::limits::{MOST_SWEPT_PATHS, MOST_VARIANTS};
use crate::tree::{Setting, Value};

pub(crate) struct Sweep<'a> {
    /// Each path with its list of values.
    axes: &'a [(String, Setting)],
    pub variants: usize,
}

impl<'a> Sweep<'a> {
    pub fn read(written: Option<&'a Setting>) -> Result<Self, Error> {
        let (axes, mut variants) = (written.map_or(Ok(&[][..]), Setting::entries)?, 1);
        if let Some((_, surplus)) = axes.get(MOST_SWEPT_PATHS) {
            return Err(surplus.error(format!("a sweep may have {MOST_SWEPT_PATHS} paths at most")));
        }
        for (path, values) in axes {
            check_axis(path, values)?;
            variants *= values.items().len();
            if variants > MOST_VARIANTS {
                let cause = format!("a sweep may have {MOST_VARIANTS} variants at most");
                return Err(values.error(cause));
            }
        }
        Ok(Self { axes, variants })
    }

    /// Each path with its value in one variant. The last path changes fastest.
    pub fn point(&self, variant: usize) -> Vec<(String, Setting)> {
        let mut stride = self.variants;
        let pick = |(path, values): &(String, Setting)| {
            let values = values.items();
            stride /= values.len();
            (path.clone(), values[variant / stride % values.len()].clone())
        };
        self.axes.iter().map(pick).collect()
    }
}

fn check_axis(path: &str, values: &Setting) -> Result<(), Error> {
    if matches!(path.split('.').next(), Some("sweep" | "repeats" | "name" | "version")) {
        return Err(values.error(format!("`{path}` cannot be swept")));
    }
    if !matches!(&values.value, Value::List(items) if !items.is_empty()) {
        return Err(values.error("expected a list of values to try, as in [10ms, 40ms]"));
    }
    let mut seen = HashSet::new();
    match values.items().iter().find(|value| !seen.insert(value.to_string())) {
        Some(again) => {
            Err(again
                .error(format!("`{again}` is listed twice; use `repeats` to run a variant again")))
        }
        None => Ok(()),
    }
}
