//! What can be simulated.

use cachebed_spec::{Error, Plan};

use crate::tcp::Algorithm;

/// Refuses a plan that cannot be simulated as written.
pub fn check(plan: &Plan) -> Result<(), Error> {
    let is_outside = |node: &cachebed_spec::Node| {
        node.program().is_some() || (!node.is_built_in() && (node.is_proxy() || node.is_origin()))
    };
    if let Some((_, node)) = plan.network.nodes().find(|(_, node)| is_outside(node)) {
        let cause = format!(
            "host `{}` stands for an outside program, which cannot run in virtual time; \
             use --runtime netns or docker",
            node.name
        );
        return Err(plan.error_at(&format!("nodes.{}", node.name), cause));
    }
    algorithm(plan).map(drop)
}

pub(crate) fn algorithm(plan: &Plan) -> Result<Algorithm, Error> {
    match plan.congestion_control.as_str() {
        "cubic" => Ok(Algorithm::Cubic),
        "reno" => Ok(Algorithm::Reno),
        other => Err(plan.error_at(
            "congestion_control",
            format!(
                "the simulator models cubic and reno; `{other}` needs --runtime netns or docker"
            ),
        )),
    }
}
