//! The baseline in which no proxy knows of another.

use std::rc::Rc;

use cachebed_units::NodeId;

use super::NoOptions;
use crate::{Context, Definition, Protocol, Survey};

pub(super) struct Standalone;

impl Definition for Standalone {
    const NAME: &str = "standalone";
    const ABOUT: &str = "Each proxy alone";

    type Options = NoOptions;
    type Briefing = ();

    fn brief(_: &NoOptions, _: &Survey, _: NodeId) {}

    fn new((): (), _: &Rc<Context>) -> Self {
        Self
    }
}

impl Protocol for Standalone {}
