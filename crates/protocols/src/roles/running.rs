//! The face that the roles turn to a runtime.

use std::rc::Rc;

use bytes::Bytes;
use cachebed_spec::Error;
use cachebed_units::NodeId;

use super::{Actor, Switch, instantiate};
use crate::{Address, Context, Env, NodeConfig, Registry, Request, Response};

/// A node's process. The runtime hands it whatever arrives.
#[derive(Clone)]
pub enum RunningNode {
    Actor(Actor),
    Switch(Rc<Switch>),
}

impl RunningNode {
    /// Makes the role and its protocol, and starts the protocol's background task.
    pub fn start(config: NodeConfig, env: Rc<dyn Env>, registry: &Registry) -> Result<Self, Error> {
        let Some(settings) = config.switch.clone() else {
            return Actor::start(config, env, registry).map(Self::Actor);
        };
        let (context, protocol) = instantiate(config, env, registry)?;
        let switch = Switch::new(settings, context, protocol);
        let running = switch.clone();
        switch.context.spawn(async move { running.protocol.switch_background(&running).await });
        Ok(Self::Switch(switch))
    }

    pub fn context(&self) -> &Rc<Context> {
        match self {
            Self::Actor(actor) => actor.context(),
            Self::Switch(switch) => &switch.context,
        }
    }

    /// Answers a request that `from` sent to the address of `to`, which only at a switch is another's.
    pub async fn answer(&self, request: Request, from: NodeId, to: NodeId) -> Response {
        match self {
            Self::Actor(actor) => actor.answer(request, from).await,
            Self::Switch(switch) => switch.answer(request, from, to).await,
        }
    }

    pub fn receive(&self, from: Address, message: Bytes) {
        match self {
            Self::Actor(actor) => actor.receive(from, message),
            Self::Switch(switch) => switch.protocol.switch_receive(switch, from, message),
        }
    }
}
