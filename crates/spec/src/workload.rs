//! The `workload` stanza.

use std::path::Path;

use crate::tree::Setting;
use crate::{Error, Network};

#[derive(Clone, Debug)]
pub struct WorkloadSpec(pub Setting);

impl WorkloadSpec {
    pub(crate) fn read(keys: &Setting, _network: &Network, _folder: &Path) -> Result<Self, Error> {
        Ok(Self(keys.clone()))
    }
}
