//! `cachebed doctor`.

mod limits;
mod trial_link;

use anyhow::Result;
use cachebed_controller::docker;
use cachebed_protocols::Registry;
use clap::Args;
use serde::Serialize;

use crate::exit::Exit;
use crate::output::{say, say_json};

/// Say what this machine can do and how to fix what it cannot, and measure a link
#[derive(Args)]
#[command(after_help = "Example:\n  cachebed doctor")]
pub(crate) struct Doctor {
    /// Print the findings as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Finding {
    topic: &'static str,
    ok: bool,
    found: String,
    /// Given if it is not ok.
    fix: Option<String>,
}

impl Finding {
    fn new(
        topic: &'static str,
        ok: bool,
        found: impl Into<String>,
        fix: impl Into<String>,
    ) -> Self {
        Self { topic, ok, found: found.into(), fix: (!ok).then(|| fix.into()) }
    }
}

impl Doctor {
    /// Fails only if no lab can be built here.
    pub fn execute(self, registry: &Registry) -> Result<Exit> {
        let measured = trial_link::measure(registry);
        let cause = measured
            .as_ref()
            .map_or_else(|error| format!("{error:#}"), |_| "a lab can be built".into());
        let mut findings = vec![
            Finding::new("namespaces", measured.is_ok(), cause, NAMESPACES_FIX),
            limits::user_namespaces(),
        ];
        findings.extend(measured.iter().flat_map(trial_link::Measurement::findings));
        findings.push(match docker::engine_version() {
            Ok(version) => Finding::new("docker", true, format!("engine {version}"), ""),
            Err(error) => Finding::new(
                "docker",
                false,
                error.to_string(),
                "only --runtime docker and swarm need it",
            ),
        });
        findings.extend(limits::resources());
        if self.json {
            say_json(&serde_json::json!({ "findings": findings }))?;
        } else {
            for Finding { topic, ok, found, fix } in &findings {
                say(format!("{:<4}{topic:<17}{found}", if *ok { "ok" } else { "no" }))?;
                fix.iter().try_for_each(|fix| say(format!("{:<21}fix: {fix}", "")))?;
            }
        }
        Ok(if measured.is_ok() { Exit::DONE } else { Exit::MACHINE_FAILED })
    }
}

const NAMESPACES_FIX: &str = "run as root, allow user namespaces (below), or use --runtime docker; \
    in a container, add the capabilities SYS_ADMIN, NET_ADMIN and NET_RAW and --security-opt apparmor=unconfined";
