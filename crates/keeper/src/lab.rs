//! The built lab, and the processes on its nodes.

use std::collections::HashMap;
use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use cachebed_fabric::{
    Blueprint, Fabric, Namespace, PRIVATE_FOLDER, Placement, Tunnel, raise_descriptor_limit,
};
use cachebed_rpc::keeper::node_news::Kind;
use cachebed_spec::{Host, Network};
use cachebed_units::NodeId;
use rustix::process::{Pid, Signal, kill_process};
use tokio::net::TcpSocket;

use crate::NODE_COMMAND;
use crate::children::{Child, Children, Output, held_node, processes};
use crate::relay::Relay;

pub(crate) struct Lab {
    pub network: Arc<Network>,
    fabric: Mutex<Fabric>,
    /// For each node that is a container, the process that holds it open.
    holders: HashMap<NodeId, i32>,
    children: Children,
    relay: Relay,
}

impl Lab {
    pub async fn build(
        blueprint: Blueprint,
        held_nodes: &[u32],
        tunnel: Option<Tunnel>,
        children: Children,
        relay: Relay,
    ) -> Result<Self> {
        let network = blueprint.network.clone();
        let own = |mut nodes: Vec<NodeId>| {
            nodes.retain(|node| blueprint.holds(*node));
            nodes
        };
        // A namespace for each node; a listener, a connection and an output pipe for each process.
        let needed =
            (own(network.select(|_| true)).len() + 3 * own(network.processes()).len() + 64) as u64;
        let allowed = raise_descriptor_limit();
        ensure!(
            needed <= allowed,
            "this lab needs {needed} file descriptors and may have {allowed}; raise `ulimit -Hn`"
        );
        let holders = find_holders(held_nodes).await?;
        publish_names(&network)?;
        let built_in = own(network.built_in_nodes());
        let fabric = Fabric::build(blueprint, tunnel, |node| {
            holders.get(&node).map(|pid| Namespace::of_process(*pid)).transpose()
        })?;
        built_in.into_iter().try_for_each(|node| relay.listen(node, fabric.namespace(node)))?;
        Ok(Self { network, fabric: Mutex::new(fabric), holders, children, relay })
    }

    pub fn fabric(&self) -> MutexGuard<'_, Fabric> {
        self.fabric.lock().expect("never poisoned")
    }

    /// Starts the node's process, and relays its output and its end.
    pub fn launch(&self, id: NodeId, folder: &Path) -> Result<()> {
        let node = self.network.node(id);
        let mut command = match node.program() {
            Some(host) => self.outside_program(id, host, folder)?,
            None => {
                let mut command = Command::new("/proc/self/exe");
                std::os::unix::process::CommandExt::arg0(&mut command, "cachebed")
                    .args([NODE_COMMAND, &node.name]);
                command
            }
        };
        let program = command.get_program().to_string_lossy().into_owned();
        let (output, writer) = std::io::pipe()?;
        command.stdin(Stdio::null()).stdout(writer.try_clone()?).stderr(writer);
        let child = self
            .spawn(id, command)
            .with_context(|| format!("cannot start `{program}` on `{}`", node.name))?;
        let (mut output, relay) = (Output::new(output.into(), &child)?, self.relay.clone());
        tokio::spawn(async move {
            while let Some(bytes) = output.next().await {
                relay.tell(id, Kind::Output(bytes)).await;
            }
            output.discard_rest();
            relay.tell(id, Kind::Exited(child.ended().await)).await;
        });
        Ok(())
    }

    fn outside_program(&self, id: NodeId, host: &Host, folder: &Path) -> Result<Command> {
        let own_folder = format!("{PRIVATE_FOLDER}/node-{}", id.0);
        let host = host.placed_in(&own_folder);
        fs::create_dir_all(&own_folder)?;
        // Servers that start as root write their files as another user.
        fs::set_permissions(&own_folder, std::os::unix::fs::PermissionsExt::from_mode(0o777))?;
        host.files
            .iter()
            .try_for_each(|(name, text)| fs::write(Path::new(&own_folder).join(name), text))?;
        let (program, arguments) = host.command.split_first().context("the host has no command")?;
        let mut command = Command::new(program);
        command.args(arguments).envs(&host.env).current_dir(folder);
        self.placement(id, false)?.arrange(&mut command);
        Ok(command)
    }

    pub fn spawn(&self, node: NodeId, command: Command) -> Result<Child> {
        self.fabric().namespace(node).run(|| Ok(self.children.spawn(command)?))
    }

    pub fn is_container(&self, node: NodeId) -> bool {
        self.holders.contains_key(&node)
    }

    /// On a node that is a container, a program sees the files of the node's own process.
    pub fn placement(&self, node: NodeId, has_terminal: bool) -> Result<Placement> {
        let resident = self
            .holders
            .get(&node)
            .map(|holder| self.processes_on(node).into_iter().min().unwrap_or(*holder));
        let mounts = resident.map(|pid| File::open(format!("/proc/{pid}/ns/mnt"))).transpose()?;
        Ok(Placement { host_name: self.network.node(node).name.clone(), mounts, has_terminal })
    }

    fn processes_on(&self, node: NodeId) -> Vec<i32> {
        let fabric = self.fabric();
        processes()
            .filter(|pid| {
                fabric.namespace(node).holds_process(*pid) && self.holders.get(&node) != Some(pid)
            })
            .collect()
    }

    /// Signals every process on the node. After a kill, returns once none is left.
    pub async fn signal(&self, node: NodeId, signal: Signal) {
        loop {
            let targets = self.processes_on(node);
            // A process may have ended meanwhile.
            targets
                .iter()
                .filter_map(|pid| Pid::from_raw(*pid))
                .for_each(|pid| _ = kill_process(pid, signal));
            if signal != Signal::KILL || targets.is_empty() {
                return;
            }
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
    }

    pub async fn await_port(&self, node: NodeId, port: u16) -> Result<()> {
        loop {
            let socket = self.fabric().namespace(node).run(|| Ok(TcpSocket::new_v4()?))?;
            if socket.connect((node.address(), port).into()).await.is_ok() {
                return Ok(());
            }
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    }
}

/// Containers share the keeper's PID namespace, so their processes can be found by command line.
async fn find_holders(held_nodes: &[u32]) -> Result<HashMap<NodeId, i32>> {
    for _ in 0..1000 {
        let holders: HashMap<_, _> =
            processes().filter_map(|pid| Some((NodeId(held_node(pid)?), pid))).collect();
        if holders.len() == held_nodes.len() {
            return Ok(holders);
        }
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    anyhow::bail!("a node's container did not start")
}

/// Lays the lab's names over /etc/hosts, for the lab's processes alone.
fn publish_names(network: &Network) -> Result<()> {
    const HOSTS: &str = "/etc/hosts";
    let named = network
        .nodes()
        .filter(|(_, node)| !node.is_lan())
        .map(|(id, node)| format!("{} {}\n", id.address(), node.name));
    let own = Path::new(PRIVATE_FOLDER).join("hosts");
    fs::write(
        &own,
        ["127.0.0.1 localhost\n".to_owned()].into_iter().chain(named).collect::<String>(),
    )?;
    // A system without the file resolves no names at all, and cachebed's own nodes need none.
    if Path::new(HOSTS).exists() {
        rustix::mount::mount_bind(&own, HOSTS).context("cannot give the lab its own /etc/hosts")?;
    }
    Ok(())
}
