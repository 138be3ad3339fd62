//! `cachebed protocols`.

use anyhow::Result;
use cachebed_protocols::{Registration, Registry};
use clap::Args;
use serde::Serialize;
use serde_json::Value;

use crate::output::{say, say_json};

/// List the protocols, with their options and counters
#[derive(Args)]
#[command(after_help = "Example:\n  cachebed protocols icp")]
pub(crate) struct Protocols {
    /// Show only this one
    name: Option<String>,
    /// Print the list as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Listing {
    name: &'static str,
    about: &'static str,
    options: Vec<OptionListing>,
    counters: &'static [&'static str],
}

#[derive(Serialize)]
struct OptionListing {
    name: String,
    #[serde(rename = "type")]
    kind: String,
    default: Value,
    about: String,
}

impl Protocols {
    pub fn execute(self, registry: &Registry) -> Result<()> {
        let chosen = match &self.name {
            Some(name) => std::slice::from_ref(registry.find(name)?),
            None => registry.all(),
        };
        let listings: Vec<_> = chosen.iter().map(listing).collect();
        if self.json {
            return Ok(say_json(&listings)?);
        }
        for Listing { name, about, options, counters } in listings {
            say(format!("{name}: {about}"))?;
            for OptionListing { name, kind, default, about } in options {
                let default = if default.is_null() {
                    "none".into()
                } else {
                    default.to_string().replace('"', "")
                };
                say(format!("  {name} ({kind}; default {default})\n      {about}"))?;
            }
            if !counters.is_empty() {
                say(format!("  counters: {}", counters.join(", ")))?;
            }
        }
        Ok(())
    }
}

fn listing(protocol: &Registration) -> Listing {
    let schema = (protocol.options_schema)().to_value();
    let options = schema["properties"].as_object().into_iter().flatten().map(|(name, option)| {
        OptionListing {
            name: name.clone(),
            kind: type_of(option, &schema).join(" | "),
            default: option["default"].clone(),
            about: option["description"].as_str().unwrap_or_default().replace('\n', " "),
        }
    });
    Listing {
        name: protocol.name,
        about: protocol.about,
        options: options.collect(),
        counters: protocol.counters,
    }
}

/// The kinds of value that a part of a JSON Schema allows, in words.
fn type_of(part: &Value, schema: &Value) -> Vec<String> {
    if let Some(target) = part["$ref"]
        .as_str()
        .and_then(|reference| schema.pointer(reference.trim_start_matches('#')))
    {
        return type_of(target, schema);
    }
    if let Some(choices) = part["oneOf"].as_array().or(part["anyOf"].as_array()) {
        return choices.iter().flat_map(|choice| type_of(choice, schema)).collect();
    }
    let is_text = part["type"].to_string().contains("string");
    let named = [
        part.get("const"),
        part.get("enum"),
        part.get("format").filter(|_| is_text),
        part.get("type"),
    ]
    .into_iter()
    .flatten()
    .next();
    let words = named.map_or(&[][..], |named| {
        named.as_array().map_or(std::slice::from_ref(named), Vec::as_slice)
    });
    words
        .iter()
        .filter_map(Value::as_str)
        .filter(|word| *word != "null")
        .map(str::to_owned)
        .collect()
}
