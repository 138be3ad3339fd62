//! The kernel's settings and limits that bear on a lab.

use rustix::process::{Resource, geteuid, getrlimit};

use super::Finding;

/// What the limits are judged against.
const LARGE_LAB: u64 = 2000;
const DESCRIPTORS_PER_NODE: u64 = 4;
const ROOMY_BUFFER: u64 = 4 << 20;

fn setting(name: &str) -> Option<u64> {
    number_in(&format!("/proc/sys/{}", name.replace('.', "/")))
}

fn number_in(path: &str) -> Option<u64> {
    std::fs::read_to_string(path).ok()?.trim().parse().ok()
}

pub(super) fn user_namespaces() -> Finding {
    judge_user_namespaces(setting)
}

fn judge_user_namespaces(setting: impl Fn(&str) -> Option<u64>) -> Finding {
    let obstacles = [
        ("user.max_user_namespaces", 0, "sudo sysctl user.max_user_namespaces=10000"),
        ("kernel.unprivileged_userns_clone", 0, "sudo sysctl kernel.unprivileged_userns_clone=1"),
        (
            "kernel.apparmor_restrict_unprivileged_userns",
            1,
            "give cachebed an AppArmor profile with the rule `userns,`, or sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0",
        ),
    ];
    match obstacles.into_iter().find(|(name, value, _)| setting(name) == Some(*value)) {
        Some((name, value, fix)) => Finding::new(
            "user namespaces",
            false,
            format!("{name} is {value}, so only root can build a lab"),
            fix,
        ),
        None => {
            Finding::new("user namespaces", true, "no setting keeps ordinary users from them", "")
        }
    }
}

pub(super) fn resources() -> Vec<Finding> {
    let enough = |topic, limit: u64, per_node: u64, fix| {
        Finding::new(
            topic,
            limit / per_node >= LARGE_LAB,
            format!("{limit}, enough for about {} nodes", limit / per_node),
            fix,
        )
    };
    let own_limit = getrlimit(Resource::Nproc).current.filter(|_| !geteuid().is_root());
    let processes = [
        own_limit,
        setting("kernel.pid_max"),
        setting("kernel.threads-max"),
        control_group_limit(),
    ]
    .into_iter()
    .flatten()
    .min();
    let buffer = setting("net.core.rmem_max").unwrap_or(0);
    vec![
        enough(
            "descriptors",
            cachebed_fabric::raise_descriptor_limit(),
            DESCRIPTORS_PER_NODE,
            "raise `ulimit -Hn`, in /etc/security/limits.conf",
        ),
        enough(
            "processes",
            processes.unwrap_or(u64::MAX),
            1,
            "raise `ulimit -u`, kernel.pid_max or the control group's pids.max",
        ),
        enough(
            "net namespaces",
            setting("user.max_net_namespaces").unwrap_or(0),
            1,
            "sudo sysctl user.max_net_namespaces=10000",
        ),
        Finding::new(
            "socket buffers",
            buffer >= ROOMY_BUFFER || geteuid().is_root(),
            format!(
                "net.core.rmem_max is {buffer}, which caps the userspace wire's buffer unless it runs as root"
            ),
            format!("sudo sysctl net.core.rmem_max={}", 4 * ROOMY_BUFFER),
        ),
    ]
}

/// The tightest `pids.max` over this process, in either version of control groups.
fn control_group_limit() -> Option<u64> {
    let groups = std::fs::read_to_string("/proc/self/cgroup").ok()?;
    let own = groups.lines().filter_map(|line| {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        matches!(controllers, "" | "pids")
            .then(|| std::path::PathBuf::from(format!("/sys/fs/cgroup/{controllers}{path}")))
    });
    own.filter_map(|group| {
        group
            .ancestors()
            .filter_map(|level| number_in(&format!("{}/pids.max", level.display())))
            .min()
    })
    .min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ubuntus_restriction_is_named_with_its_fix() {
        let ubuntu =
            judge_user_namespaces(|name| Some(if name.starts_with("user.") { 60_000 } else { 1 }));
        assert!(
            !ubuntu.ok
                && ubuntu.found.contains("apparmor_restrict")
                && ubuntu.fix.unwrap().contains("AppArmor profile")
        );
        assert!(judge_user_namespaces(|name| name.starts_with("user.").then_some(60_000)).ok);
    }
}
