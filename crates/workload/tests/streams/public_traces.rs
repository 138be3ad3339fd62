//! Real logs, against answers that were worked out separately.

use std::path::PathBuf;

use cachebed_workload::{Trace, TraceStats};

use crate::{prepare_in, visits_of};

fn traces() -> PathBuf {
    PathBuf::from(std::env::var("CACHEBED_DATA").expect("CACHEBED_DATA names the data folder"))
        .join("traces")
}

fn stats(name: &str) -> TraceStats {
    Trace::scan(&[traces().join(name)], &Default::default()).unwrap().stats()
}

#[test]
#[ignore = "needs the public traces in the folder named by CACHEBED_DATA"]
fn web_logs_have_their_known_counts_and_ceilings() {
    for (name, counts, ceiling) in [
        ("nasa-aug95-20k.log", [20_000, 19_520, 1_518, 1_637], 0.9216),
        ("calgary-nov94.log", [41_235, 37_969, 1_349, 2], 0.9645),
        ("elastic-apache.log", [10_000, 9_581, 1_387, 1_691], 0.7447),
    ] {
        let stats = stats(name);
        assert_eq!([stats.lines, stats.requests, stats.objects, stats.clients], counts, "{name}");
        assert!((stats.hit_ceiling.unwrap() - ceiling).abs() < 0.000_05, "{name}");
        for keys in ["", "pages: true, rate: 1000/s"] {
            let visits =
                visits_of(&prepare_in(&traces(), &format!("file: {name}, {keys}")).unwrap(), 1);
            let requests: usize = visits.iter().map(|visit| 1 + visit.embedded.len()).sum();
            assert_eq!(requests as u64, stats.requests, "{name}");
        }
    }
}

#[test]
#[ignore = "needs the public traces in the folder named by CACHEBED_DATA"]
fn other_logs_are_detected_and_only_their_bad_lines_are_malformed() {
    for (name, format, malformed) in [
        ("nasa-aug95-broken.log", "clf", 89),
        ("linuc2.log", "squid", 0),
        ("netdata-synthetic.log", "squid", 16),
        ("iis10-netdata.log", "w3c", 0),
        ("cloudfront.log", "w3c", 0),
        ("caddy.log", "json", 0),
        ("nginx.log", "json", 0),
        ("webcachesim-test.tr", "time-id-size", 0),
    ] {
        let stats = stats(name);
        assert_eq!((&*stats.format, stats.malformed), (format, malformed), "{name}");
    }
    assert_eq!(stats("webcachesim-test.tr").objects, 960);
    for stats in ["cloudPhysicsIO.csv", "cloudPhysicsIO.oracleGeneral.bin"].map(stats) {
        assert_eq!(
            (stats.requests, stats.objects, stats.duration_s),
            (113_872, 48_974, Some(7200.0))
        );
    }
}
