//! A whole experiment file: its sweep, repeats and trials.

use std::collections::HashSet;
use std::num::NonZeroU32;
use std::path::Path;
use std::sync::Arc;

use cachebed_units::Seed;

use crate::plan::TOP_KEYS;
use crate::tree::{Setting, Value};
use crate::{Error, Plan, read_text};

const MOST_VARIANTS: usize = 10_000;
const MOST_REPEATS: u32 = 10_000;

#[derive(Clone, Debug)]
pub struct Experiment {
    pub name: String,
    pub repeats: u32,
    /// The sweep's cross product, its last key changing fastest.
    pub variants: Vec<Variant>,
    /// The file with `--set` applied.
    pub resolved: Setting,
}

#[derive(Clone, Debug)]
pub struct Variant {
    /// Each swept path with its value here.
    pub params: Vec<(String, Setting)>,
    pub plan: Arc<Plan>,
}

/// One run of one variant.
#[derive(Clone, Debug)]
pub struct Trial {
    /// Safe as a folder name, and the same however the trials are ordered or divided.
    pub id: String,
    /// Its place in [`Experiment::variants`].
    pub variant: usize,
    pub repeat: u32,
    pub seed: Seed,
}

impl Experiment {
    /// Reads a file, with each `PATH=VALUE` of `overrides` applied.
    pub fn load(path: &Path, overrides: &[String]) -> Result<Self, Error> {
        Self::parse(path, &read_text(path).map_err(Error::new)?, overrides)
    }

    /// Like [`Experiment::load`], for text that is taken to lie at `path`.
    pub fn parse(path: &Path, text: &str, overrides: &[String]) -> Result<Self, Error> {
        let mut file = Setting::from_file(path, text)?;
        file.entries()?;
        let overrides =
            overrides.iter().map(|flag| read_override(flag)).collect::<Result<Vec<_>, _>>()?;
        for (path, value) in &overrides {
            file.set(path, value)?;
            // Setting a swept path pins it.
            if let Some(sweep) = file.get("sweep").filter(|sweep| sweep.get(path).is_some()) {
                file.set("sweep", &sweep.without(&[path]))?;
            }
        }
        file.allow_only(&TOP_KEYS)?;
        let repeats = file.read_key("repeats")?.map_or(1, NonZeroU32::get);
        if repeats > MOST_REPEATS {
            return Err(file.nearest("repeats").error(format!("may be {MOST_REPEATS} at most")));
        }
        let folder = std::path::absolute(path).map_err(Error::new)?.with_file_name("");
        let base = file.without(&["sweep", "repeats"]);
        let variants = cross_product(file.get("sweep"))?.into_iter().map(|params| {
            // A swept value replaces all beneath it, so overrides of its parts are made again.
            let is_within =
                |path: &str| params.iter().any(|(swept, _)| path.starts_with(&format!("{swept}.")));
            let mut changes: Vec<_> =
                params.iter().chain(overrides.iter().filter(|(path, _)| is_within(path))).collect();
            changes.sort_by_key(|(path, _)| path.matches('.').count());
            let mut resolved = base.clone();
            changes.iter().try_for_each(|(path, value)| resolved.set(path, value))?;
            Ok(Variant { plan: Arc::new(Plan::read(resolved, &folder)?), params })
        });
        Ok(Self {
            name: read_name(&file, path)?,
            repeats,
            variants: variants.collect::<Result<_, Error>>()?,
            resolved: file,
        })
    }

    /// Every variant once, then every variant again, so that drift of the machine favours none.
    pub fn trials(&self) -> impl Iterator<Item = Trial> {
        (0..self.repeats).flat_map(move |repeat| {
            self.variants.iter().enumerate().map(move |(index, variant)| {
                let values = variant.params.iter().map(|(_, value)| value.to_string());
                let label: String =
                    slug(&values.collect::<Vec<_>>().join("-")).chars().take(60).collect();
                let parts = [
                    format!("{index:03}"),
                    label.trim_end_matches('-').to_owned(),
                    format!("r{repeat}"),
                ];
                Trial {
                    id: parts
                        .into_iter()
                        .filter(|part| !part.is_empty())
                        .collect::<Vec<_>>()
                        .join("-"),
                    variant: index,
                    repeat,
                    seed: Seed(variant.plan.seed.0.wrapping_add(repeat.into())),
                }
            })
        })
    }
}

/// `text` made safe and short enough for a file's or socket's name.
pub fn slug(text: &str) -> String {
    const LONGEST: usize = 60;
    let words = text
        .split(|c: char| !c.is_alphanumeric() && !matches!(c, '.' | '_'))
        .map(|word| word.trim_matches('.'));
    let joined = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("-");
    joined[..joined.floor_char_boundary(LONGEST)].trim_end_matches('-').to_owned()
}

fn read_name(file: &Setting, path: &Path) -> Result<String, Error> {
    match file.read_key::<String>("name")? {
        Some(name) if slug(&name).is_empty() || name.contains(char::is_control) => {
            Err(file.nearest("name").error("must be one line, with a letter or digit in it"))
        }
        Some(name) => Ok(name),
        None => Ok(path.file_stem().unwrap_or_default().to_string_lossy().into_owned()),
    }
}

fn read_override(flag: &str) -> Result<(String, Setting), Error> {
    let (path, value) = flag
        .split_once('=')
        .ok_or_else(|| Error::new(format!("--set {flag}: write PATH=VALUE")))?;
    Ok((path.trim().to_owned(), Setting::from_flag(&format!("--set {flag}"), value)?))
}

fn cross_product(sweep: Option<&Setting>) -> Result<Vec<Vec<(String, Setting)>>, Error> {
    let mut points = vec![Vec::new()];
    for (path, values) in sweep.map_or(Ok(&[][..]), Setting::entries)? {
        if matches!(path.split('.').next(), Some("sweep" | "repeats" | "name" | "version")) {
            return Err(values.error(format!("`{path}` cannot be swept")));
        }
        if !matches!(&values.value, Value::List(items) if !items.is_empty()) {
            return Err(values.error("expected a list of values to try, as in [10ms, 40ms]"));
        }
        let mut seen = HashSet::new();
        if let Some(again) = values.items().iter().find(|value| !seen.insert(value.to_string())) {
            return Err(again.error(format!(
                "`{again}` is listed twice; use `repeats` to run a variant again"
            )));
        }
        if points.len() * values.items().len() > MOST_VARIANTS {
            return Err(values.error(format!("a sweep may have {MOST_VARIANTS} variants at most")));
        }
        let extend = |point: Vec<_>| {
            values
                .items()
                .iter()
                .map(move |value| [&point[..], &[(path.clone(), value.clone())]].concat())
        };
        points = points.into_iter().flat_map(extend).collect();
    }
    Ok(points)
}
