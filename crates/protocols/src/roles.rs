//! The roles.

mod client;
mod load;
mod origin;
mod proxy;
mod running;
mod switch;

use std::rc::Rc;

use bytes::Bytes;
use cachebed_spec::{Error, HTTP_PORT, PROXY_PORT, Role};
use cachebed_units::NodeId;
pub use client::Client;
use http::StatusCode;
pub use origin::Origin;
pub use proxy::Proxy;
pub use running::RunningNode;
pub use switch::Switch;

use crate::{Address, Context, Env, NodeConfig, Protocol, Registry, Request, Response};

/// A running client, proxy or origin.
#[derive(Clone)]
pub enum Actor {
    Client(Rc<Client>),
    Proxy(Rc<Proxy>),
    Origin(Rc<Origin>),
}

impl Actor {
    /// Makes the role and its protocol, and starts the protocol's background task.
    pub fn start(config: NodeConfig, env: Rc<dyn Env>, registry: &Registry) -> Result<Self, Error> {
        let (context, protocol) = instantiate(config, env, registry)?;
        let actor = match context.config.role.clone() {
            Role::Client(settings) => Self::Client(Client::new(settings, context, protocol)),
            Role::Proxy(settings) => Self::Proxy(Proxy::new(settings, context, protocol)),
            Role::Origin(settings) => Self::Origin(Origin::new(settings, context, protocol)),
            other => return Err(Error::new(format!("a {} has no process of ours", other.name()))),
        };
        let running = actor.clone();
        actor.context().spawn(async move { running.parts().1.background(&running).await });
        Ok(actor)
    }

    /// The TCP port on which a node of this role answers HTTP.
    pub fn http_port(role: &Role) -> Option<u16> {
        match role {
            Role::Proxy(_) => Some(PROXY_PORT),
            Role::Origin(_) | Role::Switch => Some(HTTP_PORT),
            _ => None,
        }
    }

    pub fn context(&self) -> &Rc<Context> {
        self.parts().0
    }

    pub async fn answer(&self, request: Request, from: NodeId) -> Response {
        match self {
            Self::Client(_) => Response::empty(StatusCode::NOT_FOUND),
            Self::Proxy(proxy) => proxy.answer(request, from).await,
            Self::Origin(origin) => origin.protocol.origin_answer(origin, request, from).await,
        }
    }

    pub fn receive(&self, from: Address, message: Bytes) {
        self.parts().1.receive(self, from, message);
    }

    fn parts(&self) -> (&Rc<Context>, &Rc<dyn Protocol>) {
        match self {
            Self::Client(client) => (&client.context, &client.protocol),
            Self::Proxy(proxy) => (&proxy.context, &proxy.protocol),
            Self::Origin(origin) => (&origin.context, &origin.protocol),
        }
    }
}

/// A node's context, and its instance of the protocol.
fn instantiate(
    mut config: NodeConfig,
    env: Rc<dyn Env>,
    registry: &Registry,
) -> Result<(Rc<Context>, Rc<dyn Protocol>), Error> {
    let briefing = std::mem::take(&mut config.briefing);
    let registration = registry.find(&config.protocol)?;
    let context = Context::new(env, config);
    let protocol = (registration.create)(&briefing, &context).map_err(Error::new)?;
    Ok((context, protocol))
}
