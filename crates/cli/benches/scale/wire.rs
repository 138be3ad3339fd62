//! The userspace wire beside VDE's wirefilter: iperf3 from `a` to `b`, over 1 ms each way.

use cachebed_testkit::{Desk, Figures, Outcome, eventually};

use crate::table::Table;
use crate::{in_turns, shell};

const SERVER: &str = "iperf3 --server --bind 198.18.0.2 --forceflush";
const CLIENT: &str = "iperf3 --client 198.18.0.2 --json --omit 1 --time 2";
const ONE_FLOW: &str = "--congestion cubic";
/// Ethernet's smallest frames, as fast as they can be sent.
const SMALL_PACKETS: &str = "--udp --length 18 --bitrate 0";

/// wirefilter cannot join two taps by itself, so one is behind a hub.
const WIREFILTER_UP: &str = "
    for tap in a b; do ip tuntap add mode tap name tap$tap; ip netns add $tap; done
    vde_switch --daemon --hub --tap tapa --sock /run/hub --pidfile /run/hub.pid </dev/null >/dev/null 2>&1
    mkfifo /run/console
    wirefilter -v /run/hub:tap://tapb -d 1 0<>/run/console >/dev/null 2>&1 &
    echo $! >/run/wirefilter.pid
    sleep 1
    for end in a:1 b:2; do
        host=${end%:*}
        ip link set tap$host netns $host
        ip -n $host address add 198.18.0.${end#*:}/24 dev tap$host
        ip -n $host link set tap$host up
    done";
const WIREFILTER_DOWN: &str = "
    kill $(cat /run/hub.pid /run/wirefilter.pid /run/iperf3.pid); ip -all netns delete";

enum Subject {
    Wirefilter,
    Wire { idle_links: usize },
}

impl Subject {
    fn iperf3(&self, desk: &Desk, flags: &str) -> Outcome {
        let client = format!("{CLIENT} {flags}");
        let Self::Wire { idle_links } = self else {
            return shell(&desk.path(""), &format!("ip netns exec a {client}"));
        };
        let mut experiment = format!(
            "nodes:\n  a: {{ role: host }}\n  b: {{ role: host, command: [{}], ready: {{ log: listening }} }}\n",
            SERVER.replace(' ', ", ")
        );
        let mut links = "links:\n  ab: { between: [a, b], delay: 1ms }\n".to_owned();
        if *idle_links > 0 {
            experiment += &format!(
                "  hub: {{ role: router }}\n  idle: {{ role: host, count: {idle_links} }}\n"
            );
            links += "  idle: { between: [idle, hub], delay: 1ms }\n";
        }
        let lab = desk.up(&(experiment + &links), &["--shaper", "userspace"]);
        let outcome = lab.exec("a", &client.split(' ').collect::<Vec<_>>()).exits(0);
        drop(lab);
        // The kernel frees the namespaces in the background.
        std::thread::sleep(std::time::Duration::from_millis(2 * *idle_links as u64));
        outcome
    }

    fn received_bits_per_s(&self, desk: &Desk, flags: &str) -> f64 {
        self.iperf3(desk, flags).json().figure("end.sum_received.bits_per_second")
    }
}

pub fn against_wirefilter(desk: &Desk, table: &mut Table) {
    let (folder, alone) = (desk.path(""), || Subject::Wire { idle_links: 0 });
    shell(&folder, WIREFILTER_UP);
    shell(
        &folder,
        &format!("ip netns exec b {SERVER} >server.log 2>&1 & echo $! >/run/iperf3.pid"),
    );
    eventually("iperf3", || {
        std::fs::read_to_string(desk.path("server.log"))
            .ok()
            .filter(|log| log.contains("listening"))
    });

    let [theirs, ours] = in_turns([Subject::Wirefilter, alone()], |subject| {
        subject.received_bits_per_s(desk, ONE_FLOW) / 1e6
    });
    table.note("wirefilter, one TCP flow in Mbit/s", theirs);
    table.note("userspace wire, one TCP flow in Mbit/s", ours);
    table.at_least("  times faster", ours / theirs, 10.0);

    let subjects = [Subject::Wirefilter, alone(), Subject::Wire { idle_links: 1000 }];
    let [theirs, ours, crowded] = in_turns(subjects, |subject| {
        subject.received_bits_per_s(desk, SMALL_PACKETS) / (18.0 * 8.0)
    });
    table.note("wirefilter, small packets delivered in 1 s", theirs);
    table.note("userspace wire, small packets delivered in 1 s", ours);
    table.at_least("  times faster", ours / theirs, 3.0);
    // Two runs of the very same thing differ by as much.
    table.at_least("  with 1,000 idle links, against none", crowded / ours, 0.95);
    shell(&folder, WIREFILTER_DOWN);
}
