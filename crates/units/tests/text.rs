use std::fmt::Debug;
use std::str::FromStr;

use cachebed_units::{BitRate, ByteSize, Frequency, NodeId, Share, Span, UnitError};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn refusal<T: FromStr<Err = UnitError> + Debug>(text: &str) -> String {
    text.parse::<T>().unwrap_err().to_string()
}

#[test]
fn usual_spellings_are_read() {
    for text in ["5ms", "5 ms", "0.005s", "5000us", "5_000µs", "5e-3s"] {
        assert_eq!(text.parse(), Ok(Span::from_millis(5)), "{text}");
    }
    for text in ["10Mbit", "10mbit", "10Mbps", "10 Mbit/s", "0.01Gbit", "1.25MB/s"] {
        assert_eq!(text.parse(), Ok(BitRate::from_bits_per_sec(10_000_000)), "{text}");
    }
    for text in ["2/s", "120/min", "2 req/s", "1200/10min"] {
        assert_eq!(text.parse(), Ok(Frequency::from_per_sec(2.0)), "{text}");
    }
    assert_eq!("8KiB".parse(), Ok(ByteSize(8192)));
    assert_eq!("8KB".parse(), Ok(ByteSize(8000)));
    assert_eq!("0".parse(), Ok(Span::ZERO));
    assert_eq!("0.1%".parse::<Share>().unwrap().fraction(), 0.001);
}

#[test]
fn ambiguous_spellings_name_their_cause() {
    assert!(refusal::<Span>("5").contains("no unit"));
    assert!(refusal::<Span>("-5ms").contains("negative"));
    assert!(refusal::<Span>("1,5ms").contains("comma"));
    assert!(refusal::<Span>("1e30d").contains("too large"));
    assert!(refusal::<BitRate>("10Mb").contains("bits or bytes"));
    assert!(refusal::<ByteSize>("10Mb").contains("bits or bytes"));
    assert!(refusal::<Share>("0.1").contains("no unit"));
    assert!(refusal::<Share>("101%").contains("more than 100%"));
}

#[test]
fn addresses_map_back_to_nodes_only_inside_the_lab() {
    assert_eq!(NodeId(0).address().to_string(), "198.18.0.1");
    assert_eq!(NodeId::at(NodeId(70_000).address()), Some(NodeId(70_000)));
    assert_eq!(NodeId::at([198, 20, 0, 0].into()), None);
    assert_eq!(NodeId::at([127, 0, 0, 1].into()), None);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn written_values_read_back_exactly(whole in 1..1u64 << 61, percent in 0.0..100.0f64) {
        prop_assert_eq!(Span::from_nanos(whole).to_string().parse(), Ok(Span::from_nanos(whole)));
        prop_assert_eq!(ByteSize(whole).to_string().parse(), Ok(ByteSize(whole)));
        let rate = BitRate::from_bits_per_sec(whole);
        prop_assert_eq!(rate.to_string().parse(), Ok(rate));
        prop_assert_eq!(Share::percent(percent).to_string().parse(), Ok(Share::percent(percent)));
    }

    #[test]
    fn one_quantity_is_the_same_in_every_unit(count in 1..1_000_000u64, space in " ?") {
        let thousandths = format!("{}.{:03}{space}", count / 1000, count % 1000);
        prop_assert_eq!(format!("{thousandths}s").parse(), Ok(Span::from_millis(count)));
        prop_assert_eq!(format!("{thousandths}MB").parse(), Ok(ByteSize(count * 1000)));
        prop_assert_eq!(format!("{thousandths}MB/s").parse(), Ok(BitRate::from_bits_per_sec(count * 8000)));
        prop_assert_eq!(format!("{}{space}/min", count * 60).parse(), Ok(Frequency::from_per_sec(count as f64)));
    }

    #[test]
    fn a_refusal_quotes_the_text(text in "[0-9eE.,_+-]{0,6}\\PC{0,4}") {
        let refusals = [
            text.parse::<Span>().err(),
            text.parse::<BitRate>().err(),
            text.parse::<ByteSize>().err(),
            text.parse::<Frequency>().err(),
        ];
        for refusal in refusals.into_iter().flatten() {
            prop_assert!(refusal.to_string().contains(text.trim()));
        }
    }
}
