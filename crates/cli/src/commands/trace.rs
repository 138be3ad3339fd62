//! `cachebed trace`.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use anyhow::Result;
use cachebed_spec::Error;
use cachebed_spec::tree::{Setting, Value};
use cachebed_spec::workload::{DateOrder, Field, Format, Reading};
use cachebed_units::Span;
use cachebed_workload::TraceStats;
use clap::{Args, Subcommand};
use indicatif::{HumanBytes, HumanCount, HumanDuration};
use serde::de::DeserializeOwned;

use crate::output::{say, say_json, tell};

/// Describe a log of requests, or convert it to CSV
#[derive(Args)]
#[command(after_help = "Example:\n  cachebed trace stats access.log.1.gz access.log")]
pub(crate) struct Trace {
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// Count lines, requests, objects and clients; give the Zipf slope, sizes and hit ceiling
    #[command(after_help = "Example:\n  cachebed trace stats access.log.gz --json")]
    Stats {
        #[command(flatten)]
        input: Input,
        /// Print the figures as JSON
        #[arg(long)]
        json: bool,
    },
    /// Write the requests as CSV, in order of time
    #[command(after_help = "Example:\n  cachebed trace convert access.log.gz --out requests.csv")]
    Convert {
        #[command(flatten)]
        input: Input,
        /// Write to this new file, not to standard output
        #[arg(long, short, value_name = "FILE")]
        out: Option<PathBuf>,
    },
}

#[derive(Args)]
struct Input {
    /// Logs, plain or compressed with gzip or zstd
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// clf, squid, w3c, json, csv, tsv, time-id-size or oracle-general [default: by content]
    #[arg(long, value_parser = named::<Format>)]
    format: Option<Format>,
    /// The column or key that holds a field, as in url=path or size=3
    #[arg(long = "field", alias = "fields", value_name = "FIELD=NAME", value_parser = field_and_name)]
    fields: Vec<(Field, String)>,
    /// How to read 01/02/2024: day-first or month-first
    #[arg(long, value_name = "ORDER", value_parser = named::<DateOrder>)]
    dates: Option<DateOrder>,
    /// What a time that is a bare number counts, as in 1ms
    #[arg(long, alias = "time_unit", value_name = "DURATION", value_parser = time_unit)]
    time_unit: Option<Span>,
}

/// Reads a word as the experiment file would.
fn named<T: DeserializeOwned>(word: &str) -> Result<T, Error> {
    T::deserialize(&Setting::from_flag(word, "")?.holding(Value::Text(word.to_owned())))
}

fn field_and_name(text: &str) -> Result<(Field, String), Error> {
    let (field, name) = text.split_once('=').ok_or_else(|| Error::new("write FIELD=NAME"))?;
    Ok((named(field)?, name.to_owned()))
}

fn time_unit(text: &str) -> Result<Span, Error> {
    Some(named(text)?)
        .filter(|unit: &Span| !unit.is_zero())
        .ok_or_else(|| Error::new("must be above zero"))
}

impl Trace {
    pub fn execute(self) -> Result<()> {
        match self.action {
            Action::Stats { input, json: true } => Ok(say_json(&input.scan()?.stats())?),
            Action::Stats { input, json: false } => Ok(say(describe(&input.scan()?.stats()))?),
            Action::Convert { input, out: Some(path) } if path.as_os_str() != "-" => {
                convert_to_file(input, &path)
            }
            Action::Convert { input, .. } => match input.scan()?.write_csv(io::stdout()) {
                Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(blame(error)),
                _ => Ok(()),
            },
        }
    }
}

impl Input {
    fn scan(self) -> Result<cachebed_workload::Trace, Error> {
        let Self { files, format, fields, dates, time_unit } = self;
        let reading = Reading { format, fields: fields.into_iter().collect(), dates, time_unit };
        let trace = cachebed_workload::Trace::scan(&files, &reading)?;
        trace.notes().iter().for_each(|note| tell(format!("note: {note}")));
        Ok(trace)
    }
}

/// Never overwrites, as a slip could name the log itself.
fn convert_to_file(input: Input, path: &Path) -> Result<()> {
    let trace = input.scan()?;
    let file = File::create_new(path)
        .map_err(|error| Error::new(format!("cannot create {}: {error}", path.display())))?;
    // Half a trace would pass for a whole one.
    trace.write_csv(file).inspect_err(|_| drop(fs::remove_file(path))).map_err(blame)
}

/// Tells a fault of the input from one of the machine, for the exit status.
fn blame(error: io::Error) -> anyhow::Error {
    error.downcast::<Error>().map_or_else(Into::into, Into::into)
}

fn describe(stats: &TraceStats) -> String {
    let count = |number| HumanCount(number).to_string();
    let mut rows = vec![("format".to_owned(), stats.format.clone())];
    let mut row = |name: &str, value: String| rows.push((name.to_owned(), value));
    row("lines", count(stats.lines));
    row("  malformed", count(stats.malformed));
    for (reason, lines) in &stats.skipped {
        row(&format!("  {}", reason.replace('_', " ")), count(*lines));
    }
    row("requests", count(stats.requests));
    row("  uncacheable", count(stats.uncacheable_requests));
    row("  stepping back in time", count(stats.backward_steps));
    row("objects", count(stats.objects));
    row("  requested once", count(stats.one_timers));
    row("clients", count(stats.clients));
    if let Some(seconds) = stats.duration_s {
        row(
            "duration",
            format!("{seconds:.1} s ({})", HumanDuration(Span::from_secs_f64(seconds).into())),
        );
    }
    if let Some(sizes) = &stats.sizes {
        let [p50, mean, p99, max, total, requested] =
            [sizes.p50, sizes.mean as u64, sizes.p99, sizes.max, sizes.total, sizes.requested]
                .map(HumanBytes);
        row("object size", format!("median {p50}, mean {mean}, p99 {p99}, largest {max}"));
        row("bytes", format!("{total} in all objects, {requested} requested"));
    }
    let figure = |figure: Option<f64>, decimals| {
        figure.map_or("-".into(), |figure| format!("{figure:.decimals$}"))
    };
    row("Zipf slope", figure(stats.zipf_alpha, 2));
    row("hit ceiling", figure(stats.hit_ceiling, 4));
    row("byte hit ceiling", figure(stats.byte_hit_ceiling, 4));
    rows.iter().map(|(name, value)| format!("{name:25}{value}")).collect::<Vec<_>>().join("\n")
}
