//! What a user may say about a trace's files, where their content does not say it.

use std::collections::BTreeMap;
use std::fmt;

use cachebed_units::Span;
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::tree::{Setting, Value};

pub(super) const KEYS: [&str; 4] = ["format", "fields", "dates", "time_unit"];

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Reading {
    pub format: Option<Format>,
    /// The column or key that holds each field.
    pub fields: BTreeMap<Field, String>,
    pub dates: Option<DateOrder>,
    /// What a time that is a bare number counts.
    pub time_unit: Option<Span>,
}

impl Reading {
    /// Reads its own keys from `keys`, and no others.
    pub fn read(keys: &Setting) -> Result<Self, Error> {
        let mut fields = BTreeMap::new();
        for (field, name) in keys.get("fields").map_or(Ok(&[][..]), Setting::entries)? {
            fields.insert(name.holding(Value::Text(field.clone())).read()?, name.read()?);
        }
        let time_unit = keys.get("time_unit").map(Setting::positive_span).transpose()?;
        Ok(Self {
            format: keys.read_key("format")?,
            fields,
            dates: keys.read_key("dates")?,
            time_unit,
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Format {
    /// Common or Combined Log Format.
    #[serde(alias = "common", alias = "combined")]
    Clf,
    Squid,
    W3c,
    Json,
    Csv,
    Tsv,
    TimeIdSize,
    OracleGeneral,
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// A part of a logged request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Field {
    Time,
    Date,
    Client,
    Method,
    Url,
    Query,
    Host,
    Status,
    Size,
    ContentType,
}

impl Field {
    pub const COUNT: usize = Self::ContentType as usize + 1;
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// How to read 01/02/2024.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}
