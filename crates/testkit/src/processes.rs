//! A run in progress, and the processes under it.

use std::fs;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use rustix::process::{Pid, Signal, kill_process};
use rustix::thread::{CpuSet, sched_setaffinity};

use crate::{Outcome, Results, eventually};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Process(pub i32);

impl Process {
    /// The fields of its `stat` file after the name; the first is its state, the second its parent.
    fn status(self) -> Vec<String> {
        let text = fs::read_to_string(format!("/proc/{}/stat", self.0)).unwrap_or_default();
        text.rsplit_once(')')
            .map_or(Vec::new(), |(_, rest)| rest.split_whitespace().map(str::to_owned).collect())
    }

    pub fn is_alive(self) -> bool {
        self.status().first().is_some_and(|state| state != "Z")
    }

    pub fn arguments(self) -> Vec<String> {
        fs::read_to_string(format!("/proc/{}/cmdline", self.0))
            .unwrap_or_default()
            .split_terminator('\0')
            .map(str::to_owned)
            .collect()
    }

    pub fn descendants(self) -> Vec<Self> {
        let all = fs::read_dir("/proc")
            .unwrap()
            .flatten()
            .filter_map(|entry| entry.file_name().to_str()?.parse().ok().map(Self));
        let parents: Vec<(Self, i32)> = all
            .filter_map(|process| Some((process, process.status().get(1)?.parse().ok()?)))
            .collect();
        let (mut found, mut pending) = (Vec::new(), vec![self]);
        while let Some(parent) = pending.pop() {
            let children =
                parents.iter().filter(|(_, of)| *of == parent.0).map(|(child, _)| *child);
            pending.extend(children.clone());
            found.extend(children);
        }
        found
    }

    pub fn parent(self) -> Self {
        Self(self.status()[1].parse().unwrap())
    }

    /// The number after `key` in one of its files under /proc, unless it has ended.
    pub fn number(self, file: &str, key: &str) -> Option<u64> {
        let text = fs::read_to_string(format!("/proc/{}/{file}", self.0)).ok()?;
        text.lines().find_map(|line| {
            line.strip_prefix(key)?.strip_prefix(':')?.split_whitespace().next()?.parse().ok()
        })
    }

    /// The most memory that it has held, in bytes; zero once it has ended.
    pub fn peak_memory(self) -> u64 {
        self.number("status", "VmHWM").unwrap_or(0) * 1024
    }

    /// Keeps it on one core.
    pub fn pin(self, core: usize) {
        let mut cores = CpuSet::new();
        cores.set(core);
        sched_setaffinity(Pid::from_raw(self.0), &cores).unwrap();
    }

    pub fn kill(self) {
        kill_process(Pid::from_raw(self.0).unwrap(), Signal::KILL).unwrap();
    }

    pub fn interrupt(self) {
        kill_process(Pid::from_raw(self.0).unwrap(), Signal::INT).unwrap();
    }
}

/// Killed if the test ends first.
pub struct Running {
    child: Option<Child>,
    folder: PathBuf,
}

impl Running {
    pub fn start(mut command: Command, folder: PathBuf) -> Self {
        Self {
            child: Some(command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()),
            folder,
        }
    }

    pub fn process(&self) -> Process {
        Process(self.child.as_ref().unwrap().id() as i32)
    }

    /// Waits for the process of the node called `name`.
    pub fn node(&self, name: &str) -> Process {
        let is_node = |process: &Process| {
            process.arguments().get(1..).is_some_and(|rest| rest == ["__node", name])
        };
        eventually(name, || self.process().descendants().into_iter().find(is_node))
    }

    pub fn finish(mut self) -> (Outcome, Results) {
        (
            self.child.take().unwrap().wait_with_output().unwrap().into(),
            Results { folder: self.folder.clone() },
        )
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Some(mut child) = self.child.take() {
            let _ = child.kill().and_then(|()| child.wait());
        }
    }
}
