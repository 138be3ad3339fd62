//! Builds a lab of one link, and measures it.

use std::path::Path;

use anyhow::{Context, Result, bail};
use cachebed_controller::live::{LabClient, LiveLab, connect};
use cachebed_controller::{Interrupt, RuntimeKind, ShaperChoice};
use cachebed_protocols::Registry;
use cachebed_rpc::lab::v1::exec_input::Kind as Input;
use cachebed_rpc::lab::v1::exec_output::Kind as Output;
use cachebed_rpc::lab::v1::{ExecInput, ExecStart, StatusRequest};
use cachebed_spec::Experiment;
use serde_json::Value;

use super::Finding;
use crate::probe::COMMAND;
use crate::signals::block_on;

const ROUND_TRIP_MS: f64 = 20.0;
const RATE_MBIT: f64 = 50.0;
/// TCP's payload in a full frame.
const PAYLOAD_SHARE: f64 = 1448.0 / 1514.0;

pub(super) struct Measurement {
    shaper: String,
    round_trip_ms: f64,
    goodput_mbit: f64,
}

pub(super) fn measure(registry: &Registry) -> Result<Measurement> {
    let text = format!(
        "nodes: {{ a: {{ role: host }}, b: {{ role: host, command: [/proc/self/exe, {COMMAND}, serve], ready: {{ log: listening }} }} }}\n\
         links: {{ ab: {{ between: [a, b], delay: {}ms, rate: {RATE_MBIT}Mbit }} }}",
        ROUND_TRIP_MS / 2.0
    );
    let (experiment, name) = (
        Experiment::parse(Path::new("/doctor.yaml"), &text, &[])?,
        format!("doctor-{}", std::process::id()),
    );
    let lab = LiveLab {
        name: &name,
        plan: &experiment.variants[0].plan,
        registry,
        runtime: RuntimeKind::Netns,
        shaper: ShaperChoice::Auto,
    };
    let (finished, (ready, is_ready)) = (Interrupt::new(), std::sync::mpsc::channel());
    std::thread::scope(|scope| {
        let (name, finished) = (&name, &finished);
        let measuring = scope.spawn(move || {
            let _stop = finished.clone().drop_guard();
            is_ready.recv()?;
            block_on(take_measurements(name))
        });
        lab.serve(finished, move || ready.send(()).is_ok())?;
        measuring.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

async fn take_measurements(name: &str) -> Result<Measurement> {
    let mut lab = connect(name).await?;
    let echoes = probe(&mut lab, &["echo", "b", "--count", "41"]).await?;
    let mut round_trips: Vec<f64> = echoes["replies"]
        .as_array()
        .into_iter()
        .flatten()
        .filter_map(|reply| reply["round_trip_ms"].as_f64())
        .collect();
    round_trips.sort_by(f64::total_cmp);
    Ok(Measurement {
        round_trip_ms: *round_trips
            .get(round_trips.len() / 2)
            .context("no packet crossed the link")?,
        goodput_mbit:
            probe(&mut lab, &["stream", "b", "--skip", "1.5s", "--time", "2s"]).await?["mbit_per_s"]
                .as_f64()
                .context("TCP did not cross the link")?,
        shaper: lab.status(StatusRequest {}).await?.into_inner().shaper,
    })
}

async fn probe(lab: &mut LabClient, arguments: &[&str]) -> Result<Value> {
    let command = ["/proc/self/exe", COMMAND]
        .iter()
        .chain(arguments)
        .map(|word| word.as_bytes().to_vec())
        .collect();
    let start = ExecInput {
        kind: Some(Input::Start(ExecStart { node: "a".into(), command, ..ExecStart::default() })),
    };
    let (mut outputs, mut printed) =
        (lab.exec(tokio_stream::once(start)).await?.into_inner(), Vec::new());
    while let Some(output) = outputs.message().await? {
        match output.kind {
            Some(Output::Stdout(bytes) | Output::Stderr(bytes)) => printed.extend(bytes),
            Some(Output::ExitStatus(0)) => return Ok(serde_json::from_slice(&printed)?),
            _ => break,
        }
    }
    bail!("the probe failed: {}", String::from_utf8_lossy(&printed).trim())
}

impl Measurement {
    pub fn findings(&self) -> [Finding; 3] {
        const BUSY: &str = "stop other work on this machine, and use delays and rates that leave room for this error";
        let (has_netem, ideal) = (self.shaper == "netem", RATE_MBIT * PAYLOAD_SHARE);
        [
            Finding::new(
                "netem",
                has_netem,
                if has_netem {
                    "it shapes the links"
                } else {
                    "the kernel lacks it, so the userspace wire shapes the links"
                },
                "optional: sudo modprobe -a sch_netem sch_tbf sch_ingress cls_u32 act_mirred (they may be in the kernel's extra modules)",
            ),
            Finding::new(
                "link delay",
                (self.round_trip_ms - ROUND_TRIP_MS).abs() <= 1.0,
                format!(
                    "a round trip set to {ROUND_TRIP_MS} ms took {:.2} ms (median)",
                    self.round_trip_ms
                ),
                BUSY,
            ),
            Finding::new(
                "link rate",
                (self.goodput_mbit / ideal - 1.0).abs() <= 0.03,
                format!(
                    "TCP over {RATE_MBIT} Mbit/s carried {:.1} Mbit/s, of an ideal {ideal:.1}",
                    self.goodput_mbit
                ),
                BUSY,
            ),
        ]
    }
}
