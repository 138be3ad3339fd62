//! The keys that shape a link, in its entry, in `defaults`, in events and on the command line.

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use cachebed_link::{Capacity, DeliveryTrace, Jitter, Loss, QueueLimit, Shape};
use cachebed_units::{Share, Span};
use serde::Deserialize;

use crate::tree::{Setting, ShortOrFull};
use crate::{Error, read_text};

const SHAPE_KEYS: [&str; 9] =
    ["delay", "jitter", "reorder", "loss", "rate", "trace", "queue", "mtu", "background"];
const DIRECTIONS: [&str; 2] = ["forward", "reverse"];

/// Changes a link that is already up. What `keys` leave out stays as it is.
pub fn change_shapes(shapes: &mut [Shape; 2], keys: &Setting, folder: &Path) -> Result<(), Error> {
    let mtus = |shapes: &[Shape; 2]| shapes.each_ref().map(|shape| shape.mtu);
    let before = mtus(shapes);
    apply(shapes, keys, &[], folder)?;
    if mtus(shapes) != before {
        return Err(keys.nearest("mtu").error("the MTU of a running link cannot change"));
    }
    check(shapes, keys)
}

/// Applies `keys` to both directions, then its `forward` and `reverse` to one each.
pub(super) fn apply(
    shapes: &mut [Shape; 2],
    keys: &Setting,
    others: &[&str],
    folder: &Path,
) -> Result<(), Error> {
    keys.allow_only(&[others, &SHAPE_KEYS, &DIRECTIONS].concat())?;
    for (shape, direction) in shapes.iter_mut().zip(DIRECTIONS) {
        apply_to_direction(shape, keys, folder)?;
        if let Some(own) = keys.get(direction) {
            own.allow_only(&SHAPE_KEYS)?;
            apply_to_direction(shape, own, folder)?;
        }
    }
    Ok(())
}

/// Refuses keys that could have no effect in either direction.
pub(super) fn check(shapes: &[Shape; 2], keys: &Setting) -> Result<(), Error> {
    let written = [
        (Some(keys), &shapes[..]),
        (keys.get("forward"), &shapes[..1]),
        (keys.get("reverse"), &shapes[1..]),
    ];
    for (keys, shapes) in written.into_iter().filter_map(|(keys, shapes)| Some((keys?, shapes))) {
        let needs = |key: &str, what: &str, met: fn(&Shape) -> bool| match keys.get(key) {
            Some(value) if !shapes.iter().any(met) => {
                Err(value.error(format!("`{key}` has no effect without {what}")))
            }
            _ => Ok(()),
        };
        needs("queue", "a `rate` or a `trace`", |shape| shape.capacity != Capacity::Unlimited)?;
        needs("background", "a `rate`", |shape| {
            matches!(shape.capacity, Capacity::Rate(_)) || shape.background == Share::NONE
        })?;
    }
    Ok(())
}

fn apply_to_direction(shape: &mut Shape, keys: &Setting, folder: &Path) -> Result<(), Error> {
    if let (Some(_), Some(trace)) = (keys.get("rate"), keys.get("trace")) {
        return Err(trace.error("give a `rate` or a `trace`, not both"));
    }
    for (key, value) in keys.entries()? {
        match key.as_str() {
            "delay" => shape.delay = value.read()?,
            "jitter" => {
                shape.jitter = match value.read()? {
                    ShortOrFull::Short(amount) => Jitter { amount, ..shape.jitter },
                    ShortOrFull::Full(jitter) => jitter,
                }
            }
            "reorder" => shape.reorder = value.read()?,
            "loss" => shape.loss = read_loss(value)?,
            "rate" if value.to_string().eq_ignore_ascii_case("unlimited") => {
                shape.capacity = Capacity::Unlimited
            }
            "rate" => shape.capacity = Capacity::Rate(value.read()?),
            "trace" => shape.capacity = Capacity::Trace(read_trace(value, folder)?),
            "queue" => shape.queue = Some(read_queue(value)?),
            "mtu" => {
                let text = value.read::<String>()?;
                let bytes = text
                    .trim_end_matches("bytes")
                    .trim_end_matches('B')
                    .trim()
                    .parse()
                    .ok()
                    .filter(|mtu| (576..=9000).contains(mtu));
                shape.mtu = bytes
                    .ok_or_else(|| value.error("an MTU is a number of bytes from 576 to 9000"))?;
            }
            "background" => match value.read()? {
                share if share < Share::ALL => shape.background = share,
                _ => return Err(value.error("must leave some of the link free")),
            },
            _ => {}
        }
    }
    Ok(())
}

/// Every edge of a graph, in every variant, may name one file. They share one reading of it.
fn read_trace(name: &Setting, folder: &Path) -> Result<DeliveryTrace, Error> {
    type Version = (PathBuf, Option<(u64, SystemTime)>);
    thread_local! {
        static KNOWN: RefCell<HashMap<Version, DeliveryTrace>> = RefCell::default();
    }
    let path = name.path_from(folder)?;
    let stamp = path.metadata().and_then(|file| Ok((file.len(), file.modified()?))).ok();
    let version = (path.clone(), stamp);
    if let Some(trace) = KNOWN.with_borrow(|known| known.get(&version).cloned()) {
        return Ok(trace);
    }
    let text = read_text(&path).map_err(|cause| name.error(cause))?;
    let trace: DeliveryTrace = text.parse().map_err(|cause| {
        name.error(format!("{} is not a delivery trace: {cause}", path.display()))
    })?;
    KNOWN.with_borrow_mut(|known| known.insert(version, trace.clone()));
    Ok(trace)
}

fn read_queue(value: &Setting) -> Result<QueueLimit, Error> {
    let text: String = value.read()?;
    let lower = text.to_lowercase();
    if lower.ends_with('m') && text.parse::<Span>().is_ok() {
        return Err(
            value.error(format!("`{text}` could mean megabytes or minutes; write MB or min"))
        );
    }
    let packets =
        ["packets", "packet", "pkts", "p"].iter().find_map(|unit| lower.strip_suffix(unit));
    let limit = match packets {
        Some(count) => {
            count.trim().parse().ok().filter(|count| *count > 0).map(QueueLimit::Packets)
        }
        None => (text.parse().ok().filter(|time: &Span| !time.is_zero()).map(QueueLimit::Time))
            .or_else(|| {
                text.parse().ok().filter(|size| *size > Default::default()).map(QueueLimit::Bytes)
            }),
    };
    limit.ok_or_else(|| {
        value.error(format!(
            "`{text}` needs a unit and a size above zero: 100 packets, 64KiB or 50ms"
        ))
    })
}

fn read_loss(value: &Setting) -> Result<Loss, Error> {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Bursty {
        mean: Option<Share>,
        burst: Option<f64>,
        enter: Option<Share>,
        leave: Option<Share>,
        good: Option<Share>,
        bad: Option<Share>,
    }
    match value.read()? {
        ShortOrFull::Short(share) => Ok(Loss::random(share)),
        ShortOrFull::Full(Bursty {
            mean: None,
            burst: None,
            enter: Some(enter),
            leave: Some(leave),
            good,
            bad,
        }) => Ok(Loss {
            enter,
            leave,
            good: good.unwrap_or(Share::NONE),
            bad: bad.unwrap_or(Share::ALL),
        }),
        ShortOrFull::Full(Bursty {
            mean: Some(mean),
            burst: Some(burst),
            enter: None,
            leave: None,
            good: None,
            bad: None,
        }) => {
            let leave = 1.0 / burst;
            let enter = leave * mean.fraction() / (1.0 - mean.fraction());
            if burst < 1.0 {
                return Err(value.nearest("burst").error("a burst is one packet long at least"));
            } else if enter > 1.0 {
                return Err(value
                    .nearest("burst")
                    .error(format!("bursts this short cannot lose {mean}")));
            }
            Ok(Loss {
                enter: Share::percent(100.0 * enter),
                leave: Share::percent(100.0 * leave),
                ..Loss::NONE
            })
        }
        ShortOrFull::Full(_) => {
            Err(value.error("give `mean` and `burst`, or `enter` and `leave` (and `good`, `bad`)"))
        }
    }
}
