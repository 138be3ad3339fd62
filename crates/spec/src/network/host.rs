//! Hosts: bare namespaces, or outside programs with templated arguments and files.

use std::collections::BTreeMap;
use std::path::Path;

use cachebed_units::{NodeId, Span};
use serde::{Deserialize, Serialize};

use super::{HTTP_PORT, ICP_PORT, Network, PROXY_PORT, check_name};
use crate::tree::{Setting, Value};
use crate::{Error, limits, read_text};

/// Stays in the text until a runtime knows where the files will lie.
const FOLDER_MARK: &str = "{{ dir }}";

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Host {
    pub command: Vec<String>,
    pub image: Option<String>,
    pub env: BTreeMap<String, String>,
    /// File name and content.
    pub files: BTreeMap<String, String>,
    pub acts_as: Option<StandIn>,
    pub ready: Readiness,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum StandIn {
    Proxy,
    Origin,
}

impl StandIn {
    fn port(self) -> u16 {
        if self == Self::Proxy { PROXY_PORT } else { HTTP_PORT }
    }
}

/// What must hold before the trial starts.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Readiness {
    /// A TCP port that the program listens on.
    pub port: Option<u16>,
    /// Text that the program prints.
    pub log: Option<String>,
    /// In real time.
    pub timeout: Span,
}

impl Default for Readiness {
    fn default() -> Self {
        Self { port: None, log: None, timeout: Span::from_secs(30) }
    }
}

impl Host {
    pub(super) const KEYS: [&str; 6] = ["command", "image", "env", "files", "acts_as", "ready"];

    /// This host with its files in `folder`.
    pub fn placed_in(&self, folder: &str) -> Self {
        let mut host = self.clone();
        for text in
            host.command.iter_mut().chain(host.env.values_mut()).chain(host.files.values_mut())
        {
            *text = text.replace(FOLDER_MARK, folder);
        }
        host
    }

    pub(super) fn read(
        keys: &Setting,
        id: NodeId,
        network: &Network,
        folder: &Path,
    ) -> Result<Self, Error> {
        let render = |text: String, at: &Setting| {
            render(&text, id, network).map_err(|error| at.claim(error))
        };
        let mut host = Self {
            image: keys.read_key("image")?,
            acts_as: keys.read_key("acts_as")?,
            ready: keys.read_key("ready")?.unwrap_or_default(),
            ..Self::default()
        };
        host.ready.port = host.ready.port.or(host.acts_as.map(StandIn::port));
        if let Some(command) = keys.get("command") {
            if !matches!(&command.value, Value::List(words) if !words.is_empty()) {
                return Err(command.error(
                    "write the command as a list of words; for a shell, [sh, -c, \"...\"]",
                ));
            }
            host.command = command
                .items()
                .iter()
                .map(|word| render(word.read()?, word))
                .collect::<Result<_, _>>()?;
        } else if let (None, [(key, value), ..]) = (&host.image, keys.entries()?) {
            return Err(value.error(format!("`{key}` needs a `command` or an `image`")));
        }
        for (name, value) in keys.get("env").map_or(Ok(&[][..]), Setting::entries)? {
            if name.is_empty() || name.contains(['=', '\0']) {
                return Err(value.error(format!("`{name}` cannot be a variable's name")));
            }
            host.env.insert(name.clone(), render(value.read()?, value)?);
        }
        for (name, file) in keys.get("files").map_or(Ok(&[][..]), Setting::entries)? {
            check_name(name).map_err(|error| file.claim(error))?;
            let template = match file.value {
                Value::Map(_) => {
                    file.allow_only(&["from"])?;
                    read_text(&file.require("from")?.path_from(folder)?)
                        .map_err(|cause| file.error(cause))?
                }
                _ => file.read()?,
            };
            host.files.insert(name.clone(), render(template, file)?);
        }
        Ok(host)
    }
}

fn render(template: &str, id: NodeId, network: &Network) -> Result<String, Error> {
    let mut rendered = String::new();
    let mut rest = template;
    limits::spend(template.len())?;
    while let Some((before, after)) = rest.split_once("{{") {
        let (variable, after) =
            after.split_once("}}").ok_or_else(|| Error::new("`{{` is never closed"))?;
        let value = value_of(variable.trim(), id, network)?;
        limits::spend(value.len())?;
        rendered.extend([before, &value]);
        rest = after;
    }
    Ok(rendered + rest)
}

fn value_of(variable: &str, id: NodeId, network: &Network) -> Result<String, Error> {
    if let Some(name) = variable.strip_prefix("address.") {
        let addresses: Vec<_> =
            network.nodes_named(name)?.iter().map(|node| node.address().to_string()).collect();
        return Ok(addresses.join(" "));
    }
    let values = [
        ("name", network.node(id).name.clone()),
        ("address", id.address().to_string()),
        ("dir", FOLDER_MARK.to_owned()),
        ("http_port", HTTP_PORT.to_string()),
        ("proxy_port", PROXY_PORT.to_string()),
        ("icp_port", ICP_PORT.to_string()),
        ("braces", "{{".to_owned()),
    ];
    match values.iter().find(|(name, _)| *name == variable) {
        Some((_, value)) => Ok(value.clone()),
        None => Err(Error::new(format!("unknown template variable `{variable}`"))
            .suggesting(variable, values.iter().map(|(name, _)| *name))),
    }
}
