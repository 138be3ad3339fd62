//! Which variant is compared with which.
//!
//! One axis of the sweep is *compared*. Variants that agree on all the other axes form a group, and
//! each is measured against its group's baseline.

use std::collections::HashMap;
use std::hash::Hash;

use cachebed_units::{BitRate, ByteSize, Frequency, Share, Span};

use crate::Collection;
use crate::collection::Trial;
use crate::metric::{MEAN_LATENCY, Metric};
use crate::statistics::Difference;
use crate::text::flagged;
use crate::variant::{Variant, settings_of};

#[derive(Clone, Copy, Debug, Default)]
pub struct Choices<'a> {
    /// A swept `VALUE` or `PATH=VALUE`; by default the first value of the compared axis.
    pub baseline: Option<&'a str>,
    /// The path of the figure that decides which variant is best; by default the mean latency.
    pub metric: Option<&'a str>,
}

pub struct Comparison<'a> {
    pub(crate) collection: &'a Collection,
    pub(crate) axes: Vec<Axis>,
    /// A place in `axes`.
    pub(crate) compared: usize,
    pub(crate) groups: Vec<Group<'a>>,
    metrics: Vec<Metric>,
    pub(crate) deciding: Metric,
}

pub(crate) struct Axis {
    pub path: String,
    pub values: Vec<String>,
}

impl Axis {
    /// Its values as numbers, if all are quantities of one kind.
    pub fn quantities(&self) -> Option<Vec<f64>> {
        let kinds: [fn(&str) -> Option<f64>; 6] = [
            |text| text.parse().ok().filter(|number: &f64| number.is_finite()),
            |text| text.parse().ok().map(Span::as_secs_f64),
            |text| text.parse().ok().map(|size: ByteSize| size.0 as f64),
            |text| text.parse().ok().map(|rate: BitRate| rate.bits_per_sec() as f64),
            |text| text.parse().ok().map(Frequency::per_sec),
            |text| text.parse().ok().map(Share::fraction),
        ];
        kinds.iter().find_map(|read| self.values.iter().map(|value| read(value)).collect())
    }

    pub fn place_of(&self, value: &str) -> usize {
        self.values.iter().position(|known| known == value).unwrap_or(0)
    }
}

pub(crate) struct Group<'a> {
    /// As in `links.backbone.delay = 10ms`; empty if there is one axis.
    pub label: String,
    pub variants: Vec<Variant<'a>>,
    baseline: usize,
}

impl<'a> Group<'a> {
    pub fn baseline(&self) -> &Variant<'a> {
        &self.variants[self.baseline]
    }

    pub fn is_baseline(&self, variant: &Variant<'_>) -> bool {
        variant.values == self.baseline().values
    }

    /// `None` also for the baseline itself.
    pub fn difference(&self, variant: &Variant<'_>, path: &str) -> Option<Difference> {
        variant.difference_from(self.baseline(), path).filter(|_| !self.is_baseline(variant))
    }

    /// Whether a degraded trial may be in the difference.
    pub fn taints(&self, variant: &Variant<'_>) -> bool {
        variant.is_degraded() || self.baseline().is_degraded()
    }

    /// The variants that have the metric, best first.
    pub fn ranked(&self, metric: &Metric) -> Vec<&Variant<'a>> {
        let sign = if metric.is_best_when_high() { -1.0 } else { 1.0 };
        let scored =
            |variant| Some((sign * Variant::estimate(variant, &metric.path)?.mean, variant));
        let mut ranked: Vec<_> = self.variants.iter().filter_map(scored).collect();
        ranked.sort_by(|(one, _), (other, _)| one.total_cmp(other));
        ranked.into_iter().map(|(_, variant)| variant).collect()
    }
}

impl<'a> Comparison<'a> {
    /// The error says which of the `choices` names nothing.
    pub fn new(collection: &'a Collection, choices: Choices<'_>) -> Result<Self, String> {
        let metrics = Metric::all_in(collection.trials.iter().map(|trial| &trial.summary));
        let deciding = choose_metric(&metrics, choices.metric.unwrap_or(MEAN_LATENCY))?;
        let (axes, variants) = variants_of(&collection.trials, &metrics);
        let (compared, wanted) = match choices.baseline {
            Some(choice) => choose_baseline(&axes, choice)?,
            None => (most_telling(&axes), ""),
        };
        let group = |(label, variants): (String, Vec<Variant<'a>>)| {
            let baseline = (variants.iter().position(|v| v.values[compared] == wanted))
                .or_else(|| variants.iter().position(|variant| !variant.samples.is_empty()));
            Group { label, baseline: baseline.unwrap_or(0), variants }
        };
        let groups = grouped(variants, |variant| describe(&axes, variant, &[compared]));
        let groups = groups.into_iter().map(group).collect();
        Ok(Self { collection, axes, compared, groups, metrics, deciding })
    }

    pub(crate) fn metrics(&self) -> &[Metric] {
        &self.metrics
    }

    /// The deciding metric, then those of `paths` that some variant has a value other than zero for.
    pub(crate) fn deciding_and(&self, paths: &[&str]) -> Vec<&Metric> {
        let others = paths.iter().filter(|path| **path != self.deciding.path);
        let others = others.filter_map(|path| self.metrics.iter().find(|m| m.path == *path));
        [&self.deciding].into_iter().chain(others.filter(|m| self.has_seen(m))).collect()
    }

    pub(crate) fn has_seen(&self, metric: &Metric) -> bool {
        let mut samples = self.variants().flat_map(|variant| &variant.samples);
        samples.any(|sample| sample.figures.get(&metric.path).is_some_and(|value| *value != 0.0))
    }

    pub(crate) fn variants(&self) -> impl Iterator<Item = &Variant<'a>> {
        self.groups.iter().flat_map(|group| &group.variants)
    }

    /// What tells a variant from the others in its group.
    pub(crate) fn name_of<'v>(&self, variant: &'v Variant<'_>) -> &'v str {
        &variant.values[self.compared]
    }

    pub(crate) fn flagged_name_of(&self, variant: &Variant<'_>) -> String {
        flagged(self.name_of(variant), variant.is_degraded())
    }
}

/// A variant's settings on all axes but those `left_out`.
pub(crate) fn describe(axes: &[Axis], variant: &Variant<'_>, left_out: &[usize]) -> String {
    let kept = (0..axes.len()).filter(|at| !left_out.contains(at));
    let settings = kept.map(|at| format!("{} = {}", axes[at].path, variant.values[at]));
    settings.collect::<Vec<_>>().join(", ")
}

/// In order of each key's first appearance.
pub(crate) fn grouped<T, K: Clone + Eq + Hash>(
    items: impl IntoIterator<Item = T>,
    key_of: impl Fn(&T) -> K,
) -> Vec<(K, Vec<T>)> {
    let (mut groups, mut places) = (Vec::<(K, Vec<T>)>::new(), HashMap::new());
    for item in items {
        let place = *places.entry(key_of(&item)).or_insert_with_key(|key| {
            groups.push((key.clone(), Vec::new()));
            groups.len() - 1
        });
        groups[place].1.push(item);
    }
    groups
}

pub(crate) fn distinct<T: Clone + Eq + Hash>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    grouped(items, T::clone).into_iter().map(|(item, _)| item).collect()
}

fn variants_of<'a>(trials: &'a [Trial], metrics: &[Metric]) -> (Vec<Axis>, Vec<Variant<'a>>) {
    let paths = distinct(trials.iter().flat_map(|t| settings_of(&t.summary)).map(|(path, _)| path));
    let mut points = grouped(trials, |trial| {
        let settings: HashMap<_, _> = settings_of(&trial.summary).into_iter().collect();
        paths.iter().map(|path| settings.get(path).cloned().unwrap_or_default()).collect::<Vec<_>>()
    });
    points.sort_by_key(|(_, trials)| trials[0].summary.variant_number());
    let axis = |(at, path): (usize, &String)| Axis {
        path: path.clone(),
        values: distinct(points.iter().map(|(values, _)| values[at].clone())),
    };
    let axes = paths.iter().enumerate().map(axis).collect();
    (axes, points.into_iter().map(|(values, all)| Variant::new(values, all, metrics)).collect())
}

/// Protocols are alternatives to choose from, as other names are; quantities are conditions.
fn most_telling(axes: &[Axis]) -> usize {
    let rank = |axis: &Axis| {
        let is_protocol = matches!(axis.path.as_str(), "protocol" | "protocol.name");
        (axis.values.len() < 2, !is_protocol, axis.quantities().is_some())
    };
    (0..axes.len()).min_by_key(|at| rank(&axes[*at])).unwrap_or(0)
}

fn choose_baseline<'a>(axes: &'a [Axis], choice: &str) -> Result<(usize, &'a str), String> {
    let options = || {
        let places = axes.iter().enumerate();
        places.flat_map(|(at, axis)| axis.values.iter().map(move |value| (at, value.as_str())))
    };
    let in_full = |(at, value): (usize, &str)| format!("{}={value}", axes[at].path);
    let fitting: Vec<_> =
        options().filter(|option| option.1 == choice || in_full(*option) == choice).collect();
    match fitting[..] {
        [only] => Ok(only),
        [] => Err(no_such("baseline", choice, options().map(in_full))),
        _ => Err(no_such("single baseline", choice, fitting.into_iter().map(in_full))),
    }
}

fn choose_metric(metrics: &[Metric], path: &str) -> Result<Metric, String> {
    let found = metrics.iter().find(|metric| metric.path == path).cloned();
    found.ok_or_else(|| no_such("metric", path, metrics.iter().map(|metric| metric.path.clone())))
}

fn no_such(what: &str, wrong: &str, options: impl Iterator<Item = String>) -> String {
    format!("there is no {what} `{wrong}`; choose from {}", options.collect::<Vec<_>>().join(", "))
}
