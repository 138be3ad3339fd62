//! `cachebed exec` and `cachebed shell`.

use std::ffi::OsString;
use std::io::{self, IsTerminal, Read, Write};
use std::os::unix::ffi::OsStringExt;

use anyhow::{Result, bail};
use cachebed_controller::live::connect;
use cachebed_rpc::lab::v1::exec_input::Kind as Input;
use cachebed_rpc::lab::v1::exec_output::Kind as Output;
use cachebed_rpc::lab::v1::{ExecInput, ExecStart, TerminalSize};
use clap::Args;
use rustix::termios::{OptionalActions, Termios, tcgetattr, tcgetwinsize, tcsetattr};
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::mpsc;
use tokio_stream::StreamExt;
use tokio_stream::wrappers::ReceiverStream;

use super::{current_folder, refusal};
use crate::exit::Exit;
use crate::signals::block_on;

/// What a shell reports for a command that SIGPIPE ended.
const BROKEN_PIPE: Exit = Exit(128 + 13);

/// Run a command on a node of a live lab; its streams and exit status pass through
#[derive(Args)]
#[command(after_help = "Example:\n  cachebed exec demo a -- iperf3 -c b")]
pub(crate) struct Exec {
    lab: String,
    node: String,
    /// Give the command a terminal
    #[arg(short, long)]
    tty: bool,
    /// The program and its arguments; no shell is involved
    #[arg(required = true, trailing_var_arg = true)]
    command: Vec<OsString>,
}

/// Open a shell on a node of a live lab
#[derive(Args)]
#[command(after_help = "Example:\n  cachebed shell demo a")]
pub(crate) struct Shell {
    lab: String,
    node: String,
}

impl Shell {
    pub fn execute(self) -> Result<Exit> {
        // The node decides: a container has its own environment, and may lack the user's shell.
        let command = ["sh", "-c", "exec \"${SHELL:-sh}\""].map(OsString::from).to_vec();
        Exec { lab: self.lab, node: self.node, tty: io::stdin().is_terminal(), command }.execute()
    }
}

impl Exec {
    pub fn execute(self) -> Result<Exit> {
        let start = ExecStart {
            node: self.node,
            command: self.command.into_iter().map(OsString::into_vec).collect(),
            environment: std::env::vars_os()
                .map(|(name, value)| [name.into_vec(), value.into_vec()].join(&b'='))
                .collect(),
            folder: current_folder(),
            terminal: self.tty.then(terminal_size),
        };
        block_on(async {
            let (inputs, outgoing) = mpsc::channel(8);
            let outgoing =
                tokio_stream::once(Input::Start(start)).chain(ReceiverStream::new(outgoing));
            let outputs = connect(&self.lab)
                .await?
                .exec(outgoing.map(|kind| ExecInput { kind: Some(kind) }))
                .await;
            let mut outputs = outputs.map_err(refusal)?.into_inner();
            let _raw = self.tty.then(RawMode::enter);
            forward_signals(&inputs)?;
            std::thread::spawn(move || forward_stdin(&inputs));
            while let Some(output) = outputs.message().await.map_err(refusal)? {
                let written = match output.kind {
                    Some(Output::Stdout(bytes)) => {
                        io::stdout().write_all(&bytes).and_then(|()| io::stdout().flush())
                    }
                    Some(Output::Stderr(bytes)) => io::stderr().write_all(&bytes),
                    Some(Output::ExitStatus(status)) => return Ok(Exit(status as u8)),
                    None => Ok(()),
                };
                match written {
                    Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {
                        return Ok(BROKEN_PIPE);
                    }
                    written => written?,
                }
            }
            bail!("the lab went down before the command ended")
        })
    }
}

fn terminal_size() -> TerminalSize {
    tcgetwinsize(io::stdin()).map_or(TerminalSize { rows: 24, columns: 80 }, |size| TerminalSize {
        rows: size.ws_row.into(),
        columns: size.ws_col.into(),
    })
}

fn forward_signals(inputs: &mpsc::Sender<Input>) -> io::Result<()> {
    for kind in [SignalKind::interrupt(), SignalKind::terminate(), SignalKind::window_change()] {
        let (mut signals, inputs) = (signal(kind)?, inputs.clone());
        tokio::spawn(async move {
            while signals.recv().await.is_some() {
                let is_resize = kind == SignalKind::window_change();
                let _ = inputs
                    .send(if is_resize {
                        Input::Resize(terminal_size())
                    } else {
                        Input::Signal(kind.as_raw_value())
                    })
                    .await;
            }
        });
    }
    Ok(())
}

fn forward_stdin(inputs: &mpsc::Sender<Input>) {
    // A background job that reads its terminal is stopped, and the command may not even want input.
    let is_background = rustix::termios::tcgetpgrp(io::stdin())
        .is_ok_and(|foreground| foreground != rustix::process::getpgrp());
    let mut buffer = [0; 16_384];
    while !is_background && let Ok(count @ 1..) = io::stdin().read(&mut buffer) {
        if inputs.blocking_send(Input::Stdin(buffer[..count].to_vec())).is_err() {
            return;
        }
    }
    let _ = inputs.blocking_send(Input::CloseStdin(true));
}

/// Passes every key on to the node's terminal, until dropped.
struct RawMode(Termios);

impl RawMode {
    fn enter() -> Option<Self> {
        let before = tcgetattr(io::stdin()).ok()?;
        let mut raw = before.clone();
        raw.make_raw();
        tcsetattr(io::stdin(), OptionalActions::Now, &raw).ok().map(|()| Self(before))
    }
}

impl Drop for RawMode {
    fn drop(&mut self) {
        let _ = tcsetattr(io::stdin(), OptionalActions::Now, &self.0);
    }
}
