use std::fs;
use std::path::Path;

use cachebed_metrics::{FORMAT, Manifest, ResultsFolder, TrialRecord, TrialSummary};

#[test]
fn a_trial_with_a_damaged_file_is_not_taken_up() {
    let path =
        Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("resume-{}", std::process::id()));
    let manifest = Manifest { format: FORMAT, ..Manifest::default() };
    let mut folder = ResultsFolder::create(&path, &manifest, "").unwrap();
    // Each trial is named after the file that it is to lose.
    let files = ["nodes.json", "sites.json", "links.json", "timeseries.json", "latency.hlog"];
    for id in files.into_iter().chain(["whole"]) {
        let summary = TrialSummary { id: id.into(), ..TrialSummary::default() };
        folder.add_trial(&TrialRecord { summary, ..TrialRecord::default() }).unwrap();
    }
    drop(folder);
    for file in files {
        fs::write(path.join("trials").join(file).join(file), "[{").unwrap();
    }
    let resumed = ResultsFolder::resume(&path, &manifest, "").unwrap();
    fs::remove_dir_all(&path).unwrap();
    let ids: Vec<_> = resumed.summary().trials.iter().map(|trial| trial.id.as_str()).collect();
    assert_eq!(ids, ["whole"]);
}
