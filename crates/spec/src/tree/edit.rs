//! Changes to the tree: defaults, `--set` and sweeps.

use super::{Setting, Value};
use crate::Error;
use crate::limits::{self, DEEPEST_NESTING};

impl Setting {
    /// This map without `keys`.
    pub fn without(&self, keys: &[&str]) -> Self {
        let mut rest = self.clone();
        if let Value::Map(entries) = &mut rest.value {
            entries.retain(|(key, _)| !keys.contains(&key.as_str()));
        }
        rest
    }

    /// This map, with the entries of `defaults` whose keys it lacks.
    pub fn with_defaults(&self, defaults: Option<&Self>) -> Result<Self, Error> {
        let mut entries = self.entries()?.to_vec();
        for (key, value) in defaults.map_or(Ok(&[][..]), Self::entries)? {
            if entries.iter().all(|(own, _)| own != key) {
                entries.push((key.clone(), value.clone()));
            }
        }
        let merged = self.holding(Value::Map(entries));
        // Each member of a group gets a copy.
        limits::spend(merged.footprint()).map_err(|error| self.claim(error))?;
        Ok(merged)
    }

    /// Puts `value` at a dotted path, making maps on the way. Errors point at `value`.
    pub fn set(&mut self, path: &str, value: &Self) -> Result<(), Error> {
        if path.split('.').nth(DEEPEST_NESTING).is_some() {
            return Err(value.error(format!("a path may have {DEEPEST_NESTING} parts at most")));
        }
        self.set_below(path, value, true)
    }

    /// Only at the top do keys name stanzas: further down, `links` may be what a link is called.
    fn set_below(&mut self, path: &str, value: &Self, is_top: bool) -> Result<(), Error> {
        let (key, rest) = self.split_path(path);
        if key.is_empty() {
            return Err(value.error("the path has an empty part"));
        }
        let child = self.child_for_edit(key, value)?;
        let Some(rest) = rest else {
            *child = value.clone();
            return Ok(());
        };
        if is_top && key == "sweep" {
            // A sweep's keys are themselves dotted paths.
            *child.child_for_edit(rest, value)? = value.clone();
            return Ok(());
        }
        if is_top && matches!(key, "nodes" | "links") {
            let (name, inner) = child.split_path(rest);
            if inner.is_some() && child.get(name).is_none() {
                let names = child.entries()?.iter().map(|(name, _)| name.as_str());
                return Err(value
                    .error(format!("`{key}` has no `{name}`"))
                    .suggesting(name, names));
            }
        }
        if is_top && key == "protocol" && matches!(child.value, Value::Text(_)) {
            *child = child.holding(Value::Map(vec![("name".into(), child.clone())]));
        }
        child.set_below(rest, value, false)
    }

    /// Splits off the first key. A name may hold dots, so the longest existing key wins.
    fn split_path<'a>(&self, path: &'a str) -> (&'a str, Option<&'a str>) {
        let ends = path.match_indices('.').map(|(at, _)| at).chain([path.len()]);
        let known = ends.rev().find(|end| self.get(&path[..*end]).is_some());
        let end = known.or(path.find('.')).unwrap_or(path.len());
        (&path[..end], path.get(end + 1..))
    }

    fn child_for_edit(&mut self, key: &str, cause: &Self) -> Result<&mut Self, Error> {
        if self.is_null() {
            self.value = Value::Map(Vec::new());
        }
        let found = self.describe();
        match &mut self.value {
            Value::Map(entries) => {
                let at = entries.iter().position(|(name, _)| name == key).unwrap_or_else(|| {
                    entries.push((key.to_owned(), cause.empty_child(key)));
                    entries.len() - 1
                });
                Ok(&mut entries[at].1)
            }
            Value::List(items) => {
                let count = items.len();
                let item = key.parse().ok().and_then(|index: usize| items.get_mut(index));
                item.ok_or_else(|| {
                    cause.error(format!(
                        "`{key}` is not a place in a list of {count}, counted from 0"
                    ))
                })
            }
            _ => Err(cause
                .error(format!("cannot set `{key}` inside {found}; give the whole value instead"))),
        }
    }
}
