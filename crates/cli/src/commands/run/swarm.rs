//! The flags of `--runtime swarm`.

use std::num::NonZeroUsize;

use cachebed_controller::swarm::{Options, Swarm};
use cachebed_controller::{Runtime, RuntimeKind};
use cachebed_spec::Error;
use clap::Args;
use clap::builder::NonEmptyStringValueParser;

use crate::arguments::RuntimeArgs;

#[derive(Args)]
#[command(next_help_heading = "With --runtime swarm")]
pub(super) struct SwarmArgs {
    /// How many machines to use [default: all]
    #[arg(long, value_name = "N")]
    workers: Option<NonZeroUsize>,
    /// Divide each lab over N machines, along its longest links [default: 1]
    #[arg(long, value_name = "N")]
    split: Option<NonZeroUsize>,
    /// The workers' image in a registry [default: that of `cachebed image`, loaded on each machine]
    #[arg(long, value_name = "NAME", value_parser = NonEmptyStringValueParser::new())]
    image: Option<String>,
    /// Use only machines that meet a Swarm constraint, such as node.role==worker
    #[arg(long = "constraint", value_name = "EXPRESSION", value_parser = constraint)]
    constraints: Vec<String>,
}

fn constraint(text: &str) -> Result<String, &'static str> {
    let sides = text.split_once("==").or_else(|| text.split_once("!="));
    let is_whole = sides.is_some_and(|(key, value)| !key.is_empty() && !value.is_empty());
    is_whole.then(|| text.to_owned()).ok_or("write KEY==VALUE or KEY!=VALUE")
}

impl SwarmArgs {
    /// The runtime that `place` asks for.
    pub fn runtime(self, place: &RuntimeArgs) -> Result<Box<dyn Runtime>, Error> {
        let Self { workers, split, image, constraints } = self;
        let options = Options { workers, split, image, constraints };
        match place.runtime() {
            RuntimeKind::Swarm => Ok(Box::new(Swarm::new(options, place.shaper()))),
            other if options == Options::default() => Ok(other.create(place.shaper())),
            _ => {
                Err(Error::new("--workers, --split, --image and --constraint need --runtime swarm"))
            }
        }
    }
}
