//! `expect` lines.

use serde_json::json;

use crate::{SITES, parse};

#[test]
fn expectations_compare_figures_with_numbers_words_and_figures() {
    let summary = json!({ "errors": 0, "requests": 9, "hit_ratio": 0.4, "latency_ms": { "p99": 80.5 }, "status": "complete" });
    let judge = |line: &str| {
        let experiment = parse(&format!("{SITES}expect: [{line}]"), &[])?;
        experiment.variants[0].plan.expect[0]
            .judge(&summary)
            .map(|finding| finding.holds)
            .map_err(|error| error.to_string())
    };
    for line in [
        "errors == 0",
        "latency_ms.p99<=80.5",
        "latency_ms.p99 < 0.1s",
        "hit_ratio > 30%",
        "status != failed",
        "errors < requests",
    ] {
        assert_eq!(judge(line), Ok(true), "{line}");
    }
    assert_eq!(judge("latency_ms.p99 < 80.5"), Ok(false));
    assert!(judge("latency_ms.p98 < 1").unwrap_err().contains("did you mean `latency_ms.p99`?"));
}
