//! Server logs, clean and untidy.

use std::io::Write;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use ruzstd::encoding::{CompressionLevel, compress_to_vec};

use crate::{CLEAN, assert_reads_as, assert_refused, read};

const CLF: &str = r#"192.0.2.1 - - [14/Mar/2024:10:00:01 +0000] "GET /index.html HTTP/1.0" 200 1200
192.0.2.2 - - [14/Mar/2024:10:00:02 +0000] "GET /logo.png HTTP/1.0" 200 15300
192.0.2.2 - - [14/Mar/2024:10:00:02 +0000] "POST /form HTTP/1.0" 200 5
192.0.2.2 - - [14/Mar/2024:10:00:02 +0000] "GET /gone HTTP/1.0" 404 7
192.0.2.1 - - [14/Mar/2024:10:00:03 +0000] "GET /index.html HTTP/1.0" 304 0
"#;

const SQUID: &str = "\
1710410401.000     12 192.0.2.1 TCP_MISS/200 1200 GET /index.html - HIER_DIRECT/192.0.2.9 text/html
1710410402.000      0 192.0.2.2 TCP_HIT/200 15300 GET /logo.png - HIER_NONE/- image/png
1710410402.500     70 192.0.2.2 TCP_TUNNEL/200 900 CONNECT example.org:443 - HIER_DIRECT/192.0.2.9 -
1710410403.000      1 192.0.2.1 TCP_IMS_HIT/304 0 GET /index.html - HIER_NONE/- text/html
";

const W3C: &str = "\
#Version: 1.0
#Fields: date time c-ip cs-method cs-uri-stem cs-uri-query sc-status sc-bytes
2024-03-14 10:00:01 192.0.2.1 GET /index.html - 200 1200
2024-03-14 10:00:02 192.0.2.2 GET /logo.png - 200 15300
#Date: 2024-03-14 10:00:03
#Fields: sc-status cs-uri-stem time c-ip
304 /index.html 10:00:03 192.0.2.1
";

const JSON: &str = r#"{"ts":1710410401.0,"request":{"remote_ip":"192.0.2.1","method":"GET","uri":"/index.html","headers":{"Date":["x"]}},"size":1200,"status":200}
{"ts":1710410401.5,"level":"info","msg":"certificate renewed"}
{"time_local":"14/Mar/2024:10:00:02 +0000","remote_addr":"192.0.2.2","request":"GET /logo.png HTTP/1.1","status":"200","body_bytes_sent":"15300"}
{"@timestamp":"2024-03-14T10:00:03Z","host":"192.0.2.1","path":"\/index.html","bytes":null}
"#;

const SAMPLES: [(&str, &str); 5] =
    [("clf", CLF), ("squid", SQUID), ("w3c", W3C), ("json", JSON), ("csv", CLEAN)];

fn gzip(text: &str) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(text.as_bytes()).unwrap();
    packer.finish().unwrap()
}

fn zstd(text: &str) -> Vec<u8> {
    compress_to_vec(text.as_bytes(), CompressionLevel::Fastest)
}

#[test]
fn every_format_is_detected_however_it_is_packed_or_encoded() {
    for (format, text) in SAMPLES {
        assert_eq!(read(text, "").unwrap().0.format, format);
        let (start, end) = text.split_at(50);
        let marked = format!("\u{feff}{text}");
        let variants = [
            text.into(),
            text.trim_end().into(),
            marked.clone().into_bytes(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.replace('\n', "\r\n").into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            format!("\n{}", text.replace('\n', "  \n\n \t\n")).into_bytes(),
            [gzip(start), gzip(end)].concat(),
            [b"\x50\x2a\x4d\x18\x02\0\0\0xx".to_vec(), zstd(start), zstd(end)].concat(),
        ];
        variants.iter().for_each(|variant| assert_reads_as(variant, "", CLEAN));
    }
}

#[test]
fn untidy_lines_read_as_clean_ones() {
    for (text, tidy, untidy) in [
        (CLF, "304 0", "304 -"),
        (CLF, "304 0", "304"),
        (CLF, "304 0", "304 \"-\" \"agent\""),
        (CLF, " HTTP/1.0", ""),
        (CLF, "/index.html HTTP/1.0\" 304", "index.html HTTP/1.0\" 304"),
        (CLF, "- - ", "- \"\" "),
        (CLF, "- - ", "- "),
        (CLF, "- - ", ""),
        (CLF, "- - ", "- Ada Byron "),
        (CLF, "\n", " \"http://example.org/\\\" 500 1\" \"An [agent]\" 0.031 extra\n"),
        (CLF, " ", "   "),
        (CLF, "POST /form", "CONNECT example.org:443"),
        (CLF, "\"POST /form HTTP/1.0\" 200", "\"-\" 408"),
        (CLF, "192.0.2.1 ", "192.0.2.1:50123 "),
        (CLF, "192.0.2.1 ", "[::ffff:192.0.2.1]:443 "),
        (CLF, "192.0.2.1 ", "192.0.2.1, 198.51.100.7 "),
        (CLF, "192.0.2.1 ", "Mar 14 10:00:01 box httpd[7]: 192.0.2.1 "),
        (CLF, "14/Mar/2024:10:00:02 +0000", "13/Mar/2024:23:30:02 -1030"),
        (SQUID, " 0 GET", " - GET"),
        (SQUID, " 0 GET", " GET"),
        (SQUID, " - HIER", " HIER"),
        (SQUID, " - HIER", " \"\" HIER"),
        (SQUID, "\n", " [Host: example.org] extra\n"),
        (
            W3C,
            "2024-03-14 10:00:01 192.0.2.1 GET /index.html - 200 1200",
            "2024-03-14\t10:00:01\t192.0.2.1\tGET\t/index.html\t\t200\t1200",
        ),
        (W3C, " ", "  "),
        (W3C, "15300", "15300 extra fields"),
        (W3C, "/logo.png", "\"/logo.png\""),
        (JSON, "null", " NaN"),
        (JSON, "\"x\"", "\"\\x22\""),
    ] {
        assert!(text.contains(tidy));
        assert_reads_as(text.replace(tidy, untidy), "", CLEAN);
    }
}

#[test]
fn odd_urls_are_kept_whole() {
    for url in ["/my logo.png", "/a\"b.png", "/a\\\" 404 1.png", "/say \"hi\"", "/a\\"] {
        let cell = if url.contains('"') {
            format!("\"{}\"", url.replace('"', "\"\""))
        } else {
            url.into()
        };
        for text in [CLF, &CLF.replace(" HTTP/1.0", ""), SQUID] {
            assert_reads_as(text.replace("/logo.png", url), "", &CLEAN.replace("/logo.png", &cell));
        }
    }
    assert_reads_as(
        W3C.replace("/logo.png -", "/a b.png q=1"),
        "",
        &CLEAN.replace("/logo.png", "/a b.png?q=1"),
    );
}

#[test]
fn urls_that_differ_in_bytes_that_are_not_utf_8_are_different_objects() {
    for (_, text) in SAMPLES {
        let with = |byte| text.bytes().map(move |other| if other == b'x' { byte } else { other });
        let (stats, _) = read(with(0xe9).chain(with(0xe8)).collect::<Vec<_>>(), "").unwrap();
        assert_eq!((stats.requests, stats.objects, stats.malformed), (6, 3, 0), "{text}");
    }
}

#[test]
fn ipv6_clients_lose_only_their_ports() {
    let text =
        CLF.replacen("192.0.2.1", "[2001:db8::1]:8080", 1).replace("192.0.2.1", "2001:db8::1");
    assert_reads_as(text, "", &CLEAN.replace("192.0.2.1", "2001:db8::1"));
}

#[test]
fn a_logged_host_is_part_of_the_url() {
    let expected = CLEAN.replace(",/", ",http://example.org/");
    assert_reads_as(CLF.replace("192.", "Example.org 192."), "", &expected);
    let json = JSON
        .replace("\"uri\"", "\"host\":\"example.org\",\"uri\"")
        .replace("\"host\":\"192", "\"ip\":\"192");
    assert_reads_as(
        json.replace("\"remote_addr", "\"host\":\"example.org\",\"remote_addr")
            .replace("\"path", "\"host\":\"example.org\",\"path"),
        "",
        &expected,
    );
}

#[test]
fn json_keys_can_be_mapped() {
    let text = r#"{"when":1710410401000,"req":{"what":"/a"},"id":"unique"}"#;
    assert_reads_as(
        text,
        "fields: { time: when, url: req.what }",
        "time,client,url,size\n1710410401,,/a,\n",
    );
    assert_refused(read(text, "fields: { size: octets }"), "`fields` gives `octets` as the size");
    assert_refused(read(r#"{"what":"/a"}"#, ""), "none of the keys `what` is known as the URL");
}

#[test]
fn a_json_record_that_lacks_the_time_of_its_fellows_is_malformed() {
    let (stats, _) = read(JSON.replace("1710410401.0", "null"), "").unwrap();
    assert_eq!((stats.requests, stats.malformed), (2, 1));
}

#[test]
fn oracle_general_and_time_id_size_read_alike() {
    let record = |(time, id, size, next): (u32, u64, u32, i64)| {
        [&time.to_le_bytes()[..], &id.to_le_bytes(), &size.to_le_bytes(), &next.to_le_bytes()]
            .concat()
    };
    let binary =
        [(5, 70, 512, 3), (6, u64::MAX, 0, -1), (9, 70, 512, i64::MAX)].map(record).concat();
    let expected = format!("time,client,url,size\n5,,70,512\n6,,{},0\n9,,70,512\n", u64::MAX);
    assert_reads_as(&binary, "", &expected);
    assert_reads_as(format!("5 70 512\n  6\t{}   0 1 2\n9 70 512", u64::MAX), "", &expected);
    let (stats, _) = read(&binary[..60], "").unwrap();
    assert_eq!((&*stats.format, stats.requests, stats.malformed), ("oracle-general", 2, 1));
}

#[test]
fn malformed_lines_are_counted_with_their_numbers_and_causes() {
    let endless = "x".repeat(600_000);
    let bad_date = CLF.lines().next().unwrap().replace("14/Mar", "31/Feb");
    let glued = CLF.replacen('\n', "", 1);
    let (stats, _) =
        read(format!("{CLF}noise\n{endless}\n{bad_date}\n{glued}{}", &CLF[..55]), "").unwrap();
    assert_eq!((stats.lines, stats.malformed, stats.requests), (13, 5, 4));
    assert_eq!(Vec::from_iter(stats.skipped), [("other_method", 2), ("other_status", 2)]);
    let examples = stats.files[0].first_malformed.iter();
    for (example, (line, cause)) in
        examples.zip([(6, "format"), (7, "longer"), (8, "time"), (9, "size"), (13, "cut off")])
    {
        assert!(example.line == line && example.cause.contains(cause), "{example:?}");
    }
}

#[test]
fn a_sentence_above_a_log_is_not_taken_for_a_header() {
    let (stats, _) = read(
        format!("Access log file of user ada\n{CLF}one more line of words\nand then one more line"),
        "",
    )
    .unwrap();
    assert_eq!((&*stats.format, stats.requests, stats.malformed), ("clf", 3, 3));
}

#[test]
fn unusable_files_are_refused_with_the_cause() {
    let mut flipped = zstd(CLF);
    *flipped.last_mut().unwrap() ^= 1;
    for (content, cause) in [
        (&b""[..], "empty"),
        (b"Dear reader\nthis is no log\n", "no known format"),
        (
            format!("{CLF}{}", "noise\n".repeat(6)).as_bytes(),
            "mostly malformed as clf: 6 of 11 lines malformed, first lines 6, 7",
        ),
        (&gzip(CLF)[..60], "damaged or cut off"),
        (&zstd(CLF)[..60], "damaged or cut off"),
        (&flipped, "damaged or cut off"),
        (b"BZh91AY&SY....", "bzip2"),
        (b"[\n  {\n    \"url\": \"/a\"\n  }\n]", "one whole object on each line"),
        (b"#Fields: date time\n", "none of `date`, `time` is known as the URL"),
    ] {
        assert_refused(read(content, ""), cause);
    }
    assert_refused(read(CLF, "format: squid"), "malformed as squid");
    assert_refused(read(CLF, "fields: { url: path }"), "`fields` does not apply to the clf format");
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn every_line_of_a_damaged_file_is_accounted_for(
        sample in 0..SAMPLES.len(),
        edits in prop::collection::vec((0..150_usize, 0..9_usize, "[ \t\n\"\\\\,;:./#\\[\\]{}e09é-]{0,5}"), 1..5),
    ) {
        let mut bytes = Vec::from(SAMPLES[sample].1);
        for (at, cut, junk) in edits {
            bytes.splice(at.min(bytes.len())..bytes.len().min(at + cut), junk.bytes());
        }
        if let Ok((stats, _)) = read(&bytes, "") {
            prop_assert_eq!(stats.lines, bytes.split_inclusive(|byte| *byte == b'\n').count() as u64);
        }
    }
}
