//! The `graph` stanza: routers and links from a file or a generator.

use std::path::Path;

use crate::Error;
use crate::network::NetworkBuilder;
use crate::tree::Setting;

/// Adds the graph's nodes and links, and returns notes for the user.
pub(crate) fn add(
    keys: &Setting,
    _builder: &mut NetworkBuilder<'_>,
    _folder: &Path,
) -> Result<Vec<String>, Error> {
    Err(keys.error("graphs are not supported"))
}
