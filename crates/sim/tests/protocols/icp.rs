use crate::script::{Script, assert_within, at};

#[test]
fn the_first_hit_wins_without_waiting_for_the_rest() {
    let trial =
        Script::sites("icp", &[2, 20, 5]).get(0, 2, 7).get(1000, 3, 7).get(2000, 1, 7).run();
    assert_eq!(trial.fetches("cache1", 2000), [(at(2014), "cache3", 7)]);
    assert_eq!(trial.served(), [0, 2, 1]);
}

#[test]
fn a_miss_waits_for_the_slowest_sibling_and_costs_two_messages_each() {
    let trial = Script::sites("icp", &[2, 20, 5, 5]).get(0, 1, 7).run();
    assert_eq!(trial.fetches("cache1", 0), [(at(44), "web", 7)]);
    assert_eq!(trial.summary().control.messages, 6);
}

#[test]
fn a_miss_climbs_through_the_fastest_parent_of_each_level() {
    let trial = Script::sites("icp", &[2, 20, 5, 1])
        .set("nodes.cache1.parents=[cache2, cache3]")
        .set("nodes.cache2.parents=cache4")
        .set("nodes.cache3.parents=cache4")
        .get(0, 1, 7)
        .get(1000, 3, 7)
        .get(1000, 4, 7)
        .run();
    let asked = ["cache1", "cache2", "cache3", "cache4"].map(|cache| trial.asked(cache, 0));
    assert_eq!(asked, [vec!["cache3"], vec![], vec!["cache4"], vec!["web"]]);
    assert_eq!(trial.served(), [2, 0, 1]);
}

#[test]
fn a_slow_parents_hit_beats_a_fast_parents_miss() {
    let script = Script::sites("icp", &[2, 20, 5]).set("nodes.cache1.parents=[cache2, cache3]");
    assert_eq!(script.get(0, 2, 7).get(1000, 1, 7).run().asked("cache1", 0), ["cache2"]);
}

#[test]
fn a_parent_that_dies_after_replying_gives_way_to_the_next() {
    let trial = Script::sites("icp", &[2, 2, 20])
        .set("nodes.cache1.parents=[cache2, cache3]")
        .set("nodes.cache3.siblings=[]")
        .event(1020, "node: cache2, action: kill")
        .get(1000, 1, 7)
        .get(2000, 1, 7)
        .run();
    assert_eq!(trial.asked("cache1", 0), ["cache2", "cache3"]);
    assert_eq!(trial.counter("peer_failures"), 1);
}

#[test]
fn a_dead_peer_costs_one_timeout_and_is_waited_for_again_once_it_answers() {
    let trial = Script::sites("icp", &[2, 2])
        .event(500, "node: cache2, action: kill")
        .event(5000, "node: cache2, action: start")
        .get(1000, 1, 1)
        .get_each(4000, 2000, 1, 2..5)
        .run();
    let times: Vec<_> = trial.fetches("cache1", 0).iter().map(|fetch| fetch.0).collect();
    assert_eq!(times, [3000, 4000, 6000, 8008].map(at));
    assert_eq!(trial.counter("icp_timeouts"), 1);
}

#[test]
fn dead_after_says_how_long_a_silent_peer_is_still_waited_for() {
    let trial = Script::sites("{ name: icp, timeout: 100ms, dead_after: 2500ms }", &[2, 2])
        .event(500, "node: cache2, action: kill")
        .get_each(1000, 1000, 1, 0..6)
        .run();
    assert_eq!(trial.counter("icp_timeouts"), 3);
}

#[test]
fn a_hit_that_turns_out_false_is_not_fetched_by_the_sibling() {
    let trial = Script::sites("icp", &[2, 20])
        .get(0, 2, 7)
        .get(1000, 1, 7)
        .event(1030, "node: cache2, action: restart")
        .run();
    assert_eq!(trial.asked("cache1", 1000), ["cache2", "web"]);
    assert_eq!(trial.asked("cache2", 1000), [""; 0]);
    assert_eq!(trial.counter("false_hits"), 1);
}

#[test]
fn a_parent_and_child_that_miss_together_do_not_loop() {
    let trial = Script::sites("icp", &[2, 2])
        .set("nodes.cache1.parents=cache2")
        .set("nodes.cache2.siblings=cache1")
        .get(0, 1, 7)
        .get(0, 2, 7)
        .run();
    assert_eq!([trial.asked("cache1", 0), trial.asked("cache2", 0)], [["cache2"], ["web"]]);
    assert_within(trial.latencies()[1], 176.0..=185.0);
}

#[test]
fn the_origins_echo_beats_a_sibling_that_is_further_away() {
    let source = |delay| {
        let script = Script::sites("{ name: icp, origin_echo: true }", &[2, delay]);
        script.get(0, 2, 7).get(1000, 1, 7).run().asked("cache1", 0).concat()
    };
    assert_eq!([source(30), source(50)], ["cache2", "web"]);
}
