//! Workloads, from the text of an experiment to the visits.

mod damage;
mod formats;
mod models;
mod public_traces;
mod replay;
mod samples;
mod sessions;
mod tables;

use std::path::Path;

use cachebed_spec::Experiment;
use cachebed_spec::tree::Setting;
use cachebed_spec::workload::Reading;
use cachebed_units::Seed;
use cachebed_workload::{Trace, TraceStats, Visit, Workload};

/// Clients are nodes 0 to 3, and origins 4 and 5.
const LAB: &str = "
nodes:
  users: { role: client, count: 4 }
  web: { role: origin, count: 2 }
  core: { role: router }
links:
  access: { between: [users, core] }
  servers: { between: [web, core] }
";

fn prepare_in(folder: &Path, keys: &str) -> Result<Workload, String> {
    let text = format!("{LAB}workload: {{ {keys} }}");
    Experiment::parse(&folder.join("lab.yaml"), &text, &[])
        .and_then(|experiment| Workload::prepare(&experiment.variants[0].plan))
        .map_err(|error| error.to_string())
}

/// Also checks what every stream promises.
fn visits_of(workload: &Workload, seed: u64) -> Vec<Visit> {
    let visits: Vec<_> = workload.visits(Seed(seed)).map(Result::unwrap).collect();
    assert!(visits.is_sorted_by_key(|visit| visit.at));
    assert!(visits.iter().all(|visit| visit.at.elapsed() < workload.length()));
    let mut objects = rustc_hash::FxHashMap::default();
    for visit in &visits {
        for wanted in visit.embedded.iter().map(|each| each.wanted).chain([visit.wanted]) {
            assert_eq!(*objects.entry(wanted.object).or_insert(wanted), wanted);
        }
    }
    visits
}

fn generate(keys: &str) -> Vec<Visit> {
    visits_of(&prepare_in(Path::new("."), keys).unwrap(), 1)
}

fn seconds(visit: &Visit) -> f64 {
    visit.at.elapsed().as_secs_f64()
}

/// Reads `content` as a trace, with the reading `keys`. Gives its figures and its requests as CSV.
fn read(content: impl AsRef<[u8]>, keys: &str) -> Result<(TraceStats, String), String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    let reading = Reading::read(&Setting::from_flag("test", &format!("{{ {keys} }}")).unwrap());
    let trace = reading.and_then(|reading| Trace::scan(&[file.path().into()], &reading));
    let trace = trace.map_err(|error| error.to_string())?;
    let (stats, mut csv) = (trace.stats(), Vec::new());
    trace.write_csv(&mut csv).unwrap();
    Ok((stats, String::from_utf8_lossy(&csv).into_owned()))
}

/// The requests that the sample of every format holds.
const CLEAN: &str = "\
time,client,url,size
1710410401,192.0.2.1,/index.html,1200
1710410402,192.0.2.2,/logo.png,15300
1710410403,192.0.2.1,/index.html,1200
";

#[track_caller]
fn assert_reads_as(content: impl AsRef<[u8]>, keys: &str, expected: &str) {
    let shown = content.as_ref().escape_ascii().to_string();
    let (stats, csv) = read(content, keys).unwrap_or_else(|error| panic!("{error}\n{shown}"));
    assert_eq!((&*csv, stats.malformed), (expected, 0), "{shown}");
}

#[track_caller]
fn assert_refused<T>(outcome: Result<T, String>, cause: &str) {
    let error = outcome.map(drop).expect_err(cause);
    assert!(error.contains(cause), "{error}");
}

/// Fails if `count` is more than four standard deviations from a Poisson variable's mean.
#[track_caller]
fn assert_count_near(count: usize, mean: f64) {
    assert!((count as f64 - mean).abs() <= 4.0 * mean.sqrt(), "{count} is far from {mean}");
}

/// The Kolmogorov-Smirnov test, at the 0.1% level.
#[track_caller]
fn assert_follows(samples: impl Iterator<Item = f64>, cdf: impl Fn(f64) -> f64) {
    let mut samples: Vec<_> = samples.collect();
    samples.sort_by(f64::total_cmp);
    let count = samples.len() as f64;
    let distances =
        samples.iter().zip(0..).map(|(x, below)| (cdf(*x) - f64::from(below) / count).abs());
    let distance = distances.fold(0.0, f64::max);
    assert!(count > 1000.0 && distance < 1.95 / count.sqrt(), "{distance} over {count} samples");
}
