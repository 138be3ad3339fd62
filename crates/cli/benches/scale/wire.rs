//! The userspace wire beside VDE's wirefilter, each joining the hosts `a` and `b` with 1 ms each way.

use std::time::Duration;

use cachebed_testkit::{Desk, Figures};

use crate::table::Table;
use crate::{in_turns, shell};

/// wirefilter cannot join two taps by itself, so one is behind a hub.
const WIREFILTER_UP: &str = "
    for host in a b; do ip tuntap add mode tap name tap$host; ip netns add $host; done
    vde_switch --daemon --hub --tap tapa --sock /run/hub --pidfile /run/hub.pid </dev/null >/dev/null 2>&1
    mkfifo /run/console
    wirefilter -v /run/hub:tap://tapb -d 1 0<>/run/console >/dev/null 2>&1 &
    echo $! >/run/wirefilter.pid
    sleep 1
    for end in a:1 b:2; do
        host=${end%:*}
        ip link set tap$host netns $host
        ip -n $host address add 198.18.0.${end#*:}/24 dev tap$host
        ip -n $host link set tap$host name eth0 up
    done";
const WIREFILTER_DOWN: &str = "kill $(cat /run/hub.pid /run/wirefilter.pid); ip -all netns delete";

// In these scripts `on HOST COMMAND...` runs a command there.
const ONE_FLOW: &str = "
    on b iperf3 --server --one-off --bind 198.18.0.2 >/dev/null & sleep 0.3
    on a iperf3 --client 198.18.0.2 --json --omit 1 --time 2 --congestion cubic
    wait";
/// iperf3 cannot receive as fast as this sends, so the packets are counted by `b`'s kernel.
const SMALL_PACKETS: &str = r#"
    on b timeout 3 "$CACHEBED" __probe serve >/dev/null & sleep 0.2
    on a "$CACHEBED" __probe flood 198.18.0.2 --time 2500ms &
    on b sh -c 'for wait in 0.7 1.5; do sleep $wait; date +%s.%N; cat /sys/class/net/eth0/statistics/rx_packets; done'
    wait"#;

enum Subject {
    Wirefilter,
    Wire { idle_links: u32 },
}

impl Subject {
    /// What `script` prints.
    fn run(&self, desk: &Desk, script: &str) -> cachebed_testkit::Outcome {
        let (folder, binary) = (desk.path(""), desk.binary().display());
        let run = |on| shell(&folder, &format!("CACHEBED='{binary}'\non() {{ {on}; }}{script}"));
        let Self::Wire { idle_links } = *self else { return run(r#"ip netns exec "$@""#) };
        let mut nodes = "a: { role: host }, b: { role: host }".to_owned();
        let mut links = "ab: { between: [a, b], delay: 1ms }".to_owned();
        if idle_links > 0 {
            nodes +=
                &format!(", hub: {{ role: router }}, idle: {{ role: host, count: {idle_links} }}");
            links += ", idle: { between: [idle, hub], delay: 1ms }";
        }
        let experiment = format!("nodes: {{ {nodes} }}\nlinks: {{ {links} }}");
        let lab = desk.up(&experiment, &["--shaper", "userspace"]);
        let outcome =
            run(r#"host=$1; shift; XDG_RUNTIME_DIR=$PWD "$CACHEBED" exec lab $host -- "$@""#);
        drop(lab);
        // The kernel frees the namespaces in the background.
        std::thread::sleep(Duration::from_millis(2) * idle_links);
        outcome
    }
}

pub fn against_wirefilter(desk: &Desk, table: &mut Table) {
    let alone = || Subject::Wire { idle_links: 0 };
    shell(&desk.path(""), WIREFILTER_UP);

    let [theirs, ours] = in_turns([Subject::Wirefilter, alone()], |subject| {
        subject.run(desk, ONE_FLOW).json().figure("end.sum_received.bits_per_second") / 1e6
    });
    table.note("wirefilter, one TCP flow in Mbit/s", theirs);
    table.note("userspace wire, one TCP flow in Mbit/s", ours);
    table.at_least("  times faster", ours / theirs, 10.0);

    let subjects = [Subject::Wirefilter, alone(), Subject::Wire { idle_links: 1000 }];
    let [theirs, ours, crowded] = in_turns(subjects, |subject| {
        let said = subject.run(desk, SMALL_PACKETS).stdout;
        let numbers: Vec<f64> = said.lines().map(|line| line.parse().unwrap()).collect();
        let [began, before, ended, after] = numbers[..] else { panic!("{said}") };
        (after - before) / (ended - began)
    });
    table.note("wirefilter, small packets delivered in 1 s", theirs);
    table.note("userspace wire, small packets delivered in 1 s", ours);
    table.at_least("  times faster", ours / theirs, 3.0);
    // Two runs of the very same thing differ by as much.
    table.at_least("  with 1,000 idle links, against none", crowded / ours, 0.95);
    shell(&desk.path(""), WIREFILTER_DOWN);
}
