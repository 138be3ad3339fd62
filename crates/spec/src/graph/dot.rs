//! A plan's network in Graphviz's language.

use cachebed_link::{Capacity, Shape};

use crate::{Plan, Role};

/// Draws each node in its role's shape, and labels each link with its delay and rate.
pub fn to_dot(plan: &Plan) -> String {
    let network = &plan.network;
    // Names hold no quotes or backslashes, so they need no escapes.
    let nodes = network.nodes().map(|(_, node)| {
        format!(
            "  \"{}\" [shape={}, tooltip={}];\n",
            node.name,
            outline(&node.role),
            node.role.name()
        )
    });
    let links = network.links().map(|(_, link)| {
        let [from, to] = link.ends.map(|end| &network.node(end).name);
        let [forward, reverse] = link.shapes.each_ref().map(figures);
        let label = if forward == reverse {
            forward
        } else {
            format!("forward {forward}\\nreverse {reverse}")
        };
        format!("  \"{from}\" -- \"{to}\" [label=\"{label}\", tooltip=\"{}\"];\n", link.name)
    });
    format!("graph {{\n  overlap=false;\n{}}}\n", nodes.chain(links).collect::<String>())
}

fn outline(role: &Role) -> &'static str {
    match role {
        Role::Client(_) => "box",
        Role::Proxy(_) => "cylinder",
        Role::Origin(_) => "box3d",
        Role::Switch => "diamond",
        Role::Router => "ellipse",
        Role::Lan => "hexagon",
        Role::Host(_) => "component",
    }
}

fn figures(shape: &Shape) -> String {
    let delay = (!shape.delay.is_zero()).then(|| format!("{}ms", shape.delay.as_millis_f64()));
    let rate = match &shape.capacity {
        Capacity::Unlimited => None,
        Capacity::Rate(rate) => Some(rate.to_string()),
        Capacity::Trace(_) => Some("trace".into()),
    };
    delay.into_iter().chain(rate).collect::<Vec<_>>().join(" ")
}
