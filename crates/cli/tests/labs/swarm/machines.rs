//! A swarm of two engines. They are the hosts of a live lab, so they have no route out, the link
//! between them has a known delay, and they end with the lab.

use std::process::Command;

use cachebed_testkit::{Desk, Lab, Outcome, Running, eventually};

pub const MANAGER: &str = "m1";
pub const OTHER: &str = "m2";
/// One way, between the two.
pub const UNDERLAY_MS: f64 = 15.0;

/// The link is narrower than Docker assumes, and the second machine's monotonic clock is a day
/// ahead. An engine needs the control groups, which a host's own /sys hides.
const MACHINES: &str = r#"
defaults:
  host:
    ready: { log: API listen on, timeout: 60s }
    files:
      daemon.json: '{ "storage-driver": "vfs", "bridge": "none", "iptables": false }'
      engine: |
        umount /sys
        mount -t tmpfs tmpfs /run
        [ ! -d /etc/docker ] || mount -t tmpfs tmpfs /etc/docker
        exec dockerd --config-file {{ dir }}/daemon.json --data-root /run/data \
          --exec-root /run/docker --pidfile /run/docker.pid -H "unix://$PWD/{{ name }}.sock"
nodes:
  m1: { role: host, command: [sh, -e, "{{ dir }}/engine"] }
  m2: { role: host, command: [unshare, --time, --monotonic=86400, --fork, sh, -e, "{{ dir }}/engine"] }
links:
  underlay: { between: [m1, m2], delay: 15ms, mtu: 1300 }
"#;

pub struct Machines<'a> {
    desk: &'a Desk,
    pub lab: Lab<'a>,
}

impl<'a> Machines<'a> {
    /// Two engines that are in no swarm yet.
    pub fn boot(desk: &'a Desk) -> Self {
        Self { desk, lab: desk.up(MACHINES, &[]) }
    }

    pub fn ready(desk: &'a Desk) -> Self {
        let machines = Self::boot(desk);
        machines.form_swarm();
        machines.load_image();
        machines
    }

    pub fn form_swarm(&self) {
        let status = self.lab.status();
        let [manager, other] =
            [0, 1].map(|node| status["nodes"][node]["address"].as_str().unwrap());
        let only_at = |address| ["--advertise-addr", address, "--listen-addr", address];
        self.docker(MANAGER, &[&["swarm", "init"][..], &only_at(manager)].concat());
        let token = self.docker(MANAGER, &["swarm", "join-token", "-q", "worker"]);
        let join = ["swarm", "join", "--token", &token, manager];
        self.docker(OTHER, &[&join[..], &only_at(other)].concat());
        eventually("both machines", || {
            let states = self.docker(MANAGER, &["node", "ls", "--format", "{{.Status}}"]);
            (states == "Ready\nReady").then_some(())
        });
    }

    /// As docs/swarm.md has it.
    pub fn load_image(&self) {
        let (image, archive) = (self.image(), self.desk.path("image.tar"));
        self.docker(MANAGER, &["save", "-o", archive.to_str().unwrap(), &image]);
        self.docker(OTHER, &["load", "-i", archive.to_str().unwrap()]);
    }

    pub fn image(&self) -> String {
        self.cachebed(&["image"]).exits(0).stdout.trim().to_owned()
    }

    /// Makes `command` speak to that machine's engine, and to no other.
    fn aim(&self, mut command: Command, machine: &str) -> Command {
        let socket = self.desk.path(&format!("{machine}.sock"));
        command.env("DOCKER_HOST", format!("unix://{}", socket.display()));
        command.env_remove("DOCKER_CONTEXT").env_remove("DOCKER_TLS_VERIFY");
        command
    }

    pub fn try_docker(&self, machine: &str, arguments: &[&str]) -> Outcome {
        self.aim(Command::new("docker"), machine).args(arguments).output().unwrap().into()
    }

    #[track_caller]
    pub fn docker(&self, machine: &str, arguments: &[&str]) -> String {
        self.try_docker(machine, arguments).exits(0).stdout.trim().to_owned()
    }

    pub fn cachebed(&self, arguments: &[&str]) -> Outcome {
        self.aim(self.desk.command(arguments), MANAGER).output().unwrap().into()
    }

    /// Starts a run on the swarm, with its results in the folder `name`.
    pub fn start(&self, name: &str, experiment: &str, flags: &[&str]) -> Running {
        let file = format!("{name}.yaml");
        self.desk.write(&file, experiment);
        let arguments = [&["run", &file, "--runtime", "swarm", "--out", name], flags].concat();
        Running::start(self.aim(self.desk.command(&arguments), MANAGER), self.desk.path(name))
    }

    /// Waits for a worker on `machine` to be running nodes, and gives its container.
    pub fn busy_worker(&self, machine: &str) -> String {
        eventually("a trial on a worker", || {
            let tasks = self.docker(machine, &["ps", "-qf", "label=com.docker.swarm.task"]);
            let is_busy =
                |id: &&str| self.try_docker(machine, &["top", id]).stdout.contains("__node");
            tasks.lines().find(is_busy).map(str::to_owned)
        })
    }

    /// The names of all that runs have made in the swarm.
    pub fn leftovers(&self) -> Vec<String> {
        let names = |kind| {
            self.docker(MANAGER, &[kind, "ls", "-f", "name=cachebed", "--format", "{{.Name}}"])
        };
        let lists = ["service", "secret", "network"].map(names);
        lists.iter().flat_map(|names| names.lines()).map(str::to_owned).collect()
    }

    #[track_caller]
    pub fn assert_tidy(&self) {
        assert_eq!(self.leftovers(), [""; 0]);
        for machine in [MANAGER, OTHER] {
            eventually("the containers to go", || {
                self.docker(machine, &["ps", "-aq"]).is_empty().then_some(())
            });
        }
    }
}
