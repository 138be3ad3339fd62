//! How fast visits come: schedules, the daily cycle and flash crowds.

use cachebed_units::{Frequency, NodeId, Share, Span};
use serde::Deserialize;

use super::{Lab, spread};
use crate::tree::{Setting, Value};
use crate::{Error, limits};

/// Model time counts nanoseconds.
const FASTEST_PER_SEC: f64 = 1e9;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Arrivals {
    Poisson,
    /// Evenly spaced.
    Constant,
}

/// The rate from `at` on.
#[derive(Clone, Copy, Debug)]
pub struct RateStep {
    pub at: Span,
    pub rate: Frequency,
    /// Whether the rate gets here in a straight line from the step before, and not in a jump.
    pub ramp: bool,
}

/// A cosine that multiplies the rate.
#[derive(Clone, Copy, Debug)]
pub struct Daily {
    /// How far the rate rises above its mean, and falls below it.
    pub swing: Share,
    pub period: Span,
    pub peak: Span,
}

/// Further visits, for a while, to a few objects that nobody has asked for before.
#[derive(Clone, Debug)]
pub struct FlashCrowd {
    pub at: Span,
    pub duration: Span,
    /// The time taken to rise, and again to fall; both are within `duration`.
    pub ramp: Span,
    pub rate: Frequency,
    pub objects: u64,
    pub clients: Vec<(NodeId, f64)>,
}

pub(super) fn positive_rate(value: &Setting) -> Result<Frequency, Error> {
    Some(read_rate(value)?)
        .filter(|rate| rate.per_sec() > 0.0)
        .ok_or_else(|| value.error("must be above zero"))
}

fn read_rate(value: &Setting) -> Result<Frequency, Error> {
    let is_possible = |rate: &Frequency| rate.per_sec() <= FASTEST_PER_SEC;
    Some(value.read()?)
        .filter(is_possible)
        .ok_or_else(|| value.error("is more than one a nanosecond"))
}

/// One rate, or a list of steps.
pub(super) fn read_schedule(value: &Setting, length: Span) -> Result<Vec<RateStep>, Error> {
    if !matches!(value.value, Value::List(_)) {
        return Ok(vec![RateStep { at: Span::ZERO, rate: positive_rate(value)?, ramp: false }]);
    }
    let mut steps: Vec<RateStep> = Vec::new();
    for keys in value.items() {
        keys.allow_only(&["at", "rate", "ramp"])?;
        let (at, ramp) = (keys.require("at")?, keys.read_key("ramp")?.unwrap_or(false));
        let step = RateStep { at: at.read()?, rate: read_rate(keys.require("rate")?)?, ramp };
        match steps.last() {
            None if !step.at.is_zero() => return Err(at.error("the first step must be at 0s")),
            None if ramp => {
                return Err(keys.nearest("ramp").error("the first step has nothing to ramp from"));
            }
            Some(last) if step.at <= last.at => {
                return Err(at.error("must be later than the step before"));
            }
            // A ramp has its effect before its own time.
            Some(last) => check_before_end(if ramp { last.at } else { step.at }, at, length)?,
            None => {}
        }
        steps.push(step);
    }
    if steps.iter().all(|step| step.rate.per_sec() == 0.0) {
        return Err(value.error("needs a step whose rate is above zero"));
    }
    Ok(steps)
}

fn check_before_end(at: Span, written: &Setting, length: Span) -> Result<(), Error> {
    if at < length {
        Ok(())
    } else {
        Err(written.error(format!("would have no effect: the trial ends at {length}")))
    }
}

impl Daily {
    pub(super) fn read(keys: &Setting) -> Result<Self, Error> {
        keys.allow_only(&["swing", "period", "peak"])?;
        let period = keys.read_key("period")?.unwrap_or(Span::from_secs(86_400));
        if period < Span::from_millis(100) {
            return Err(keys.nearest("period").error("must be 100ms at least"));
        }
        let peak = keys.read_key("peak")?.unwrap_or(period / 2);
        Ok(Self { swing: keys.require("swing")?.read()?, period, peak })
    }
}

impl FlashCrowd {
    /// Unless the crowd names its clients, it is spread as the `regular` load is.
    pub(super) fn read(
        keys: &Setting,
        length: Span,
        lab: &Lab<'_>,
        regular: &[(NodeId, f64)],
    ) -> Result<Self, Error> {
        keys.allow_only(&["at", "duration", "ramp", "rate", "objects", "clients"])?;
        let clients: Vec<_> = match keys.get("clients") {
            Some(names) => {
                spread::clients_named(names, lab)?.into_iter().map(|client| (client, 1.0)).collect()
            }
            None => regular.to_vec(),
        };
        limits::spend(size_of_val::<[_]>(&clients)).map_err(|error| keys.claim(error))?;
        let crowd = Self {
            at: keys.require("at")?.read()?,
            duration: keys.require("duration")?.positive_span()?,
            ramp: keys.read_key("ramp")?.unwrap_or_default(),
            rate: positive_rate(keys.require("rate")?)?,
            objects: keys.read_within("objects", 1..=1_000_000)?.unwrap_or(1),
            clients,
        };
        check_before_end(crowd.at, keys.nearest("at"), length)?;
        if crowd.ramp * 2 > crowd.duration {
            return Err(keys
                .nearest("ramp")
                .error("may be half of `duration` at most, as the crowd rises and falls"));
        }
        Ok(crowd)
    }
}
