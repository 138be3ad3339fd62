//! CSV and TSV, as scripts and spreadsheets write them.

use crate::{CLEAN, assert_reads_as, assert_refused, read};

/// The clean table with its three times spelt by `spell`, which is given the second.
fn with_times(spell: impl Fn(u32) -> String) -> String {
    (1..=3).fold(CLEAN.into(), |text: String, second| {
        text.replace(&format!("171041040{second}"), &spell(second))
    })
}

#[test]
fn untidy_tables_read_as_the_clean_one() {
    let with_header = |header| CLEAN.replace("time,client,url,size", header);
    let quoted = CLEAN.lines().map(|line| format!("\"{}\"\n", line.replace(',', "\" , \"")));
    let reversed = CLEAN.lines().map(|line| line.rsplit(',').collect::<Vec<_>>().join(",") + "\n");
    for text in [
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', ";"),
        CLEAN.replace(',', " | "),
        CLEAN.replace(',', "   "),
        CLEAN.replace(',', ";").replace("00\n", "00,0\n"),
        CLEAN.replace(',', ";").replace("15300", "15.300"),
        CLEAN.replace("15300", "\"15,300\"").replace("1200", "1.2e3"),
        CLEAN.replacen("1200", "", 1),
        CLEAN.replace('\n', ",\n") + ",,,,\n",
        CLEAN.replace('\n', ",\"a note,\non \"\"two\"\" lines\"\n").replacen(
            "\"a note,\non \"\"two\"\" lines\"",
            "note",
            1,
        ),
        CLEAN.replace("\n1710410402", "\ntime,client,url,size\n# a comment\n1710410402"),
        format!("Requests, by time\nurl,http://example.org\n\n{CLEAN}"),
        format!("sep=,\n#{CLEAN}"),
        format!("# {CLEAN}"),
        with_header("TIME,Client,URL,Size"),
        with_header(" Timestamp (UTC), Client IP, Request URI, Size [bytes]"),
        with_header("ts,host,path,bytes"),
        quoted.collect(),
        reversed.collect(),
    ] {
        assert_reads_as(text, "", CLEAN);
    }
}

#[test]
fn times_may_be_spelt_in_many_ways() {
    for spelling in [
        "171041040#.000",
        "\"171041040#,0\"",
        "171041040#000",
        "171041040#000000",
        "2024031410000#",
        "2024-03-14T11:00:0#+01:00",
        "14.03.2024 10:00:0#",
        "3/14/2024 10:00:0# AM",
        "14 Mar 2024 10:00:0#",
    ] {
        assert_reads_as(with_times(|second| spelling.replace('#', &second.to_string())), "", CLEAN);
    }
    let apart =
        with_times(|second| format!("2024-03-14,10:00:0{second}")).replace("time,", "date,time,");
    assert_reads_as(apart, "", CLEAN);
}

#[test]
fn small_times_take_a_decimal_comma_or_a_unit() {
    let expected = "time,client,url,size\n1.25,,a,\n";
    assert_reads_as("time;id\n1,250;a", "", expected);
    assert_reads_as("time;id\n1.250;a", "", expected);
    assert_reads_as("Time (ms),id\n1250,a", "", expected);
    assert_reads_as("time,id\n1250,a", "time_unit: 1ms", expected);
}

#[test]
fn the_order_of_day_and_month_comes_from_any_line_or_from_the_user() {
    let early_february = "time,id\n01/02/1970 00:00,a\n";
    assert_refused(
        read(early_february, ""),
        ":2: `01/02/1970 00:00` could have the day or the month first",
    );
    let start = |text: &str, keys| read(text, keys).unwrap().0.start_s.unwrap() / 86_400.0;
    assert_eq!(start(early_february, "dates: month-first"), 1.0);
    assert_eq!(start(&format!("{early_february}13/02/1970 00:00,b\n"), ""), 31.0);
}

#[test]
fn a_spreadsheets_serial_dates_are_not_taken_for_seconds() {
    let serials = "time,id\n45365.5,a\n45365.515625,b\n";
    assert_refused(read(serials, ""), "set `time_unit` to 1s or 1d");
    assert_eq!(read(serials, "time_unit: 1d").unwrap().0.duration_s, Some(1350.0));
}

#[test]
fn columns_can_be_named_numbered_or_turned_off() {
    let rows = CLEAN.split_once('\n').unwrap().1;
    let by_number = "fields: { time: 1, client: 2, url: 3, size: 4 }";
    assert_reads_as(rows, by_number, CLEAN);
    assert_reads_as(format!("a,b,c,d\n{rows}"), by_number, CLEAN);
    assert_reads_as(format!("a,b,c,size\n{rows}"), "fields: { time: a, client: B, url: c }", CLEAN);
    assert_reads_as("id,status\na,HIT\n", "fields: { status: none }", "client,url,size\n,a,\n");
    assert_refused(read(rows, ""), "give its column number, as `url` in `fields`");
    assert_refused(read(CLEAN, "fields: { size: octets }"), "`fields` gives `octets` as the size");
    assert_refused(read(CLEAN, "fields: { sise: size }"), "did you mean `size`");
}

#[test]
fn a_bad_row_costs_only_itself() {
    let good = "4,\"/b\",1\n".repeat(4);
    let (stats, _) =
        read(format!("time,url,size\ns,,bytes\n1,\"/a,1\n{good}3,/a,#REF!\n5,/c"), "").unwrap();
    let lines: Vec<_> = stats.files[0].first_malformed.iter().map(|example| example.line).collect();
    assert_eq!((stats.requests, &lines[..]), (4, &[2, 3, 8, 9][..]));
    assert_refused(read("time,url,size\n", ""), "no records");
}

#[test]
fn stats_give_the_slope_the_sizes_and_the_ceiling() {
    let requests = |rank: u32| (5000.0 * f64::from(rank).powf(-0.8)).round() as usize;
    let rows = (1..=100).map(|rank| {
        format!("/{rank}{},{rank}\n", if rank == 1 { "?q" } else { "" }).repeat(requests(rank))
    });
    let (stats, _) = read(format!("url,size\n{}", rows.collect::<String>()), "").unwrap();
    assert!((stats.zipf_alpha.unwrap() - 0.8).abs() < 0.005);
    assert_eq!(stats.uncacheable_requests, 5000);
    assert_eq!(
        stats.hit_ceiling,
        Some((stats.requests - 5000 - 99) as f64 / stats.requests as f64)
    );
    let sizes = stats.sizes.unwrap();
    assert_eq!([sizes.min, sizes.p50, sizes.p99, sizes.max, sizes.total], [1, 50, 99, 100, 5050]);
}
