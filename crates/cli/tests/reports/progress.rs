//! What a run shows while it runs.

use std::fs::File;
use std::io::Read;

use cachebed_testkit::{assert_holds, desk, eventually};
use rustix::pty::{OpenptFlags, ioctl_tiocgptpeer, openpt, unlockpt};

use crate::{SWEEP, results, simulate, simulation};

#[test]
fn a_log_gets_a_plain_line_for_each_trial() {
    let log = simulate(&desk!(), "r", &[]).exits(0).stderr;
    assert_eq!(log.lines().count(), 6, "{log}");
    assert_holds(&log, &["trial 6 of 6, ", "001-icp-r2: ok, 50 req/s, p99 "]);
    assert!(!log.contains(['\r', '\u{1b}']));
}

#[test]
fn a_run_outlives_the_reader_of_its_log() {
    let desk = desk!();
    desk.write("sweep.yaml", SWEEP);
    let (reader, log) = std::io::pipe().unwrap();
    drop(reader);
    let status = || {
        let mut command = desk.command(&simulation("r", &["--set", "repeats=1"]));
        command.stderr(log.try_clone().unwrap()).output().unwrap().status.code()
    };
    assert_eq!(status(), Some(0));
    assert_eq!(results(&desk, "r").trials().len(), 2);
    assert_eq!(status(), Some(2), "the folder is taken, though nobody can be told");
}

#[test]
fn a_terminal_gets_a_bar_with_time_left_and_live_figures() {
    let desk = desk!();
    desk.write("sweep.yaml", SWEEP);
    let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
    let terminal = openpt(flags).unwrap();
    unlockpt(&terminal).unwrap();
    rustix::io::ioctl_fionbio(&terminal, true).unwrap();
    // An interval is a 240th of the trial, and two must pass before there are figures.
    let long = ["--set", "workload.duration=2h"];
    let mut command = desk.command(&simulation("r", &long));
    command.env("TERM", "xterm").stderr(ioctl_tiocgptpeer(&terminal, flags).unwrap());
    let mut child = command.spawn().unwrap();
    let (mut terminal, mut shown) = (File::from(terminal), Vec::new());
    let screen = eventually("live figures", || {
        let _ = terminal.read_to_end(&mut shown);
        Some(String::from_utf8_lossy(&shown).into_owned()).filter(|text| text.contains("hit ratio"))
    });
    child.kill().and_then(|()| child.wait()).unwrap();
    assert_holds(&screen, &["░", "% ", " left, 50 req/s, p99 "]);
}
