//! `cachebed up`: it runs itself again in the background, and waits to hear how that went.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

use anyhow::{Context, Result};
use cachebed_controller::live::LiveLab;
use cachebed_protocols::Registry;
use cachebed_spec::slug;
use clap::Args;
use rustix::stdio::{dup2_stderr, dup2_stdin, dup2_stdout};

use crate::arguments::{ExperimentArgs, RuntimeArgs};
use crate::exit::Exit;
use crate::output::{say, tell};
use crate::signals;

/// Start a lab in the background, under the experiment's name, and return when it is ready
#[derive(Args)]
#[command(after_help = "Example:\n  cachebed up topologies/demo.yaml")]
pub(crate) struct Up {
    #[command(flatten)]
    experiment: ExperimentArgs,
    #[command(flatten)]
    place: RuntimeArgs,
    #[arg(long, hide = true)]
    detached: bool,
}

impl Up {
    pub fn execute(self, registry: &Registry) -> Result<Exit> {
        if self.detached { self.serve(registry).map(|()| Exit::DONE) } else { detach() }
    }

    fn serve(&self, registry: &Registry) -> Result<()> {
        rustix::thread::set_name(c"cachebed")?;
        rustix::process::setsid()?;
        let prepared = self.experiment.prepare(registry)?;
        // A name taken from a file's may have no letter or digit.
        let name = Some(slug(&prepared.experiment.name)).filter(|name| !name.is_empty());
        let (name, plan) = (name.unwrap_or_else(|| "lab".into()), &*prepared.variants[0].plan);
        let for_runs = ["workload", "events", "expect"]
            .into_iter()
            .filter(|key| plan.resolved.get(key).is_some());
        for_runs.for_each(|key| {
            tell(format!("note: `{key}` is for `cachebed run`; a live lab does not use it"))
        });
        if prepared.variants.len() > 1 {
            tell("note: the lab is the sweep's first variant; choose another with --set");
        }
        let null = File::options().read(true).write(true).open("/dev/null")?;
        let lab = LiveLab {
            name: &name,
            plan,
            registry,
            runtime: self.place.runtime(),
            shaper: self.place.shaper(),
        };
        lab.serve(&signals::interrupt()?, || {
            let announced = io::Write::write_all(
                &mut io::stdout(),
                format!("lab {name} is up, with {} nodes\n", plan.network.nodes().len()).as_bytes(),
            );
            // Letting go of the streams is what tells `detach`, and whoever reads its output, to go on.
            let _ = (dup2_stdin(&null), dup2_stderr(&null), dup2_stdout(&null));
            announced.is_ok()
        })
    }
}

fn detach() -> Result<Exit> {
    let mut command = Command::new("/proc/self/exe");
    command.arg0("cachebed").args(["up", "--detached"]).args(std::env::args_os().skip(2));
    // It shares our input until it is ready, since the file may be /dev/stdin.
    let mut lab =
        command.stdout(Stdio::piped()).spawn().context("cannot start the lab's controller")?;
    let mut announcement = String::new();
    lab.stdout.take().context("the output is piped")?.read_to_string(&mut announcement)?;
    if announcement.is_empty() {
        let status = lab.wait()?;
        // With a code of its own, it has said why.
        let code = status.code().filter(|code| *code != 0).map(|code| Exit(code as u8));
        return code.with_context(|| format!("the lab ended before it was ready ({status})"));
    }
    say(announcement.trim_end())?;
    Ok(Exit::DONE)
}
