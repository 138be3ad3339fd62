//! A live lab, and measurements across it with cachebed's own probe.

use serde_json::Value;

use crate::{Desk, Figures, Outcome, Running, eventually};

/// Taken down when dropped.
pub struct Lab<'a> {
    desk: &'a Desk,
}

/// The replies to a train of datagrams, in order of arrival.
#[derive(Debug)]
pub struct Echoes {
    pub numbers: Vec<u64>,
    pub round_trips_ms: Vec<f64>,
}

impl Echoes {
    pub fn quantile_ms(&self, quantile: f64) -> f64 {
        let mut sorted = self.round_trips_ms.clone();
        sorted.sort_by(f64::total_cmp);
        sorted[((sorted.len() - 1) as f64 * quantile).round() as usize]
    }
}

impl Desk {
    /// Brings `experiment` up under the name `lab`.
    #[track_caller]
    pub fn up(&self, experiment: &str, flags: &[&str]) -> Lab<'_> {
        self.write("lab.yaml", experiment);
        self.cachebed(&[&["up", "lab.yaml", "--set", "name=lab"], flags].concat()).exits(0);
        Lab { desk: self }
    }

    /// Brings up the hosts `a` and `b`, joined by a link `ab` with these keys. `b` answers probes.
    #[track_caller]
    pub fn up_pair(&self, link_keys: &str, flags: &[&str]) -> Lab<'_> {
        let (host, keys) = (Lab::PROBED_HOST, link_keys);
        self.up(&format!("nodes: {{ a: {{ role: host }}, b: {host} }}\nlinks: {{ ab: {{ between: [a, b], {keys} }} }}"), flags)
    }
}

impl Lab<'_> {
    /// A node entry for a host that answers probes.
    pub const PROBED_HOST: &'static str =
        "{ role: host, command: [/proc/self/exe, __probe, serve], ready: { log: listening } }";

    /// Runs `cachebed VERB lab ARGUMENTS...`.
    pub fn tell(&self, verb: &str, arguments: &[&str]) -> Outcome {
        self.desk.cachebed(&[&[verb, "lab"], arguments].concat())
    }

    pub fn exec(&self, node: &str, command: &[&str]) -> Outcome {
        self.tell("exec", &[&[node, "--"], command].concat())
    }

    pub fn status(&self) -> Value {
        self.tell("status", &["--json"]).exits(0).json()
    }

    /// The Ethernet frames that cross `link` during `work`. They are also left in `capture.pcap`.
    pub fn capture(&self, link: &str, work: impl FnOnce()) -> Vec<Vec<u8>> {
        const FILE_HEADER: usize = 24;
        let file = self.desk.path("capture.pcap");
        let _ = std::fs::remove_file(&file);
        let running = Running::start(
            self.desk.command(&["capture", "lab", link, "-w", "capture.pcap"]),
            file.clone(),
        );
        let length = || file.metadata().map_or(0, |found| found.len());
        eventually("the capture to begin", || (length() > 0).then_some(()));
        work();
        eventually("the capture to catch up", || {
            let before = length();
            std::thread::sleep(std::time::Duration::from_millis(300));
            (length() == before).then_some(())
        });
        running.process().interrupt();
        running.finish().0.exits(0);
        let (pcap, mut frames) = (std::fs::read(&file).unwrap(), Vec::new());
        let mut rest = &pcap[FILE_HEADER..];
        while let Some((header, after)) = rest.split_first_chunk::<16>() {
            let (frame, after) =
                after.split_at(u32::from_le_bytes(header[8..12].try_into().unwrap()) as usize);
            frames.push(frame.to_vec());
            rest = after;
        }
        frames
    }

    /// Runs the probe on `node`; `words` are its arguments.
    #[track_caller]
    pub fn probe(&self, node: &str, words: &str) -> Value {
        self.exec(
            node,
            &["/proc/self/exe", "__probe"].into_iter().chain(words.split(' ')).collect::<Vec<_>>(),
        )
        .exits(0)
        .json()
    }

    /// Sends datagrams from `a` to `b`, with the probe's `flags`.
    #[track_caller]
    pub fn echo(&self, flags: &str) -> Echoes {
        let replies =
            self.probe("a", &format!("echo b {flags}"))["replies"].as_array().unwrap().clone();
        Echoes {
            numbers: replies.iter().map(|reply| reply.figure("number") as u64).collect(),
            round_trips_ms: replies.iter().map(|reply| reply.figure("round_trip_ms")).collect(),
        }
    }

    /// The goodput of one TCP flow from `a` to `b`, in Mbit/s, with the probe's `flags`.
    #[track_caller]
    pub fn goodput(&self, flags: &str) -> f64 {
        self.probe("a", &format!("stream b {flags}")).figure("mbit_per_s")
    }
}

impl Drop for Lab<'_> {
    fn drop(&mut self) {
        self.tell("down", &[]);
    }
}
