//! `latency.hlog`, in HdrHistogram's interval log format.

use std::time::SystemTime;

use base64::prelude::{BASE64_STANDARD, Engine};
use cachebed_units::Span;
use hdrhistogram::serialization::V2DeflateSerializer;
use hdrhistogram::serialization::interval_log::{
    IntervalLogIterator, IntervalLogWriterBuilder, LogEntry,
};

use crate::Latencies;

const ABOUT: &str =
    "Request latency in microseconds of model time, by the interval in which requests ended";
/// The C library refuses a log without a version, and its older releases one above 1.2.
const VERSION: &str = "[Histogram log format version 1.2]";
const LEGEND: &str =
    "\"StartTimestamp\",\"Interval_Length\",\"Interval_Max\",\"Interval_Compressed_Histogram\"\n";

/// Each interval is given with its start, counted from `began`, and its length.
pub(crate) fn write(
    began: SystemTime,
    intervals: impl Iterator<Item = (Span, Span, Latencies)>,
) -> Vec<u8> {
    const INFALLIBLE: &str = "a vector takes any write";
    let (mut log, mut serializer) = (Vec::new(), V2DeflateSerializer::new());
    IntervalLogWriterBuilder::new()
        .add_comment(ABOUT)
        .add_comment(VERSION)
        .with_start_time(began)
        .with_base_time(began)
        .begin_log_with(&mut log, &mut serializer)
        .expect(INFALLIBLE);
    // The library has no call for the legend, so a second writer goes on after it.
    log.extend_from_slice(LEGEND.as_bytes());
    let mut writer = IntervalLogWriterBuilder::new()
        .begin_log_with(&mut log, &mut serializer)
        .expect(INFALLIBLE);
    for (start, length, latencies) in intervals {
        writer.write_histogram(&latencies.0, start.into(), length.into(), None).expect(INFALLIBLE);
    }
    log
}

/// Each interval's start as it is written, with its latencies.
pub(crate) fn read(log: &[u8]) -> Result<Vec<(Span, Latencies)>, String> {
    let mut intervals = Vec::new();
    for (line, number) in log.split_inclusive(|byte| *byte == b'\n').zip(1_u64..) {
        let damaged = || format!("line {number} is damaged or cut off");
        let entry = IntervalLogIterator::new(line).next().transpose().map_err(|_| damaged())?;
        if let Some(LogEntry::Interval(interval)) = entry {
            let encoded = BASE64_STANDARD.decode(interval.encoded_histogram()).ok();
            let latencies = encoded.and_then(|bytes| Latencies::decode(&bytes));
            intervals.push((interval.start_timestamp().into(), latencies.ok_or_else(damaged)?));
        }
    }
    Ok(intervals)
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    fn sample() -> Vec<u8> {
        let mut latencies = Latencies::default();
        latencies.extend(&[(1500, 3)]);
        let began = SystemTime::UNIX_EPOCH + Duration::from_secs(1_700_000_000);
        write(began, [(Span::from_secs(2), Span::from_secs(1), latencies)].into_iter())
    }

    #[test]
    fn the_header_has_the_version_the_times_and_the_legend_in_that_order() {
        let log = String::from_utf8(sample()).unwrap();
        let starts = [
            "#Request latency",
            "#[Histogram log format version 1.2]",
            "#[StartTime: 1700000000.000 ",
            "#[BaseTime: 1700000000.000 ",
            "\"StartTimestamp\",",
            "2.000,1.000,1500.000,HISTF",
        ];
        assert_eq!(log.lines().count(), starts.len());
        assert!(log.lines().zip(starts).all(|(line, start)| line.starts_with(start)), "{log}");
    }

    #[test]
    fn a_log_reads_back_and_damage_is_named_by_its_line() {
        let log = sample();
        let [(start, latencies)] = &read(&log).unwrap()[..] else { panic!("not one interval") };
        assert_eq!((*start, latencies.samples()), (Span::from_secs(2), vec![(1500, 3)]));
        assert_eq!(read(&log[..log.len() - 9]).unwrap_err(), "line 6 is damaged or cut off");
    }
}
