//! From a trace's requests to the lab's visits.

use std::fs;

use cachebed_units::{Seed, Span};
use cachebed_workload::{Visit, Workload};
use tempfile::TempDir;

use crate::samples::gzip;
use crate::{assert_follows, assert_refused, prepare_in, seconds, visits_of};

/// Objects are numbered as they first appear. The fifth line is out of order.
const LOG: &str = "\
time,client,url,size
100,192.0.2.1,/,10
101,192.0.2.1,/a.gif,20
102,198.51.100.1,/a.gif,25
130,192.0.2.1,/b.gif,
104,192.0.2.1,/c.css?v=2,30
1000,192.0.2.77,/cgi-bin/d,40
";

fn folder_with(log: &str) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("log"), log).unwrap();
    folder
}

fn prepare(log: &str, keys: &str) -> Result<(Workload, Vec<Visit>), String> {
    let folder = folder_with(log);
    let workload = prepare_in(folder.path(), &format!("kind: trace, file: log, {keys}"))?;
    let visits = visits_of(&workload, 1);
    Ok((workload, visits))
}

fn each<T>(log: &str, keys: &str, part: impl Fn(&Visit) -> T) -> Vec<T> {
    prepare(log, keys).unwrap().1.iter().map(part).collect()
}

fn numbered_rows(times: impl Iterator<Item = u32>) -> String {
    format!("time,id\n{}", times.map(|time| format!("{time},{}\n", time % 7)).collect::<String>())
}

#[test]
fn times_are_recorded_sped_up_capped_windowed_or_new() {
    for (keys, times) in [
        ("", &[0.0, 1.0, 2.0, 4.0, 30.0, 900.0][..]),
        ("speed: 10", &[0.0, 0.1, 0.2, 0.4, 3.0, 90.0]),
        ("max_gap: 6s, speed: 2", &[0.0, 0.5, 1.0, 2.0, 5.0, 8.0]),
        ("from: 2s, to: 15min", &[0.0, 2.0, 28.0]),
        ("from: 1s, limit: 2", &[0.0, 1.0]),
        ("warmup: 1s, duration: 3s", &[0.0, 1.0, 2.0]),
        ("rate: 4/s", &[0.0, 0.25, 0.5, 0.75, 1.0, 1.25]),
    ] {
        assert_eq!(each(LOG, keys, seconds), times, "{keys}");
    }
    assert_eq!(prepare(LOG, "rate: 4/s, warmup: 1s").unwrap().0.length(), Span::from_millis(1500));
}

#[test]
fn poisson_re_timing_replays_every_request_with_exponential_gaps() {
    let times = each(&numbered_rows(0..5000), "rate: 100/s, arrivals: poisson", seconds);
    assert_eq!(times.len(), 5000);
    assert_follows(times.windows(2).map(|pair| pair[1] - pair[0]), |gap| {
        1.0 - (-100.0 * gap).exp()
    });
}

#[test]
fn an_object_has_its_largest_logged_size_and_its_urls_cacheability() {
    assert_eq!(each(LOG, "default_size: 7B", |visit| visit.wanted.size.0), [10, 25, 25, 30, 7, 40]);
    let uncacheable = |keys| each(LOG, keys, |visit| u8::from(!visit.wanted.cacheable));
    assert_eq!(uncacheable(""), [0, 0, 0, 1, 0, 1]);
    assert_eq!(uncacheable("uncacheable: []"), [0; 6]);
    assert_eq!(uncacheable("uncacheable: /a"), [0, 1, 1, 0, 0, 0]);
}

#[test]
fn clients_are_mapped_by_hash_by_subnet_or_in_turn() {
    let rows = (0..400).map(|row| format!("{row},10.0.{}.{},/\n", row % 200 / 10, row % 10));
    let log = format!("time,client,url\n{}", rows.collect::<String>());
    let clients = |keys| each(&log, keys, |visit| visit.client.0);
    let keeps_subnets_whole =
        |clients: &[u32]| clients.chunks(10).all(|subnet| subnet == [subnet[0]; 10]);
    let (by_hash, by_subnet) = (clients(""), clients("clients: subnet"));
    assert_eq!(by_hash[..200], by_hash[200..]);
    assert!(keeps_subnets_whole(&by_subnet) && !keeps_subnets_whole(&by_hash));
    assert!((0..4).all(|client| by_hash.contains(&client) && by_subnet.contains(&client)));
    assert_eq!(clients("clients: round-robin")[..6], [0, 1, 2, 3, 0, 1]);
    assert_eq!(each(&numbered_rows(0..5), "", |visit| visit.client.0), [0, 1, 2, 3, 0]);
}

#[test]
fn origins_are_mapped_by_host_or_by_object() {
    let log = "time,url\n1,http://a.example/1\n2,http://a.example/2\n3,http://b.example/1\n";
    assert_eq!(each(log, "", |visit| visit.wanted.origin.0), [4, 4, 5]);
    assert_eq!(each(log, "origins: object", |visit| visit.wanted.origin.0), [4, 5, 4]);
}

#[test]
fn a_page_is_html_with_what_its_client_soon_fetches() {
    let gaps = |keys| {
        each(LOG, keys, |visit| {
            visit.embedded.iter().map(|each| each.gap.as_millis_f64()).collect::<Vec<_>>()
        })
    };
    assert_eq!(gaps("pages: true, speed: 10"), [vec![100.0, 400.0], vec![], vec![], vec![]]);
    assert_eq!(gaps("pages: true, page_window: 30s, rate: 1/s"), [vec![0.0; 3], vec![], vec![]]);
}

#[test]
fn several_files_are_merged_by_time() {
    let folder = folder_with("4 a 1\n6 a 1\n");
    for (name, content) in
        [("older", "1 b 1\n2 a 1\n"), ("beside", "time,id\n3,c\n5,c\n"), ("empty", "")]
    {
        fs::write(folder.path().join(name), content).unwrap();
    }
    fs::write(folder.path().join("empty.gz"), gzip("")).unwrap();
    let files = "file: [log, older, empty, empty.gz, beside]";
    let visits = visits_of(&prepare_in(folder.path(), files).unwrap(), 1);
    let objects: Vec<_> =
        visits.iter().map(|visit| (seconds(visit) as u32, visit.wanted.object.0)).collect();
    assert_eq!(objects, [(0, 1), (1, 0), (2, 2), (3, 0), (4, 2), (5, 0)]);
}

#[test]
fn a_trace_too_disordered_to_sort_can_only_be_re_timed() {
    let newest_first = numbered_rows((100_000..240_000).rev());
    assert_refused(prepare(&newest_first, ""), "sort the trace by time");
    assert_eq!(each(&newest_first, "rate: 1/s", seconds).len(), 140_000);
}

#[test]
fn a_log_may_grow_during_a_run_but_not_change() {
    let folder = folder_with(LOG);
    let workload = prepare_in(folder.path(), "file: log").unwrap();
    let before = visits_of(&workload, 1);
    fs::write(folder.path().join("log"), format!("{LOG}2000,new,/new,1\n")).unwrap();
    assert_eq!(visits_of(&workload, 1), before);
    assert_eq!(visits_of(&prepare_in(folder.path(), "file: log").unwrap(), 1).len(), 7);
    fs::write(folder.path().join("log"), LOG.replace("b.gif", "other.gif")).unwrap();
    let errors: Vec<_> = workload.visits(Seed(1)).filter_map(Result::err).collect();
    assert!(matches!(&errors[..], [error] if error.to_string().contains("has changed")));
}

#[test]
fn notes_tell_what_the_replay_left_out_or_made_up() {
    let (workload, _) =
        prepare(&format!("{LOG}noise\n1001,x,/big,5000000000,more\n"), "duration: 1h").unwrap();
    let notes = workload.notes().join("\n");
    for note in [
        "first line 8",
        "more fields than the header",
        "given 8KiB: 1",
        "cut down to 4GiB: 1",
        "is idle",
    ] {
        assert!(notes.contains(note), "{notes}");
    }
    let (one_client, _) = prepare("time,client,url,size\n1,a,/,1\n", "").unwrap();
    assert!(one_client.notes()[0].contains("`clients: round-robin`"));
}

#[test]
fn a_size_that_could_be_thousands_is_noted() {
    let log = "time\tid\tsize\n0,5\ta\t5.000\n1,5\tb\t1.200\n2,5\tc\t1200.000\n";
    let (workload, visits) = prepare(log, "").unwrap();
    let sizes: Vec<_> = visits.iter().map(|visit| visit.wanted.size.0).collect();
    assert_eq!(sizes, [5, 1200, 1200]);
    assert!(workload.notes()[0].contains("like `5.000`, which is read as 5: 1;"));
}

#[test]
fn the_digest_is_that_of_the_file() {
    let (workload, _) = prepare("1 a 1\n", "").unwrap();
    assert_eq!(
        workload.trace_sha256().unwrap(),
        "fff4dd914f6f3aee3ed02d49f20adf4fe74e9b995473915992443ddb3b468463"
    );
}

#[test]
fn bad_replays_are_refused_with_the_cause() {
    for (log, keys, cause) in [
        (LOG, "speed: 2, rate: 1/s", "has no effect with `rate`"),
        (LOG, "speed: 0", "must lie between"),
        (LOG, "arrivals: poisson", "without a `rate`"),
        (LOG, "page_window: 1s", "without `pages: true`"),
        (LOG, "uncacheable: 5%", "list the texts"),
        (LOG, "from: 1h", "the trace spans 15min"),
        (LOG, "warmup: 1h", "nothing would be measured"),
        ("url\n/a\n", "", "has no times; give a `rate`"),
        ("1 a 1\n", "clients: subnet", "names no clients"),
        ("url,status\n/a,404\n", "", "no GET requests"),
    ] {
        assert_refused(prepare(log, keys), cause);
    }
    assert_refused(
        prepare_in(folder_with("").path(), "file: absent"),
        "lab.yaml:9: workload.file: cannot read",
    );
}
