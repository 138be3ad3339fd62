//! The protocols that a binary knows.

use std::rc::Rc;

use cachebed_spec::Error;
use cachebed_spec::tree::Setting;
use cachebed_units::NodeId;

use crate::{Context, Definition, Protocol, Survey, protocols};

/// Gives a node's briefing as JSON.
pub(crate) type Brief = Box<dyn Fn(&Survey, NodeId) -> String>;

/// Makes the protocol from a briefing.
type Create = fn(&str, &Rc<Context>) -> serde_json::Result<Rc<dyn Protocol>>;

/// A [`Definition`] without its types.
#[derive(Clone, Copy, Debug)]
pub struct Registration {
    pub name: &'static str,
    pub about: &'static str,
    pub counters: &'static [&'static str],
    pub(crate) uses_switches: bool,
    pub options_schema: fn() -> schemars::Schema,
    pub(crate) configure: fn(&Setting, &Survey) -> Result<Brief, Error>,
    pub(crate) create: Create,
}

#[derive(Clone, Debug)]
pub struct Registry(Vec<Registration>);

impl Registry {
    pub fn built_in() -> Self {
        protocols::register(Self(Vec::new()))
    }

    /// Adds a protocol, in place of any of the same name.
    pub fn with<P: Definition>(mut self) -> Self {
        self.0.retain(|known| known.name != P::NAME);
        self.0.push(Registration {
            name: P::NAME,
            about: P::ABOUT,
            counters: P::COUNTERS,
            uses_switches: P::USES_SWITCHES,
            options_schema: || schemars::schema_for!(P::Options),
            configure: |written, survey| {
                let options: P::Options = written.read()?;
                P::check(&options, survey).map_err(|error| written.claim(error))?;
                Ok(Box::new(move |survey, node| {
                    serde_json::to_string(&P::brief(&options, survey, node))
                        .expect("a briefing must be JSON")
                }))
            },
            create: |briefing, context| {
                Ok(Rc::new(P::new(serde_json::from_str(briefing)?, context)))
            },
        });
        self
    }

    pub fn all(&self) -> &[Registration] {
        &self.0
    }

    pub fn find(&self, name: &str) -> Result<&Registration, Error> {
        let unknown = || {
            Error::new(format!("unknown protocol `{name}`"))
                .suggesting(name, self.0.iter().map(|p| p.name))
        };
        self.0
            .iter()
            .find(|known| known.name.eq_ignore_ascii_case(&name.replace('_', "-")))
            .ok_or_else(unknown)
    }
}
