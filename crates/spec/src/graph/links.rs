//! A link for each edge.

use cachebed_link::Capacity;
use cachebed_units::{BitRate, Span};

use super::names::{EDGES, UniqueNames};
use super::{Edge, Router, made_up};
use crate::Error;
use crate::network::NetworkBuilder;
use crate::tree::Setting;

const DEFAULT_DELAY: Span = Span::from_millis(1);

/// A figure comes from the first that has it: `link`, the edge, `default_delay` or `default_rate`,
/// the experiment's `defaults`, ours. Returns notes on what a file left to the last two.
pub(super) fn add(
    edges: &[Edge],
    routers: &[Router],
    keys: &Setting,
    names: &mut UniqueNames,
    builder: &mut NetworkBuilder<'_>,
) -> Result<Vec<String>, Error> {
    let [general, _] = builder.read_shapes(&[], &[])?;
    let ours = general.delay.is_zero().then_some(DEFAULT_DELAY);
    let default_delay = keys.read_key::<Span>("default_delay")?.or(ours);
    let default_rate = keys.read_key::<BitRate>("default_rate")?;
    let for_all = keys.get("link");
    let is_overridden = |key| for_all.is_some_and(|link| link.get(key).is_some());
    for (default, key) in [("default_delay", "delay"), ("default_rate", "rate")] {
        if let Some(default) = keys.get(default).filter(|_| is_overridden(key)) {
            return Err(default.error(format!("has no effect, as `link` sets every edge's {key}")));
        }
    }

    let mut links = Vec::new();
    for edge in edges {
        let delay = edge.delay.or(default_delay).map(|delay| ("delay", delay.to_string()));
        let rate = edge.rate.or(default_rate).map(|rate| ("rate", rate.to_string()));
        let own = made_up(keys, delay.into_iter().chain(rate));
        let shapes =
            builder.read_shapes(&[&own].into_iter().chain(for_all).collect::<Vec<_>>(), &[])?;
        let [a, b] = edge.ends.map(|end| &routers[end]);
        let name = names.claim(&format!("{}-{}", a.name, b.name));
        links.push(builder.add_link(&name, [a.id, b.id], shapes, keys)?);
    }
    if !links.is_empty() {
        builder.add_link_group(EDGES, links, keys)?;
    }

    let note = |key, lacking: usize, given: String| {
        let default = format!("default_{key}");
        let is_news =
            keys.get("file").is_some() && keys.get(&default).is_none() && !is_overridden(key);
        (is_news && lacking > 0).then(|| {
            format!("the graph gives no {key} for {lacking} of its {} edges; they get {given} unless `{default}` is set", edges.len())
        })
    };
    let rate = match general.capacity {
        Capacity::Unlimited => "an unlimited rate".into(),
        _ => "the rate in `defaults`".into(),
    };
    let delay = default_delay.unwrap_or(general.delay).to_string();
    let notes = [
        note("delay", edges.iter().filter(|edge| edge.delay.is_none()).count(), delay),
        note("rate", edges.iter().filter(|edge| edge.rate.is_none()).count(), rate)
            .filter(|_| !is_overridden("trace")),
    ];
    Ok(notes.into_iter().flatten().collect())
}
