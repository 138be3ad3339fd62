//! The proxy beside nginx and Squid, and the client beside wrk. Servers get the first core and
//! whatever loads them the second.

use cachebed_testkit::{Desk, Figures, Lab, Process};

use crate::capacity::highest;
use crate::in_turns;
use crate::table::Table;

/// Each cache logs nothing, has one worker, and keeps the object in memory.
pub const CACHES: &str = r#"
nodes:
  web:  { role: origin }
  site: { role: router }
  ours: { role: proxy }
  nginx:
    role: host
    command: [taskset, -c, "0", nginx, -e, stderr, -p, "{{ dir }}", -c, nginx.conf]
    ready: { port: 3128 }
    files:
      nginx.conf: |
        daemon off;
        pid nginx.pid;
        events {}
        http {
          access_log off;
          keepalive_requests 100000000;
          client_body_temp_path tmp; proxy_temp_path tmp;
          fastcgi_temp_path tmp; uwsgi_temp_path tmp; scgi_temp_path tmp;
          proxy_cache_path cache keys_zone=objects:8m;
          server {
            listen {{ proxy_port }};
            location / { proxy_pass http://{{ address.web }}; proxy_cache objects; }
          }
        }
  squid:
    role: host
    command: [taskset, -c, "0", squid, -N, -f, "{{ dir }}/squid.conf"]
    ready: { port: 3128 }
    files:
      squid.conf: |
        http_port 0.0.0.0:{{ proxy_port }} accel
        cache_peer {{ address.web }} parent {{ http_port }} 0 no-query originserver
        http_access allow all
        visible_hostname {{ name }}
        dns_nameservers 127.0.0.1
        pinger_enable off
        pid_filename none
        netdb_filename none
        access_log none
        cache_log /dev/null
        coredump_dir {{ dir }}
links:
  ports: { between: [[web, ours, nginx, squid], site] }
"#;

const CLIENT: &str = "
nodes: { user: { role: client, max_in_flight: 1000, timeout: 2s }, web: { role: origin } }
links: { cable: { between: [user, web] } }
protocol: direct
workload: { kind: zipf, objects: 1000, size: 8KiB, rate: 1/s, warmup: 1s, duration: 2s }
";

const WRK_AS_CLIENT: &str = "
nodes:
  load: { role: host, command: [sh, -c, 'sleep 0.5; taskset -c 1 WRK http://web/o/1/8192'] }
  user: { role: client }
  web:  { role: origin }
links: { cable: { between: [[load, user], web] } }
protocol: direct
workload: { kind: zipf, objects: 1, size: 8KiB, rate: 1/s, duration: 4s }
";

const WRK: &str = "wrk -t1 -c32 -d3s";

/// The first process in this benchmark's namespaces that has `argument`.
pub fn process_with(argument: &str) -> Process {
    let has_it = |process: &Process| process.arguments().iter().any(|found| found == argument);
    Process(1).descendants().into_iter().find(has_it).unwrap()
}

/// Requests a second. A live lab sends every link through the wire, so wrk runs on the cache's own node.
fn wrk_on(lab: &Lab<'_>, cache: &str) -> f64 {
    let command = format!("taskset -c 1 {WRK} -H 'Host: web' http://127.0.0.1:3128/o/1/8192");
    rate_in(&lab.exec(cache, &["sh", "-c", &command]).exits(0).stdout)
}

fn rate_in(said: &str) -> f64 {
    assert!(!said.contains("Non-2xx") && !said.contains("Socket errors"), "{said}");
    let rate =
        said.lines().find_map(|line| line.strip_prefix("Requests/sec:")?.trim().parse().ok());
    rate.unwrap_or_else(|| panic!("wrk gave no rate: {said}"))
}

pub fn hits(desk: &Desk, table: &mut Table) {
    let lab = desk.up(CACHES, &[]);
    process_with("ours").pin(0);
    let [ours, nginx, squid] = in_turns(["ours", "nginx", "squid"], |node| wrk_on(&lab, node));
    table.note("proxy, 8 KiB hits in 1 s", ours);
    table.note("nginx", nginx);
    table.at_least("  ours against it", ours / nginx, 1.25);
    table.note("Squid", squid);
    table.at_least("  ours against it", ours / squid, 3.0);
}

/// Both fetch from the origin over a bare cable. Our client is open-loop, so its figure is the
/// highest rate at which it answers every request without falling behind. The controller, which
/// makes its workload, shares the two cores.
pub fn client(desk: &Desk, table: &mut Table) {
    const FALLEN_BEHIND_MS: f64 = 20.0;
    let [wrk] = in_turns([()], |()| {
        let running = desk.start(&WRK_AS_CLIENT.replace("WRK", WRK), &[]);
        running.node("web").pin(0);
        let log = running.finish().1.trial_path(0, "logs/load.log");
        rate_in(&std::fs::read_to_string(log).unwrap())
    });
    let ours = highest(wrk / 2.0, |rate| {
        let running = desk.start(CLIENT, &["--set", &format!("workload.rate={rate}/s")]);
        running.node("web").pin(0);
        running.node("user").pin(1);
        let trial = running.finish().1.trial(0);
        trial.figure("errors") == 0.0 && trial.figure("latency_ms.p50") < FALLEN_BEHIND_MS
    });
    table.note("wrk, 8 KiB requests in 1 s", wrk);
    table.note("one client", ours);
    table.at_least("  against wrk", ours / wrk, 0.6);
}
