//! Names of nodes, links and their groups.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{Error, limits};

/// Leaves room for a suffix within the 255 bytes of a file name.
const LONGEST_NAME: usize = 200;

/// Names become file and host names, so they hold nothing that could mean a path.
pub(crate) fn check_name(name: &str) -> Result<(), Error> {
    if name.len() > LONGEST_NAME {
        return Err(Error::new(format!("a name may be {LONGEST_NAME} bytes long at most")));
    }
    // An identifier may hold the accents and vowel signs that many scripts write apart.
    let allowed = |c: char| {
        c.is_alphanumeric() || unicode_ident::is_xid_continue(c) || matches!(c, '-' | '.')
    };
    if !name.starts_with(char::is_alphanumeric) || !name.chars().all(allowed) {
        return Err(Error::new(format!(
            "`{name}` cannot be a name: use letters, digits, `-`, `_` and `.`, and begin with a letter or digit"
        )));
    }
    Ok(())
}

/// Letter case does not tell names apart, since it does not tell host names apart.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Names<Id>(BTreeMap<String, Vec<Id>>);

impl<Id> Default for Names<Id> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<Id> Names<Id> {
    pub fn add(&mut self, name: &str, members: Vec<Id>) -> Result<(), Error> {
        check_name(name)?;
        limits::spend(limits::ELEMENT)?;
        match self.0.insert(name.to_lowercase(), members) {
            None => Ok(()),
            Some(_) => Err(Error::new(format!(
                "the name `{name}` is used twice; a group numbers its members from 1"
            ))),
        }
    }

    pub fn find(&self, kind: &str, name: &str) -> Result<&[Id], Error> {
        let unknown = || {
            Error::new(format!("unknown {kind} `{name}`"))
                .suggesting(name, self.0.keys().map(String::as_str))
        };
        let members = self.0.get(&name.to_lowercase()).ok_or_else(unknown)?;
        // Each member of one group may name all of another.
        limits::spend(size_of_val(&members[..]))?;
        Ok(members)
    }
}
