//! Kernel settings of the current network namespace, so that none is inherited from the machine.

use std::fs;
use std::io::ErrorKind;

use anyhow::{Context, Result};

/// These exist only if the kernel has IPv6 or bridge netfilter, whose chatter and filtering they end.
const QUIET: [(&str, &str); 2] =
    [("ipv6/conf/all/disable_ipv6", "1"), ("ipv6/conf/default/disable_ipv6", "1")];
const UNFILTERED: [(&str, &str); 3] = [
    ("bridge/bridge-nf-call-iptables", "0"),
    ("bridge/bridge-nf-call-ip6tables", "0"),
    ("bridge/bridge-nf-call-arptables", "0"),
];

const NODE: [(&str, &str); 10] = [
    // A proxy in a chain of links must pass on what a protocol sends past it.
    ("ipv4/ip_forward", "1"),
    ("ipv4/conf/all/rp_filter", "0"),
    ("ipv4/conf/default/rp_filter", "0"),
    ("ipv4/conf/all/send_redirects", "0"),
    ("ipv4/conf/default/send_redirects", "0"),
    // Real topologies have paths of more than 64 routers.
    ("ipv4/ip_default_ttl", "255"),
    ("ipv4/ip_unprivileged_port_start", "0"),
    ("ipv4/igmp_link_local_mcast_reports", "0"),
    // Room for the window of a gigabit link with a round trip of 200 ms.
    ("ipv4/tcp_rmem", "4096 131072 67108864"),
    ("ipv4/tcp_wmem", "4096 16384 67108864"),
];

fn write(key: &str, value: &str) -> std::io::Result<()> {
    fs::write(format!("/proc/sys/net/{key}"), value)
}

fn write_all(settings: &[(&str, &str)], may_be_absent: bool) -> Result<()> {
    settings.iter().try_for_each(|(key, value)| match write(key, value) {
        Err(error) if may_be_absent && error.kind() == ErrorKind::NotFound => Ok(()),
        written => written.with_context(|| {
            format!("cannot set net.{} in a lab's namespace", key.replace('/', "."))
        }),
    })
}

pub(crate) fn apply_to_wire() -> Result<()> {
    write_all(&QUIET, true)
}

pub(crate) fn apply_to_lan() -> Result<()> {
    apply_to_node()?;
    write_all(&UNFILTERED, true)
}

pub(crate) fn apply_to_node() -> Result<()> {
    write_all(&QUIET, true)?;
    write_all(&NODE, false)?;
    // A user namespace can name only its own group.
    let own = rustix::process::getgid().as_raw();
    write("ipv4/ping_group_range", "0 2147483647")
        .or_else(|_| write("ipv4/ping_group_range", &format!("{own} {own}")))
        .context("cannot allow ping in a lab's namespace")
}
