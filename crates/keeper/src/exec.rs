//! Runs a user's command on a node, with its streams carried over gRPC.

use std::ffi::OsStr;
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};
use cachebed_rpc::lab::v1::exec_input::Kind as Input;
use cachebed_rpc::lab::v1::exec_output::Kind as Reply;
use cachebed_rpc::lab::v1::{ExecInput, ExecStart, TerminalSize};
use cachebed_units::NodeId;
use rustix::process::{Signal, kill_process_group};
use rustix::pty::{OpenptFlags, ioctl_tiocgptpeer, openpt, unlockpt};
use rustix::termios::{Winsize, tcsetwinsize};
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;
use tokio::sync::mpsc;
use tonic::Streaming;

use crate::children::{Child, Output};
use crate::lab::Lab;

/// Tells which kind of reply some bytes are.
type Label = fn(Vec<u8>) -> Reply;

/// The keeper's ends of the command's streams.
struct Streams {
    input: OwnedFd,
    outputs: Vec<(OwnedFd, Label)>,
}

/// Starts the command, and returns its output, which ends with its exit status.
pub(crate) fn run(
    lab: &Lab,
    node: NodeId,
    start: &ExecStart,
    inputs: Streaming<ExecInput>,
) -> Result<mpsc::Receiver<Reply>> {
    let mut command = command_for(start, lab.is_container(node))?;
    let streams = match start.terminal {
        Some(size) => attach_terminal(&mut command, size)?,
        None => attach_pipes(&mut command)?,
    };
    lab.placement(node, start.terminal.is_some())?.arrange(&mut command);
    let program = command.get_program().to_string_lossy().into_owned();
    let (replies, outgoing) = mpsc::channel(8);
    let child = match lab.spawn(node, command) {
        Ok(child) => child,
        Err(error) => {
            let is_missing = error
                .downcast_ref::<io::Error>()
                .is_some_and(|error| error.kind() == io::ErrorKind::NotFound);
            replies.try_send(Reply::Stderr(
                format!("cachebed: cannot run `{program}`: {error}\n").into(),
            ))?;
            replies.try_send(Reply::ExitStatus(if is_missing { 127 } else { 126 }))?;
            return Ok(outgoing);
        }
    };
    let outputs = streams
        .outputs
        .into_iter()
        .map(|(source, label)| Ok(forward(Output::new(source, &child)?, label, replies.clone())));
    let outputs = futures::future::join_all(outputs.collect::<io::Result<Vec<_>>>()?);
    let feeding = tokio::spawn(feed(
        inputs,
        cachebed_fabric::watch(streams.input, Interest::WRITABLE)?,
        child.clone(),
    ));
    tokio::spawn(async move {
        tokio::select! {
            (_, status) = futures::future::join(outputs, child.ended()) => drop(replies.send(Reply::ExitStatus(status)).await),
            () = replies.closed() => drop(kill_process_group(child.pid, Signal::KILL)),
        }
        feeding.abort();
    });
    Ok(outgoing)
}

fn command_for(start: &ExecStart, is_in_container: bool) -> Result<Command> {
    let (program, arguments) = start.command.split_first().context("no command was given")?;
    let mut command = Command::new(OsStr::from_bytes(program));
    command.args(arguments.iter().map(|argument| OsStr::from_bytes(argument)));
    for entry in &start.environment {
        let (name, value) = entry.split_at(
            entry
                .iter()
                .position(|byte| *byte == b'=')
                .context("an environment entry has no `=`")?,
        );
        if !is_in_container || name == b"TERM" {
            command.env(OsStr::from_bytes(name), OsStr::from_bytes(&value[1..]));
        }
    }
    let folder = Path::new(OsStr::from_bytes(&start.folder));
    if folder.is_dir() {
        command.current_dir(folder);
    }
    Ok(command)
}

fn attach_pipes(command: &mut Command) -> io::Result<Streams> {
    let ((stdin, input), (output, stdout), (errors, stderr)) =
        (io::pipe()?, io::pipe()?, io::pipe()?);
    command.stdin(stdin).stdout(stdout).stderr(stderr);
    Ok(Streams {
        input: input.into(),
        outputs: vec![(output.into(), Reply::Stdout), (errors.into(), Reply::Stderr)],
    })
}

fn attach_terminal(command: &mut Command, size: TerminalSize) -> io::Result<Streams> {
    let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
    let terminal = openpt(flags)?;
    unlockpt(&terminal)?;
    resize(&terminal, size)?;
    let inner = ioctl_tiocgptpeer(&terminal, flags)?;
    command.stdin(inner.try_clone()?).stdout(inner.try_clone()?).stderr(inner);
    Ok(Streams { input: terminal.try_clone()?, outputs: vec![(terminal, Reply::Stdout)] })
}

fn resize(terminal: &OwnedFd, size: TerminalSize) -> io::Result<()> {
    Ok(tcsetwinsize(
        terminal,
        Winsize {
            ws_row: size.rows as u16,
            ws_col: size.columns as u16,
            ws_xpixel: 0,
            ws_ypixel: 0,
        },
    )?)
}

async fn forward(mut output: Output, label: Label, replies: mpsc::Sender<Reply>) {
    while let Some(bytes) = output.next().await {
        let _ = replies.send(label(bytes)).await;
    }
    output.discard_rest();
}

async fn feed(mut inputs: Streaming<ExecInput>, stdin: AsyncFd<OwnedFd>, child: Child) {
    let mut stdin = Some(stdin);
    while let Ok(Some(ExecInput { kind: Some(input) })) = inputs.message().await {
        match (input, &stdin) {
            // A command need not read its input.
            (Input::Stdin(bytes), Some(open)) => drop(write_all(open, &bytes).await),
            (Input::Resize(size), Some(terminal)) => drop(resize(terminal.get_ref(), size)),
            (Input::CloseStdin(_), _) => stdin = None,
            (Input::Signal(number), _) => drop(
                Signal::from_named_raw(number).map(|signal| kill_process_group(child.pid, signal)),
            ),
            _ => {}
        }
    }
}

async fn write_all(sink: &AsyncFd<OwnedFd>, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        bytes = &bytes[sink
            .async_io(Interest::WRITABLE, |sink| Ok(rustix::io::write(sink, bytes)?))
            .await?..];
    }
    Ok(())
}
