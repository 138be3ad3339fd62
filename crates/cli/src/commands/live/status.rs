//! `cachebed status`.

use anyhow::Result;
use cachebed_controller::live::{connect, list, socket_path};
use cachebed_rpc::lab::v1::{DirectionStatus, StatusReply, StatusRequest};
use clap::Args;
use serde_json::{Value, json};

use super::refusal;
use crate::output::{say, say_json, table};
use crate::signals::block_on;

/// Show a live lab's nodes and links, or list the labs that are up
#[derive(Args)]
#[command(after_help = "Examples:\n  cachebed status\n  cachebed status demo --json")]
pub(crate) struct Status {
    lab: Option<String>,
    /// Print JSON, which also has each node's counters and the end of its log
    #[arg(long)]
    json: bool,
}

impl Status {
    pub fn execute(self) -> Result<()> {
        let Some(lab) = &self.lab else {
            let labs = list()?;
            return Ok(match &labs[..] {
                _ if self.json => say_json(&json!({ "labs": labs })),
                [] => say("no lab is up"),
                _ => say(labs.join("\n")),
            }?);
        };
        let status = block_on(async {
            connect(lab).await?.status(StatusRequest {}).await.map_err(refusal)
        })?
        .into_inner();
        let socket = socket_path(lab)?.display().to_string();
        Ok(if self.json {
            say_json(&as_json(&status, &socket))
        } else {
            say(as_text(&status, &socket))
        }?)
    }
}

fn as_text(status: &StatusReply, socket: &str) -> String {
    let nodes = status.nodes.iter().map(|node| {
        [&node.name, &node.role, &node.address, &node.state].map(String::clone).to_vec()
    });
    let directions = status.links.iter().flat_map(|link| {
        link.forward.iter().chain(&link.reverse).map(|way| {
            let counts =
                [way.bytes, way.packets, way.lost + way.overflowed].map(|count| count.to_string());
            [&link.name, &way.from, &way.to]
                .into_iter()
                .chain(&counts)
                .chain([&way.shape])
                .cloned()
                .collect()
        })
    });
    format!(
        "lab {}: runtime {}, shaper {}, socket {socket}\n\n{}\n\n{}",
        status.name,
        status.runtime,
        status.shaper,
        table(&["node", "role", "address", "state"], &nodes.collect::<Vec<_>>()),
        table(
            &["link", "from", "to", "bytes", "packets", "dropped", "shape"],
            &directions.collect::<Vec<_>>()
        )
    )
}

fn as_json(status: &StatusReply, socket: &str) -> Value {
    let direction = |way: &Option<DirectionStatus>| {
        way.as_ref().map(|way| {
            json!({
                "from": way.from, "to": way.to, "shape": way.shape, "cut": way.cut,
                "bytes": way.bytes, "packets": way.packets, "lost": way.lost, "overflowed": way.overflowed,
            })
        })
    };
    let nodes = status.nodes.iter().map(|node| {
        json!({
            "name": node.name, "role": node.role, "address": node.address, "state": node.state,
            "counters": node.counters, "log_tail": node.log_tail,
        })
    });
    let links = status.links.iter().map(|link| json!({ "name": link.name, "forward": direction(&link.forward), "reverse": direction(&link.reverse) }));
    json!({
        "name": status.name, "runtime": status.runtime, "shaper": status.shaper, "socket": socket,
        "nodes": nodes.collect::<Vec<_>>(), "links": links.collect::<Vec<_>>(),
    })
}
