//! What the attributes of a file's nodes and edges mean, in Topology Zoo's terms and editors'.

use std::collections::BTreeMap;
use std::str::FromStr;

use cachebed_units::{BitRate, Span, UnitError};
use serde::{Deserialize, Serialize};

const EARTH_RADIUS_KM: f64 = 6_371.0;
/// Light in glass, at two thirds of its speed in a vacuum.
const KM_PER_SEC: f64 = 200_000.0;
/// SONET's OC-1, of which the other optical carriers are multiples.
const OC_1_BITS_PER_SEC: u64 = 51_840_000;

/// An edge's figure that needs a unit, and the key by which the user can supply one.
#[derive(Clone, Copy)]
pub(super) struct Figure {
    pub names: [&'static str; 2],
    pub unit_key: &'static str,
}

pub(super) const DELAY: Figure = Figure { names: ["delay", "latency"], unit_key: "delay_unit" };
pub(super) const RATE: Figure = Figure { names: ["rate", "bandwidth"], unit_key: "rate_unit" };

/// Values by name, whatever its letter case.
#[derive(Clone, Default)]
pub(super) struct Attributes(BTreeMap<String, String>);

/// A place on the Earth, in radians.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Position {
    latitude: f64,
    longitude: f64,
}

impl Attributes {
    pub fn set(&mut self, name: &str, value: &str) {
        self.0.insert(name.trim().to_lowercase(), value.trim().to_owned());
    }

    /// Roughly the bytes that they take.
    pub fn footprint(&self) -> usize {
        self.0.iter().map(|(name, value)| size_of::<[String; 2]>() + name.len() + value.len()).sum()
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    /// The first of `names` that has a value, with that value. Tools write many things for none.
    fn first<'a>(&'a self, names: &[&'a str]) -> Option<(&'a str, &'a str)> {
        let is_value = |text: &&str| {
            !["", "none", "null", "nan", "?"].iter().any(|none| text.eq_ignore_ascii_case(none))
        };
        names.iter().find_map(|name| Some((*name, self.get(name).filter(is_value)?)))
    }

    pub fn label(&self) -> Option<String> {
        self.first(&["label", "name"]).map(|(_, label)| label.to_owned())
    }

    pub fn position(&self) -> Result<Option<Position>, String> {
        let angle = |names: &[&str], most: f64| {
            let read = |(name, text): (&str, &str)| match number(text) {
                Some(degrees) if degrees.abs() <= most => Ok(degrees.to_radians()),
                _ => Err(format!(
                    "the {name} `{text}` is not a number of degrees from -{most} to {most}"
                )),
            };
            self.first(names).map(read).transpose()
        };
        let (latitude, longitude) = (
            angle(&["latitude", "lat"], 90.0)?,
            angle(&["longitude", "lon", "lng", "long"], 360.0)?,
        );
        Ok(latitude.zip(longitude).map(|(latitude, longitude)| Position { latitude, longitude }))
    }

    pub fn delay(&self) -> Result<Option<Span>, String> {
        self.with_unit(DELAY)
    }

    pub fn rate(&self) -> Result<Option<BitRate>, String> {
        if let Some((_, raw)) = self.first(&["linkspeedraw"]) {
            let bits =
                number(raw).filter(|bits| (0.0..1e18).contains(bits) && !may_be_thousands(raw));
            let bits = bits.ok_or_else(|| {
                format!("the LinkSpeedRaw `{raw}` is not a number of bits a second")
            })?;
            // Editors fill a column's empty cells with zeros.
            if bits > 0.0 {
                return Ok(Some(BitRate::from_bits_per_sec(bits as u64)));
            }
        }
        // These are free text, so what is not a rate is no error.
        let from_parts =
            || format!("{}{}bit", self.get("linkspeed")?, self.get("linkspeedunits")?).parse().ok();
        let from_label = || {
            let label = self.get("linklabel")?;
            let carrier = label.strip_prefix("OC").map(|level| level.trim_matches(['-', ' ', 'c']));
            let level =
                carrier.and_then(|level| level.parse::<u16>().ok()).filter(|level| *level > 0);
            let optical =
                level.map(|level| BitRate::from_bits_per_sec(u64::from(level) * OC_1_BITS_PER_SEC));
            optical.or_else(|| label.parse().ok())
        };
        Ok(self.with_unit(RATE)?.or_else(from_parts).or_else(from_label))
    }

    /// Returns whether `figure` was a bare number.
    pub fn add_unit(&mut self, figure: Figure, unit: &str) -> bool {
        let Some((_, text)) = self.first(&figure.names) else { return false };
        let Some(bare) = number(text) else { return false };
        // Such a comma stays, so that reading the figure refuses it.
        let digits = if may_be_thousands(text) { text.to_owned() } else { bare.to_string() };
        self.set(figure.names[0], &format!("{digits}{unit}"));
        true
    }

    fn with_unit<T: FromStr<Err = UnitError>>(&self, figure: Figure) -> Result<Option<T>, String> {
        let read = |(name, text): (&str, &str)| {
            text.parse().map_err(|cause| match number(text) {
                Some(_) => format!("the {name} `{text}` has no unit; set `{}`", figure.unit_key),
                None => format!("the {name} {cause}"),
            })
        };
        self.first(&figure.names).map(read).transpose()
    }
}

/// With a decimal point or comma.
fn number(text: &str) -> Option<f64> {
    text.replace(',', ".").replace('−', "-").parse().ok()
}

/// `1,500` is one and a half to some, and fifteen hundred to others.
fn may_be_thousands(number: &str) -> bool {
    number.split_once(',').is_some_and(|(before, after)| {
        matches!(before.parse::<u16>(), Ok(1..=999))
            && after.len() == 3
            && after.bytes().all(|byte| byte.is_ascii_digit())
    })
}

impl Position {
    /// Along the great circle, by the haversine formula.
    pub fn delay_to(self, other: Self) -> Span {
        let haversine = |angle: f64| (angle / 2.0).sin().powi(2);
        let across = self.latitude.cos()
            * other.latitude.cos()
            * haversine(self.longitude - other.longitude);
        let angle =
            2.0 * (haversine(self.latitude - other.latitude) + across).sqrt().min(1.0).asin();
        Span::from_micros((angle * EARTH_RADIUS_KM / KM_PER_SEC * 1e6).round() as u64)
    }
}
