//! `cachebed check`.

use std::path::PathBuf;

use anyhow::Result;
use cachebed_controller::Prepared;
use cachebed_protocols::Registry;
use cachebed_spec::{Error, Network, Role, graph};
use cachebed_units::Span;
use clap::Args;
use serde_json::json;

use crate::arguments::ExperimentArgs;
use crate::output::{say, say_json, table};

const MOST_ROWS: usize = 40;

/// Check an experiment file and show its plan; needs no privileges
#[derive(Args)]
#[command(
    after_help = "Example:\n  cachebed check topologies/quickstart.yaml --set nodes.cache.capacity=1MiB"
)]
pub(crate) struct Check {
    #[command(flatten)]
    experiment: ExperimentArgs,
    /// Print the plan as JSON
    #[arg(long)]
    json: bool,
    /// Print the network as a Graphviz graph, or write it to FILE
    #[arg(long, value_name = "FILE", num_args = 0..=1, default_missing_value = "-")]
    dot: Option<PathBuf>,
}

impl Check {
    pub fn execute(self, registry: &Registry) -> Result<()> {
        let prepared = self.experiment.prepare(registry)?;
        let (experiment, network) = (&prepared.experiment, &prepared.variants[0].plan.network);
        if let Some(path) = &self.dot {
            let dot = graph::to_dot(&prepared.variants[0].plan);
            if path.as_os_str() == "-" {
                return if self.json {
                    Err(Error::new("with --json, --dot needs a FILE").into())
                } else {
                    Ok(say(dot.trim_end())?)
                };
            }
            std::fs::write(path, dot)
                .map_err(|error| Error::new(format!("cannot write {}: {error}", path.display())))?;
        }
        let ids: Vec<_> = experiment.trials().map(|trial| trial.id).collect();
        let (nodes, links, seconds) =
            (network.nodes().len(), network.links().len(), real_time(&prepared).as_secs_f64());
        if self.json {
            let plan = json!({
                "name": experiment.name, "nodes": nodes, "links": links, "trials": ids.len(), "variants": experiment.variants.len(),
                "repeats": experiment.repeats, "workload_s": seconds, "trial_ids": ids, "notes": prepared.notes(),
            });
            return Ok(say_json(&plan)?);
        }
        let counts = [(nodes, "node"), (links, "link"), (ids.len(), "trial")]
            .map(|(count, thing)| format!("{count} {thing}{}", if count == 1 { "" } else { "s" }));
        say(format!("{}: {}, {seconds:.0} s of workload", experiment.name, counts.join(", ")))?;
        if experiment.variants.len() > 1 {
            say(format!("The network of the first of {} variants:", experiment.variants.len()))?;
        }
        show(&["node", "role", "address", "via"], node_rows(network))?;
        show(&["link", "from", "to", "shape"], link_rows(network))?;
        show(&["trial"], ids.into_iter().map(|id| vec![format!("trials/{id}")]).collect())
    }
}

fn real_time(prepared: &Prepared) -> Span {
    let lengths = prepared.variants.iter().filter_map(|variant| {
        Some(variant.workload.as_ref()?.length().mul_f64(1.0 / variant.plan.time_scale))
    });
    lengths.sum::<Span>() * prepared.experiment.repeats.into()
}

fn node_rows(network: &Network) -> Vec<Vec<String>> {
    let rows = network.nodes().map(|(id, node)| {
        let via = if let Role::Client(client) = &node.role {
            client.via.map(|via| network.node(via).name.clone())
        } else {
            None
        };
        let address = if node.is_lan() { String::new() } else { id.address().to_string() };
        vec![node.name.clone(), node.role.name().into(), address, via.unwrap_or_default()]
    });
    rows.collect()
}

fn link_rows(network: &Network) -> Vec<Vec<String>> {
    let rows = network.links().map(|(_, link)| {
        let ([from, to], [forward, reverse]) =
            (link.ends.map(|end| network.node(end).name.clone()), &link.shapes);
        vec![
            link.name.clone(),
            from,
            to,
            if forward == reverse {
                forward.to_string()
            } else {
                format!("{forward}; back: {reverse}")
            },
        ]
    });
    rows.collect()
}

fn show(headings: &[&str], rows: Vec<Vec<String>>) -> Result<()> {
    say(format!("\n{}", table(headings, &rows[..rows.len().min(MOST_ROWS)])))?;
    if rows.len() > MOST_ROWS {
        say(format!("and {} more", rows.len() - MOST_ROWS))?;
    }
    Ok(())
}
