//! Runs the real cachebed binary for tests and benchmarks.

mod lab;
mod processes;
mod results;

use std::fs::{self, File};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::time::{Duration, Instant};

pub use lab::{Echoes, Lab};
pub use processes::{Process, Running};
pub use results::{Figures, Results};
use tempfile::TempDir;

/// A [`Desk`] for the binary of the package being tested. `desk!(alone)` waits until no other test
/// has one, for a test that measures time.
#[macro_export]
macro_rules! desk {
    () => {
        $crate::Desk::new(env!("CARGO_BIN_EXE_cachebed"), false)
    };
    (alone) => {
        $crate::Desk::new(env!("CARGO_BIN_EXE_cachebed"), true)
    };
}

/// An experiment with a thousand clients and a thousand proxies.
pub const LARGE_LAB: &str = "
nodes:
  web:   { role: origin }
  core:  { role: router }
  cache: { role: proxy, count: 1000 }
  users: { role: client, count: 1000 }
links:
  backbone: { between: [web, core], delay: 40ms }
  uplink:   { between: [cache, core], delay: 5ms, rate: 100Mbit }
  access:   { between: [users, cache], delay: 1ms }
workload: { kind: zipf, objects: 100, size: 8KiB, rate: 500/s, warmup: 2s, duration: 10s }
";

/// A scratch folder in which cachebed is run, and where its live labs keep their sockets.
pub struct Desk {
    binary: PathBuf,
    folder: TempDir,
    _turn: File,
}

#[derive(Debug)]
pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            status: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }
}

impl Outcome {
    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "\n{}\n{}", self.stdout, self.stderr);
        self
    }

    /// Asserts that standard error holds `text`.
    #[track_caller]
    pub fn complains(self, text: &str) -> Self {
        assert_holds(&self.stderr, &[text]);
        self
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|error| panic!("{error}:\n{}\n{}", self.stdout, self.stderr))
    }
}

impl Desk {
    pub fn new(binary: &str, alone: bool) -> Self {
        let turn = File::open(binary).unwrap();
        if alone { turn.lock() } else { turn.lock_shared() }.unwrap();
        let folder = tempfile::Builder::new().prefix("cachebed test ").tempdir().unwrap();
        fs::set_permissions(folder.path(), PermissionsExt::from_mode(0o777)).unwrap();
        Self { binary: binary.into(), folder, _turn: turn }
    }

    pub fn binary(&self) -> &Path {
        &self.binary
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        self.command_for(&self.binary, arguments)
    }

    /// cachebed as someone without privileges: `nobody` if this is root, and otherwise this user.
    pub fn unprivileged_command(&self, arguments: &[&str], group: Option<u32>) -> Command {
        const NOBODY: u32 = 65_534;
        if !rustix::process::geteuid().is_root() {
            return self.command(arguments);
        }
        // The build folder may be closed to others. A copy made by this process could still be
        // open for writing in a child that another test is starting, and so refuse to run.
        let copy = self.path("cachebed-copy");
        assert!(
            copy.exists()
                || Command::new("cp").args([&self.binary, &copy]).status().unwrap().success()
        );
        let mut command = self.command_for(&copy, arguments);
        command.uid(NOBODY).gid(group.unwrap_or(NOBODY));
        command
    }

    fn command_for(&self, binary: &Path, arguments: &[&str]) -> Command {
        let mut command = Command::new(binary);
        command.args(arguments).current_dir(self.folder.path()).stdin(Stdio::null());
        command.env("XDG_RUNTIME_DIR", self.folder.path()).env("TMPDIR", self.folder.path());
        command
    }

    pub fn cachebed(&self, arguments: &[&str]) -> Outcome {
        self.command(arguments).output().unwrap().into()
    }

    /// Runs an experiment that is expected to succeed.
    #[track_caller]
    pub fn run(&self, experiment: &str, flags: &[&str]) -> Results {
        let (outcome, results) = self.start(experiment, flags).finish();
        outcome.exits(0);
        results
    }

    /// Starts `cachebed run`, with its results in a new folder.
    pub fn start(&self, experiment: &str, flags: &[&str]) -> Running {
        let name = (1..)
            .map(|number| format!("run{number}"))
            .find(|name| !self.path(&format!("{name}.yaml")).exists())
            .unwrap();
        let file = format!("{name}.yaml");
        self.write(&file, experiment);
        Running::start(
            self.command(&[&["run", &file, "--json", "--out", &name], flags].concat()),
            self.path(&name),
        )
    }
}

/// A file of the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(path)
}

/// A file of the public data that is not in the repository.
pub fn public_data(path: &str) -> PathBuf {
    let folder = std::env::var_os("CACHEBED_DATA")
        .expect("CACHEBED_DATA must name the folder of public data");
    Path::new(&folder).join(path).canonicalize().unwrap()
}

/// Polls until `attempt` gives something, for a minute at most.
#[track_caller]
pub fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + Duration::from_secs(60);
    loop {
        match attempt() {
            Some(found) => return found,
            None => assert!(Instant::now() < deadline, "gave up waiting for {what}"),
        }
        std::thread::sleep(Duration::from_millis(20));
    }
}

#[track_caller]
pub fn assert_within(what: &str, value: f64, range: std::ops::RangeInclusive<f64>) {
    assert!(range.contains(&value), "{what} is {value}, outside {range:?}");
}

#[track_caller]
pub fn assert_holds(text: &str, parts: &[&str]) {
    let start = &text[..text.floor_char_boundary(9000)];
    for part in parts {
        assert!(text.contains(part), "no `{part}` in:\n{start}");
    }
}
