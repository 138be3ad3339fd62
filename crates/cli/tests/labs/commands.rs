//! `up`, `status`, `exec`, `shell`, `link`, `node`, `capture` and `down`.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::MetadataExt;
use std::process::Stdio;

use cachebed_testkit::{Figures, Outcome, Process, assert_within, desk, eventually};

use crate::WEB;

#[test]
fn a_lab_is_listed_until_it_is_down() {
    let desk = desk!();
    let lab = desk.up(WEB, &[]);
    assert_eq!(desk.cachebed(&["status"]).exits(0).stdout, "lab\n");
    assert!(lab.tell("status", &[]).exits(0).stdout.contains("delay 5ms"));
    desk.cachebed(&["up", "lab.yaml"]).exits(2).complains("already up");
    desk.cachebed(&["down", "lba"]).exits(2).complains("did you mean `lab`?");
    lab.tell("down", &[]).exits(0);
    assert_eq!(desk.cachebed(&["status"]).exits(0).stdout, "no lab is up\n");
    lab.exec("desk", &["true"]).exits(2).complains("no lab called `lab` is up");
    desk.cachebed(&["up", "lab.yaml", "--set", "links.far.delay=5"])
        .exits(2)
        .complains("has no unit");
}

#[test]
fn a_lab_can_come_from_standard_input() {
    let desk = desk!();
    let (input, mut writer) = std::io::pipe().unwrap();
    writer.write_all(WEB.as_bytes()).unwrap();
    drop(writer);
    let up = desk.command(&["up", "/dev/stdin", "--set", "name=piped"]).stdin(input).output();
    Outcome::from(up.unwrap()).exits(0);
    desk.cachebed(&["down", "piped"]).exits(0);
}

#[test]
fn a_lab_has_a_name_even_if_its_file_has_no_letter() {
    let desk = desk!();
    desk.write("+.yaml", WEB);
    desk.cachebed(&["up", "+.yaml"]).exits(0);
    desk.cachebed(&["down", "lab"]).exits(0);
}

#[test]
fn exec_passes_streams_status_folder_and_environment_through() {
    let desk = desk!();
    let lab = desk.up(WEB, &[]);
    let input: Vec<u8> = (0..3_000_000u32).map(|at| (at % 251) as u8).collect();
    let mut command = desk.command(&[
        "exec",
        "lab",
        "desk",
        "--",
        "sh",
        "-c",
        "cat; echo $WORD $(uname -n) $(ls *.yaml) >&2; exit 7",
    ]);
    let output = command
        .env("WORD", "on")
        .stdin(std::fs::File::open(desk.write("input", &input)).unwrap())
        .output()
        .unwrap();
    assert!(output.stdout == input, "{} bytes came back", output.stdout.len());
    Outcome::from(output).exits(7).complains("on desk lab.yaml");

    assert_eq!(
        lab.exec("desk", &["echo", "$HOME; *"]).exits(0).stdout,
        "$HOME; *\n",
        "no shell is involved"
    );
    lab.exec("desk", &["no-such-program"]).exits(127).complains("no-such-program");
    lab.exec("dsk", &["true"]).exits(2).complains("did you mean `desk`?");
    lab.exec("desk", &["sh", "-c", "sleep 600 &"]).exits(0);
}

#[test]
fn ctrl_c_reaches_the_command() {
    let desk = desk!();
    let _lab = desk.up(WEB, &[]);
    let script = "trap 'exit 9' INT; echo started; while :; do sleep 1; done";
    let mut exec = desk
        .command(&["exec", "lab", "desk", "--", "sh", "-c", script])
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    BufReader::new(exec.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
    Process(exec.id() as i32).interrupt();
    assert_eq!(exec.wait().unwrap().code(), Some(9));
}

#[test]
fn a_shell_reads_its_input_and_a_command_can_have_a_terminal() {
    let desk = desk!();
    let lab = desk.up(WEB, &[]);
    let mut shell = desk
        .command(&["shell", "lab", "cache"])
        .env("SHELL", "sh")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    shell.stdin.take().unwrap().write_all(b"uname -n\nexit 4\n").unwrap();
    assert_eq!(Outcome::from(shell.wait_with_output().unwrap()).exits(4).stdout, "cache\n");
    assert_eq!(
        lab.tell("exec", &["desk", "--tty", "--", "stty", "size"]).exits(0).stdout,
        "24 80\r\n"
    );
}

#[test]
fn a_link_is_changed_cut_restored_and_captured() {
    let desk = desk!();
    let lab = desk.up_pair("", &[]);
    lab.tell("link", &["ab", "delay=20ms", "reverse.delay=30ms"]).exits(0);
    assert_within("the round trip", lab.echo("--count 5").quantile_ms(0.0), 50.0..=70.0);
    lab.tell("link", &["ab", "cut"]).exits(0);
    assert_eq!(lab.echo("--count 3 --wait 200ms").numbers, [0; 0]);
    assert_eq!(lab.status()["links"][0]["reverse"]["shape"], "cut, delay 30ms");
    lab.tell("link", &["ab", "restore"]).exits(0);
    let frames =
        lab.capture("ab", || assert_eq!(lab.echo("--count 2 --gap 0 --size 900").numbers, [0, 1]));
    assert_eq!(frames.iter().map(Vec::len).collect::<Vec<_>>(), [900, 900, 58, 58]);
    lab.tell("link", &["ab", "dealy=1ms"]).exits(2).complains("did you mean `delay`?");
    lab.tell("link", &["ab", "mtu=9000"]).exits(2).complains("cannot change");
}

#[test]
fn a_node_is_paused_resumed_killed_and_started() {
    let desk = desk!();
    let lab = desk.up_pair("", &[]);
    for (action, state, replies) in [
        ("pause", "paused", 0),
        ("resume", "running", 1),
        ("kill", "killed", 0),
        ("start", "running", 1),
    ] {
        lab.tell("node", &["b", action]).exits(0);
        assert_eq!(lab.status()["nodes"].named("b")["state"], state);
        assert_eq!(lab.echo("--count 1 --wait 500ms").numbers.len(), replies, "after {action}");
    }
    lab.tell("node", &["b", "resume"]).exits(2).complains("cannot resume `b`, which is running");
    lab.tell("node", &["a", "kill"]).exits(2).complains("runs no process");
}

#[test]
fn a_lab_has_no_way_out() {
    let desk = desk!();
    let lab = desk.up(WEB, &[]);
    let routes = lab.exec("desk", &["cat", "/proc/net/route"]).exits(0).stdout;
    let prefixes: Vec<_> = routes
        .lines()
        .skip(1)
        .map(|route| route.split('\t').collect::<Vec<_>>())
        .map(|route| [route[1], route[7]])
        .collect();
    assert_eq!(prefixes, [["000012C6", "0000FEFF"]], "198.18.0.0/15 and nothing else");
}

#[test]
fn an_ordinary_users_lab_works_and_its_socket_is_private() {
    let desk = desk!();
    desk.write("lab.yaml", WEB);
    let as_user = |arguments: &[&str]| {
        Outcome::from(desk.unprivileged_command(arguments, None).output().unwrap())
    };
    as_user(&["up", "lab.yaml"]).exits(0);
    let (names, status) = (
        as_user(&["exec", "lab", "desk", "--", "cat", "/etc/hosts"]),
        as_user(&["status", "lab", "--json"]),
    );
    as_user(&["down", "lab"]).exits(0);
    assert!(names.exits(0).stdout.contains("198.18.0.3 web"));
    let socket = std::path::PathBuf::from(status.json()["socket"].as_str().unwrap());
    assert_eq!(socket.parent().unwrap().metadata().unwrap().mode() & 0o777, 0o700);
}

#[test]
#[ignore = "needs root, to be two users"]
fn only_the_owner_is_served_even_if_the_socket_is_opened_up() {
    let desk = desk!();
    desk.write("lab.yaml", WEB);
    let as_user = |arguments: &[&str]| {
        Outcome::from(desk.unprivileged_command(arguments, None).output().unwrap())
    };
    as_user(&["up", "lab.yaml"]).exits(0);
    // Root passes every file mode, so only the check of the caller stands in its way.
    desk.cachebed(&["status"]).exits(0);
    std::os::unix::fs::symlink(
        as_user(&["status", "lab", "--json"]).json()["socket"].as_str().unwrap(),
        desk.path("cachebed/lab.sock"),
    )
    .unwrap();
    let as_root = desk.cachebed(&["exec", "lab", "desk", "--", "true"]);
    as_user(&["down", "lab"]).exits(0);
    as_root.exits(3);
}

#[test]
fn a_killed_lab_leaves_a_name_that_can_be_used_again() {
    let desk = desk!();
    let lab = desk.up(WEB, &[]);
    let socket =
        std::os::unix::net::UnixStream::connect(lab.status()["socket"].as_str().unwrap()).unwrap();
    let controller =
        Process(rustix::net::sockopt::socket_peercred(&socket).unwrap().pid.as_raw_nonzero().get());
    let processes = [controller.descendants(), vec![controller]].concat();
    controller.kill();
    eventually("the lab's processes to end", || {
        processes.iter().all(|process| !process.is_alive()).then_some(())
    });
    assert_eq!(desk.cachebed(&["status"]).stdout, "no lab is up\n");
    desk.cachebed(&["up", "lab.yaml"]).exits(0);
}
