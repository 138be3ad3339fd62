//! Server logs, clean and untidy.

use crate::samples::{CLF, JSON, SAMPLES, SQUID, W3C, gzip, zstd};
use crate::{CLEAN, assert_reads_as, assert_refused, read};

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
