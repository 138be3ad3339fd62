//! A whole experiment file: its sweep, repeats and trials.

use std::num::NonZeroU32;
use std::path::Path;
use std::sync::Arc;

use cachebed_units::Seed;

use crate::limits::{self, MOST_REPEATS, MOST_TRIALS};
use crate::plan::TOP_KEYS;
use crate::sweep::Sweep;
use crate::tree::Setting;
use crate::{Error, Plan, read_text};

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
        let sweep = Sweep::read(file.get("sweep"))?;
        if sweep.variants * repeats as usize > MOST_TRIALS {
            let cause = format!("an experiment may have {MOST_TRIALS} trials at most");
            return Err(file.nearest("repeats").error(cause));
        }
        let folder = std::path::absolute(path).map_err(Error::new)?.with_file_name("");
        let base = file.without(&["sweep", "repeats"]);
        let variants = (0..sweep.variants).map(|index| {
            let read = || Variant::read(&base, sweep.point(index), &overrides, &folder);
            limits::rationed(sweep.variants, read)
                .map_err(|error| file.nearest("sweep").claim(error))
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
        let stems: Vec<_> =
            self.variants.iter().zip(0..).map(|(one, at)| one.id_stem(at)).collect();
        let turns = (0..self.repeats)
            .flat_map(|repeat| (0..self.variants.len()).map(move |variant| (repeat, variant)));
        turns.map(move |(repeat, variant)| Trial {
            id: format!("{}-r{repeat}", stems[variant]),
            variant,
            repeat,
            seed: Seed(self.variants[variant].plan.seed.0.wrapping_add(repeat.into())),
        })
    }
}

impl Variant {
    fn read(
        base: &Setting,
        params: Vec<(String, Setting)>,
        overrides: &[(String, Setting)],
        folder: &Path,
    ) -> Result<Self, Error> {
        // A swept value replaces all beneath it, so overrides of its parts are made again.
        let is_within =
            |path: &str| params.iter().any(|(swept, _)| path.starts_with(&format!("{swept}.")));
        let mut changes: Vec<_> =
            params.iter().chain(overrides.iter().filter(|(path, _)| is_within(path))).collect();
        changes.sort_by_key(|(path, _)| path.matches('.').count());
        let mut resolved = base.clone();
        changes.iter().try_for_each(|(path, value)| resolved.set(path, value))?;
        limits::spend(resolved.footprint())?;
        Ok(Self { plan: Arc::new(Plan::read(resolved, folder)?), params })
    }

    /// What the ids of its trials start with.
    fn id_stem(&self, index: usize) -> String {
        let values: Vec<_> = self.params.iter().map(|(_, value)| value.to_string()).collect();
        format!("{index:03}-{}", slug(&values.join("-"))).trim_end_matches('-').to_owned()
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
