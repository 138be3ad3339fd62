//! Logs with bad lines, and files that are no logs.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::samples::{CLF, SAMPLES, gzip, zstd};
use crate::{assert_refused, read};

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
        (b"a\x1b[31m,b\n1,2\n", "none of the columns `a\\u{1b}[31m`, `b`"),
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
