//! Lines read and visits made per second, on one thread. Each figure is the best of three runs.

use std::fs::{self, File};
use std::hint::black_box;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::time::Instant;

use cachebed_spec::Experiment;
use cachebed_units::Seed;
use cachebed_workload::{Trace, Visit, Workload};
use flate2::Compression;
use flate2::write::GzEncoder;
use ruzstd::encoding::{CompressionLevel, compress};

const LAB: &str = "
nodes: { users: { role: client, count: 2000 }, web: { role: origin }, core: { role: router } }
links: { access: { between: [users, core] }, server: { between: [web, core] } }
";

/// A million requests over 100,000 objects, 50 to a second.
const LOGGED: &str = "objects: 100000, rate: 50/s, arrivals: constant, duration: 20000s";

/// A name, a header, and a line with words in capitals for its parts.
const FORMATS: [(&str, &str, &str); 7] = [
    ("common", "", r#"CLIENT - - [14/Mar/2024:CLOCK +0000] "GET URL HTTP/1.1" 200 8192"#),
    (
        "combined",
        "",
        r#"CLIENT - - [14/Mar/2024:CLOCK +0000] "GET URL HTTP/1.1" 200 8192 "http://example.org/index.html" "Mozilla/5.0 (X11; Linux x86_64; rv:123.0) Gecko/20100101 Firefox/123.0""#,
    ),
    (
        "squid",
        "",
        "EPOCH     12 CLIENT TCP_MISS/200 8192 GET http://example.orgURL - HIER_DIRECT/192.0.2.9 image/png",
    ),
    (
        "w3c",
        "#Fields: date time c-ip cs-method cs-uri-stem cs-uri-query sc-status sc-bytes\n",
        "2024-03-14 CLOCK CLIENT GET URL - 200 8192",
    ),
    (
        "json",
        "",
        r#"{"ts":EPOCH,"request":{"remote_ip":"CLIENT","method":"GET","host":"example.org","uri":"URL"},"size":8192,"status":200}"#,
    ),
    ("csv", "time,client,url,size\n", "EPOCH,CLIENT,URL,8192"),
    ("time-id-size", "", "EPOCH OBJECT 8192"),
];

fn workload(folder: &Path, keys: &str) -> Workload {
    let text = format!("{LAB}workload: {{ {keys} }}");
    let experiment = Experiment::parse(&folder.join("lab.yaml"), &text, &[]).unwrap();
    Workload::prepare(&experiment.variants[0].plan).unwrap()
}

fn line(template: &str, visit: &Visit) -> String {
    let (time, client, object) = (visit.at.elapsed(), visit.client.0, visit.wanted.object.0);
    let second = time.as_secs();
    (template.replace("CLIENT", &format!("10.0.{}.{}", client / 256, client % 256)))
        .replace(
            "CLOCK",
            &format!("{:02}:{:02}:{:02}", second / 3600, second / 60 % 60, second % 60),
        )
        .replace("EPOCH", &format!("{:.3}", 1.7e9 + time.as_secs_f64()))
        .replace("URL", "/images/gallery/picture-OBJECT.png")
        .replace("OBJECT", &object.to_string())
}

fn report(name: &str, unit: &str, work: impl Fn() -> u64) {
    let rates = [(); 3].map(|()| {
        let start = Instant::now();
        work() as f64 / start.elapsed().as_secs_f64()
    });
    println!("{name:24} {:6.2} million {unit}/s", rates.into_iter().fold(0.0, f64::max) / 1e6);
}

fn report_reading(name: &str, path: &Path) {
    report(&format!("read {name}"), "lines", || {
        let stats = Trace::scan(&[path.to_owned()], &Default::default()).unwrap().stats();
        assert_eq!(stats.requests, 1_000_000);
        stats.lines
    });
}

fn report_visits(name: &str, workload: &Workload) {
    report(name, "visits", || {
        workload.visits(Seed(1)).filter_map(|visit| black_box(visit).ok()).count() as u64
    });
}

fn main() -> io::Result<()> {
    let folder = tempfile::tempdir()?;
    let (log, packed) = (folder.path().join("log"), folder.path().join("packed"));
    let logged = workload(folder.path(), LOGGED);
    for (name, header, template) in FORMATS {
        let mut file = BufWriter::new(File::create(&log)?);
        write!(file, "{header}")?;
        logged
            .visits(Seed(1))
            .try_for_each(|visit| writeln!(file, "{}", line(template, &visit.unwrap())))?;
        file.flush()?;
        report_reading(name, &log);
        if name == "common" {
            report_visits("replay common", &workload(folder.path(), "file: log"));
            let mut gzip = GzEncoder::new(File::create(&packed)?, Compression::default());
            gzip.write_all(&fs::read(&log)?)?;
            gzip.finish()?;
            report_reading("common, gzip", &packed);
            compress(File::open(&log)?, File::create(&packed)?, CompressionLevel::Fastest);
            report_reading("common, zstd", &packed);
        }
    }
    for kind in ["zipf", "sessions"] {
        let keys = format!("kind: {kind}, objects: 1000000, rate: 1000000/s, duration: 2s");
        report_visits(&format!("generate {kind}"), &workload(folder.path(), &keys));
    }
    Ok(())
}
