//! `cachebed schema`.

use anyhow::Result;
use cachebed_protocols::Registry;
use clap::Args;

use crate::output::say_json;

/// Print the JSON Schema of experiment files, for an editor
///
/// With the YAML language server, start a file with `# yaml-language-server: $schema=schema.json`.
#[derive(Args)]
#[command(after_help = "Example:\n  cachebed schema > schema.json")]
pub(crate) struct Schema {}

impl Schema {
    pub fn execute(self, registry: &Registry) -> Result<()> {
        let protocols = registry.all().iter().map(|protocol| cachebed_spec::ProtocolSchema {
            name: protocol.name,
            about: protocol.about,
            options: (protocol.options_schema)().to_value(),
        });
        Ok(say_json(&cachebed_spec::json_schema(protocols))?)
    }
}
