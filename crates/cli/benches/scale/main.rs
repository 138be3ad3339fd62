//! What the testbed itself costs, beside its peers. It needs root, a quiet machine and the Debian
//! packages in [`PEERS`], and exits 1 if a target is missed.

mod capacity;
mod http;
mod labs;
mod memory;
mod table;
mod wire;

use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, ExitCode};

use cachebed_testkit::{Desk, Outcome};
use clap::{Parser, ValueEnum};

use crate::table::Table;

/// Programs, each with its Debian package.
const PEERS: [(&str, &str); 9] = [
    ("brctl", "bridge-utils"),
    ("ip", "iproute2"),
    ("iperf3", "iperf3"),
    ("mn", "mininet"),
    ("nginx", "nginx-light"),
    ("squid", "squid"),
    ("vde_switch", "vde-switch"),
    ("wirefilter", "vde-wirefilter"),
    ("wrk", "wrk"),
];

#[derive(Parser)]
struct Arguments {
    /// Without any, all
    parts: Vec<Part>,
    /// The cachebed to measure
    #[arg(long, default_value = env!("CARGO_BIN_EXE_cachebed"))]
    binary: String,
    /// Another cachebed, to run the ICP lab with too
    #[arg(long)]
    baseline: Option<String>,
    #[arg(long, hide = true)]
    bench: bool,
    #[arg(long, hide = true)]
    enclosed: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Part {
    Mininet,
    Growth,
    Idle,
    Wire,
    Hits,
    Client,
    Icp,
    Large,
    Replay,
    Soak,
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    if !arguments.enclosed {
        eprintln!("error: {}", enclose());
        return ExitCode::from(3);
    }
    let (desk, table) = (&Desk::new(&arguments.binary, true), &mut Table::begin());
    let baseline = arguments.baseline.map(|binary| Desk::new(&binary, false));
    let parts = if arguments.parts.is_empty() { Part::value_variants() } else { &arguments.parts };
    for part in parts {
        match part {
            Part::Mininet => labs::against_mininet(desk, table),
            Part::Growth => labs::growth(desk, table),
            Part::Idle => memory::idle_node(desk, table),
            Part::Wire => wire::against_wirefilter(desk, table),
            Part::Hits => http::hits(desk, table),
            Part::Client => http::client(desk, table),
            Part::Icp => capacity::icp(desk, baseline.as_ref(), table),
            Part::Large => labs::large_workload(desk, table),
            Part::Replay => memory::replay(desk, table),
            Part::Soak => memory::soak(desk, table),
        }
    }
    ExitCode::from(u8::from(table.has_miss()))
}

/// Runs this program again in namespaces of its own, or says why not. The peers make interfaces and
/// daemons, and Mininet kills processes by name.
fn enclose() -> String {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let is_installed = |program| std::env::split_paths(&path).any(|at| at.join(program).exists());
    let missing: Vec<_> =
        PEERS.iter().filter(|peer| !is_installed(peer.0)).map(|peer| peer.1).collect();
    if !missing.is_empty() {
        return format!("first run: apt-get install {}", missing.join(" "));
    }
    if !rustix::process::geteuid().is_root() {
        return "Mininet needs root".into();
    }
    // The shell stays as the first process, which must reap orphans and cannot be interrupted.
    let error = Command::new("unshare")
        .args(["--net", "--pid", "--fork", "--mount-proc", "--kill-child"])
        .args(["sh", "-c", r#"mount -t tmpfs tmpfs /run && "$@"; exit $?"#, "sh"])
        .arg(std::env::current_exe().unwrap())
        .args(std::env::args_os().skip(1))
        .arg("--enclosed")
        .exec();
    format!("cannot run unshare: {error}")
}

/// Runs a line of shell in `folder`, and returns what it printed.
#[track_caller]
fn shell(folder: &Path, line: &str) -> Outcome {
    let output = Command::new("sh").args(["-ec", line]).current_dir(folder).output().unwrap();
    Outcome::from(output).exits(0)
}

/// The median of three figures for each of `subjects`. They take turns, so that a noisy spell
/// befalls them alike.
fn in_turns<S, const N: usize>(subjects: [S; N], mut measure: impl FnMut(&S) -> f64) -> [f64; N] {
    let rounds = [(); 3].map(|()| subjects.each_ref().map(&mut measure));
    std::array::from_fn(|subject| {
        let mut figures = rounds.map(|round| round[subject]);
        figures.sort_by(f64::total_cmp);
        figures[1]
    })
}
