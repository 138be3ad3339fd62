//! `cachebed capture`.

use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use cachebed_controller::live::connect;
use cachebed_rpc::lab::v1::{CaptureRequest, CapturedFrame};
use cachebed_spec::Error;
use cachebed_units::Span;
use clap::Args;

use super::refusal;
use crate::output::tell;
use crate::signals::{self, block_on};

/// Record both directions of a live lab's link as pcap, until Ctrl-C or a limit
#[derive(Args)]
#[command(
    after_help = "Examples:\n  cachebed capture demo backbone -w backbone.pcap --duration 10s\n  cachebed capture demo backbone | tshark -r -"
)]
pub(crate) struct Capture {
    lab: String,
    link: String,
    /// The file to write [default: standard output]
    #[arg(short = 'w', long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Stop after this many frames
    #[arg(short, long)]
    count: Option<usize>,
    /// Stop after this long, such as 10s
    #[arg(long)]
    duration: Option<Span>,
}

impl Capture {
    pub fn execute(self) -> Result<()> {
        let interrupt = signals::interrupt()?;
        let captured = block_on(async {
            let batches =
                connect(&self.lab).await?.capture(CaptureRequest { link: self.link.clone() }).await;
            let (mut batches, mut pcap) = (batches.map_err(refusal)?.into_inner(), self.open()?);
            let (mut written, mut missed, most) = (0, 0, self.count.unwrap_or(usize::MAX));
            tell(format!("capturing on {}", self.link));
            let copy = async {
                while written < most
                    && let Some(batch) = batches.message().await.map_err(refusal)?
                {
                    for frame in batch.frames.iter().take(most - written) {
                        write_frame(&mut pcap, frame)?;
                        written += 1;
                    }
                    missed += batch.missed;
                    pcap.flush()?;
                }
                anyhow::Ok(())
            };
            let limit = self.duration.map_or(Duration::MAX, Duration::from);
            let copied = interrupt.run_until_cancelled(tokio::time::timeout(limit, copy)).await;
            tell(format!("{written} frames captured, {missed} missed"));
            copied.and_then(Result::ok).unwrap_or(Ok(()))
        });
        // The reader of a pipe may have seen enough.
        let is_broken_pipe = |error: &anyhow::Error| {
            error
                .downcast_ref::<io::Error>()
                .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
        };
        captured.or_else(|error| if is_broken_pipe(&error) { Ok(()) } else { Err(error) })
    }

    fn open(&self) -> Result<impl Write> {
        const NANOSECOND_PCAP: u32 = 0xa1b2_3c4d;
        const VERSION_2_4: u32 = 2 | 4 << 16;
        const LONGEST_FRAME: u32 = 262_144;
        const ETHERNET: u32 = 1;
        let sink: Box<dyn Write> = match self.out.as_ref().filter(|path| path.as_os_str() != "-") {
            Some(path) => Box::new(File::create(path).map_err(|error| {
                Error::new(format!("cannot write {}: {error}", path.display()))
            })?),
            None if io::stdout().is_terminal() => {
                return Err(
                    Error::new("pcap is not text; give -w FILE, or pipe it to a reader").into()
                );
            }
            None => Box::new(io::stdout()),
        };
        let mut pcap = BufWriter::new(sink);
        pcap.write_all(
            [NANOSECOND_PCAP, VERSION_2_4, 0, 0, LONGEST_FRAME, ETHERNET]
                .map(u32::to_le_bytes)
                .as_flattened(),
        )?;
        pcap.flush()?;
        Ok(pcap)
    }
}

fn write_frame(pcap: &mut impl Write, frame: &CapturedFrame) -> io::Result<()> {
    let (time, length) = (Duration::from_nanos(frame.unix_ns), frame.data.len() as u32);
    pcap.write_all(
        [time.as_secs() as u32, time.subsec_nanos(), length, length]
            .map(u32::to_le_bytes)
            .as_flattened(),
    )?;
    pcap.write_all(&frame.data)
}
