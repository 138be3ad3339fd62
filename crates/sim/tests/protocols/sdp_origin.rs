//! Every branch of the origin's decision.

use cachebed_units::ByteSize;

use crate::script::{Script, Trial};

#[derive(Debug, PartialEq)]
enum Answer {
    Object,
    Unmodified,
    List(Vec<String>),
    Both(Vec<String>),
}

fn names(proxies: &[&str]) -> Vec<String> {
    proxies.iter().map(|name| name.to_string()).collect()
}

/// The origin's answers from `ms` on.
fn decisions(trial: &Trial, ms: u64) -> Vec<Answer> {
    let name = |address: &str| {
        trial.name(cachebed_units::NodeId::at(address.parse().unwrap()).unwrap()).to_owned()
    };
    let answers = trial.answers("web", ms).into_iter().map(|(status, headers)| {
        match (status, headers.get("sdp-proxies").map(|list| list.split(' ').map(name).collect())) {
            (200, None) => Answer::Object,
            (304, None) => Answer::Unmodified,
            (305, Some(list)) => Answer::List(list),
            (200, Some(list)) => Answer::Both(list),
            other => panic!("{other:?}"),
        }
    });
    answers.collect()
}

/// What the origin answers the second proxy, `ms` after the first asked.
fn second_answer(script: Script, ms: u64) -> Answer {
    decisions(&script.get(0, 1, 7).get(ms, 2, 7).run(), ms).remove(0)
}

#[test]
fn the_first_proxy_gets_the_object_and_the_next_a_list() {
    let trial = Script::sites("sdp", &[2; 3]).get(0, 1, 7).get(1000, 2, 7).get(2000, 3, 7).run();
    // The second is entered in the table although it was sent only a list.
    let lists = [names(&["cache1"]), names(&["cache2", "cache1"])].map(Answer::List);
    assert_eq!(decisions(&trial, 0)[0], Answer::Object);
    assert_eq!(decisions(&trial, 1000), lists);
    assert_eq!((trial.served(), trial.summary().origin.bytes), ([0, 2, 1], 8192));
    assert_eq!(["sdp_sent_object", "sdp_sent_list"].map(|name| trial.counter(name)), [1, 2]);
}

#[test]
fn a_list_and_each_echo_are_control_messages() {
    let trial = Script::sites("sdp", &[2; 2]).get(0, 1, 7).get(1000, 2, 7).get(2000, 2, 7).run();
    let list = format!(
        "HTTP/1.1 305 Use Proxy\r\nsdp-proxies: {}\r\n\r\n",
        trial.node("cache1").address()
    );
    let control = trial.summary().control;
    assert_eq!((control.messages, control.bytes), (1 + 4, list.len() as u64 + 4 * 8));
}

#[test]
fn a_page_comes_with_a_list_whatever_its_size_and_its_images_skip_the_origin() {
    for size in [ByteSize(100), ByteSize::kib(12)] {
        let trial =
            Script::sites("sdp", &[2; 2]).sized(size).page(0, 1, 10, 3).page(1000, 2, 10, 3).run();
        assert_eq!(decisions(&trial, 1000), [Answer::Both(names(&["cache1"]))]);
        assert_eq!((trial.served(), trial.counter("sdp_sent_both")), ([0, 3, 5], 1));
    }
}

#[test]
fn an_object_below_the_threshold_is_sent_at_once() {
    let answer = |size| second_answer(Script::sites("sdp", &[2; 2]).sized(ByteSize(size)), 1000);
    assert_eq!([answer(4095), answer(4096)], [Answer::Object, Answer::List(names(&["cache1"]))]);
}

#[test]
fn the_threshold_falls_as_requests_pile_up() {
    let answer = |others: u64| {
        let script = Script::sites("sdp", &[2; 3])
            .set("nodes.web={ role: origin, service_time: 200ms, concurrency: 10 }")
            .sized(ByteSize::kib(2))
            .get_each(1010, 1, 3, 100..100 + others);
        second_answer(script, 1000)
    };
    assert_eq!([answer(4), answer(6)], [Answer::Object, Answer::List(names(&["cache1"]))]);
}

#[test]
fn the_threshold_falls_as_the_uplink_fills() {
    let lists = |rate: &str| {
        let script = Script::sites("sdp", &[2; 3]).set(&format!("links.backbone.rate={rate}"));
        // 0.8 Mbit/s of other objects.
        let script = script.sized(ByteSize(2000)).get_each(1000, 20, 3, 100..300);
        script.get(0, 1, 7).get(4500, 2, 7).run().counter("sdp_sent_list")
    };
    assert_eq!([lists("10Mbit"), lists("1.2Mbit")], [0, 1]);
}

#[test]
fn copies_that_are_too_old_are_not_listed() {
    let plain = || Script::sites("sdp", &[2; 2]);
    let short_life = Script::sites("{ name: sdp, cache_life: 2s }", &[2; 2]);
    for script in [short_life, plain().set("nodes.web.max_age=2s")] {
        assert_eq!(second_answer(script.clone(), 1500), Answer::List(names(&["cache1"])));
        assert_eq!(second_answer(script, 2500), Answer::Object);
    }
    assert_eq!(second_answer(plain().set("nodes.web.changes_every=1s"), 1500), Answer::Object);
}

#[test]
fn an_expired_copy_that_is_still_current_is_confirmed_by_the_origin() {
    let script = Script::sites("sdp", &[2; 2]).set("nodes.web.max_age=2s");
    let trial = script.get(0, 1, 7).get(3000, 2, 7).get(4000, 1, 7).run();
    assert_eq!(decisions(&trial, 4000), [Answer::Unmodified]);
}

#[test]
fn a_long_list_is_culled_to_the_nearest_and_then_the_best_connected() {
    let script = Script::sites("{ name: sdp, list_length: 2 }", &[2, 3, 9, 9, 20])
        .set("links.up3.rate=100Mbit")
        .set("links.up4.rate=10Mbit");
    let script = (2..=5).fold(script, |script, user| script.get(user as u64 * 1000, user, 7));
    let trial = script.get(9000, 1, 7).run();
    assert_eq!(decisions(&trial, 9000), [Answer::List(names(&["cache2", "cache3"]))]);
}

#[test]
fn the_tables_stay_within_their_size() {
    let trial = Script::sites("{ name: sdp, table_size: 1KiB }", &[2; 2])
        .get_each(0, 5, 1, 100..300)
        .get(2000, 2, 299)
        .get(3000, 2, 100)
        .run();
    assert_eq!(decisions(&trial, 2000), [Answer::List(names(&["cache1"])), Answer::Object]);
    assert!((980..=1024).contains(&trial.directory_bytes("web")));
}
