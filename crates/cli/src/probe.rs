//! A small ping and iperf, so that `doctor`, the tests and the benchmarks need neither installed.
//! It talks only to addresses inside a lab.

use std::io::{Read, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream, ToSocketAddrs, UdpSocket};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use cachebed_units::{NodeId, Span};
use clap::{Args, Subcommand};
use rustix::net::sockopt;
use serde_json::json;

use crate::output::say;

pub(crate) const COMMAND: &str = "__probe";
const PORT: u16 = 7007;
/// Datagrams to this port are never read.
const SINK_PORT: u16 = 7009;
/// A datagram's number and sending time, which are all that is echoed.
const HEADER: usize = 16;

#[derive(Subcommand)]
pub(crate) enum Probe {
    /// Answer the others
    Serve,
    Echo(Echo),
    Stream(Stream),
    /// Send Ethernet's smallest frames as fast as possible
    Flood {
        host: String,
        #[arg(long, default_value = "2s")]
        time: Span,
    },
}

/// Send a train of datagrams, and list the replies in order of arrival
#[derive(Args)]
pub(crate) struct Echo {
    host: String,
    #[arg(long, default_value = "20")]
    count: u32,
    #[arg(long, default_value = "10ms")]
    gap: Span,
    /// Of each Ethernet frame
    #[arg(long, default_value = "60")]
    size: usize,
    /// How long to wait after the last is sent
    #[arg(long, default_value = "1s")]
    wait: Span,
}

/// Measure one TCP flow's goodput at its receiver
#[derive(Args)]
pub(crate) struct Stream {
    host: String,
    /// The start, which is not counted
    #[arg(long, default_value = "1s")]
    skip: Span,
    #[arg(long, default_value = "2s")]
    time: Span,
}

impl Probe {
    pub fn execute(self) -> Result<()> {
        match self {
            Self::Serve => serve(),
            Self::Echo(echo) => echo.execute(),
            Self::Stream(stream) => stream.execute(),
            Self::Flood { host, time } => flood(&host, time),
        }
    }
}

fn locate(host: &str) -> Result<SocketAddr> {
    let in_lab = |address: &SocketAddr| matches!(address, SocketAddr::V4(address) if NodeId::at(*address.ip()).is_some());
    (host, PORT)
        .to_socket_addrs()?
        .find(in_lab)
        .with_context(|| format!("`{host}` is not in a lab"))
}

fn roomy_socket(port: u16) -> Result<UdpSocket> {
    let socket = UdpSocket::bind((Ipv4Addr::UNSPECIFIED, port))?;
    sockopt::set_socket_recv_buffer_size(&socket, 16 << 20)?;
    Ok(socket)
}

fn serve() -> Result<()> {
    let (socket, listener) =
        (roomy_socket(PORT)?, TcpListener::bind((Ipv4Addr::UNSPECIFIED, PORT))?);
    thread::spawn(move || {
        listener.incoming().flatten().for_each(|flow| drop(thread::spawn(|| absorb(flow))))
    });
    let _sink = UdpSocket::bind((Ipv4Addr::UNSPECIFIED, SINK_PORT))?;
    say("listening")?;
    let mut header = [0; HEADER];
    loop {
        let (_, from) = socket.recv_from(&mut header)?;
        socket.send_to(&header, from)?;
    }
}

fn flood(host: &str, time: Span) -> Result<()> {
    let (socket, began) = (roomy_socket(0)?, Instant::now());
    socket.connect((locate(host)?.ip(), SINK_PORT))?;
    while began.elapsed() < Duration::from(time) {
        socket.send(&[0; 18])?;
    }
    Ok(())
}

/// Reads for as long as the sender asked, and answers with the rate.
fn absorb(mut flow: TcpStream) -> std::io::Result<()> {
    let mut request = [[0; 8]; 2];
    flow.read_exact(request.as_flattened_mut())?;
    let [skip, time] = request.map(|nanos| Duration::from_nanos(u64::from_le_bytes(nanos)));
    let (began, mut buffer) = (Instant::now(), vec![0; 1 << 20]);
    let mut read_until = |end: Duration| -> std::io::Result<(usize, Duration)> {
        let mut bytes = 0;
        while began.elapsed() < end {
            bytes += Some(flow.read(&mut buffer)?)
                .filter(|count| *count > 0)
                .ok_or(std::io::ErrorKind::UnexpectedEof)?;
        }
        Ok((bytes, began.elapsed()))
    };
    let ((_, start), (bytes, end)) = (read_until(skip)?, read_until(skip + time)?);
    flow.write_all(&(bytes as f64 * 8e-6 / (end - start).as_secs_f64()).to_le_bytes())?;
    std::io::copy(&mut flow, &mut std::io::sink()).map(drop)
}

impl Echo {
    fn execute(self) -> Result<()> {
        const OVERHEAD: usize = 14 + 20 + 8;
        let (socket, began, has_sent_all) =
            (roomy_socket(0)?, Instant::now(), AtomicBool::new(false));
        socket.connect(locate(&self.host)?)?;
        socket.set_read_timeout(Some(self.wait.into()))?;
        let send = || {
            let mut datagram = vec![0; self.size.saturating_sub(OVERHEAD).max(HEADER)];
            for number in 0..u64::from(self.count) {
                thread::sleep(Duration::from(self.gap * number).saturating_sub(began.elapsed()));
                datagram[..HEADER].copy_from_slice(
                    [number, Span::from(began.elapsed()).as_nanos()]
                        .map(u64::to_le_bytes)
                        .as_flattened(),
                );
                // One that cannot be sent shows as a missing reply.
                let _ = socket.send(&datagram);
            }
            has_sent_all.store(true, Ordering::Relaxed);
        };
        let (mut replies, mut header) = (Vec::new(), [[0; 8]; 2]);
        thread::scope(|scope| {
            scope.spawn(send);
            while replies.len() < self.count as usize {
                let is_last_wait = has_sent_all.load(Ordering::Relaxed);
                match socket.recv(header.as_flattened_mut()) {
                    Ok(_) => {
                        replies.push((header.map(u64::from_le_bytes), Span::from(began.elapsed())))
                    }
                    Err(_) if is_last_wait => break,
                    Err(_) => {}
                }
            }
        });
        let replies = replies.into_iter().map(|([number, sent], arrived)| {
            json!({ "number": number, "round_trip_ms": (arrived - Span::from_nanos(sent)).as_millis_f64() })
        });
        Ok(say(json!({ "replies": replies.collect::<Vec<_>>() }))?)
    }
}

impl Stream {
    fn execute(self) -> Result<()> {
        let patience = Duration::from(self.skip + self.time) + Duration::from_secs(30);
        let mut flow = TcpStream::connect_timeout(&locate(&self.host)?, patience)?;
        flow.set_read_timeout(Some(patience))?;
        // What is unsent when the probe ends must not go on filling the link.
        sockopt::set_socket_linger(&flow, Some(Duration::ZERO))?;
        flow.write_all(
            [self.skip, self.time].map(|span| span.as_nanos().to_le_bytes()).as_flattened(),
        )?;
        let mut source = flow.try_clone()?;
        thread::spawn(move || while source.write_all(&[0; 1 << 18]).is_ok() {});
        let mut rate = [0; 8];
        flow.read_exact(&mut rate).context("the receiver did not answer")?;
        Ok(say(
            json!({ "mbit_per_s": f64::from_le_bytes(rate), "congestion_control": sockopt::tcp_congestion(&flow)? }),
        )?)
    }
}
