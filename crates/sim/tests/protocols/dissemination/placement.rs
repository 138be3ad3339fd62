//! Where replicas go, and which of them a client is sent to.

use super::{Lab, SIZE, held, sites};
use crate::script::{Script, Trial};

fn holdings<const COUNT: usize>(trial: &Trial) -> [Vec<u64>; COUNT] {
    let proxy = |index: usize| trial.node(&format!("cache{}", index + 1));
    std::array::from_fn(|index| held(&trial.simulation, proxy(index), trial.node("web")))
}

#[test]
fn a_limited_number_of_proxies_goes_where_the_bytes_go() {
    let script = sites(3).set("protocol.proxies=2");
    let busy = script.get_each(0, 50, 1, [1; 3]).get(0, 2, 1).get_each(0, 50, 3, [1; 2]);
    let trial = busy.get(1800, 2, 1).get(1800, 3, 1).run();
    assert_eq!(holdings(&trial), [vec![1], vec![], vec![1]]);
    // The origin is three links from `user2`, and any replica four.
    assert_eq!(trial.asked("user2", 1000), ["web"]);
    assert_eq!(trial.asked("user3", 1000), ["web", "cache3"]);
}

#[test]
fn regions_get_their_own_favourites_if_asked() {
    let tastes = |content: &str| {
        let script = sites(2).set("protocol.share=50%").set(&format!("protocol.content={content}"));
        script.get_each(0, 50, 1, [1, 1, 1]).get_each(0, 50, 2, [2, 2, 1]).get(1900, 1, 1).run()
    };
    assert_eq!(holdings(&tastes("same")), [[1], [1]]);
    assert_eq!(holdings(&tastes("regional")), [[1], [2]]);
}

/// `cache1` is two links from `user1`, `cache2` four, and the origin five.
fn far_origin() -> Script {
    sites(2)
        .set("nodes.transit={ role: router, count: 2 }")
        .set("links.backbone.between=[web, transit1]")
        .set("links.middle={ between: [transit1, transit2] }")
        .set("links.last={ between: [transit2, core] }")
}

#[test]
fn a_client_is_sent_to_the_closest_proxy_that_took_the_object() {
    let script = far_origin().set("nodes.cache1.capacity=8KiB");
    let trial = script.get_each(0, 50, 1, [1, 1]).get(0, 2, 2).get_each(1700, 100, 1, [1, 2]).run();
    assert_eq!(holdings(&trial), [vec![1], vec![1, 2]]);
    assert_eq!(trial.asked("user1", 1000), ["web", "cache1", "web", "cache2"]);
}

#[test]
fn without_coordinates_geography_goes_by_delay() {
    for (placement, proxy) in [("hops", "cache1"), ("geography", "cache2")] {
        let script = far_origin().set("links.rack1.delay=20ms");
        let script = script.set(&format!("protocol.placement={placement}"));
        assert_eq!(script.get(0, 1, 1).get(1800, 1, 1).run().asked("user1", 1000), ["web", proxy]);
    }
}

/// The route from Lisbon to Vienna leads through Paris, but Berlin is half as far from Vienna.
#[test]
fn geography_goes_by_the_map_and_not_by_the_route() {
    for (placement, expected) in [("hops", [1, 0]), ("geography", [0, 1])] {
        let text = format!(
            "graph: {{ file: data/cities.gml }}
nodes:
  web:  {{ role: origin }}
  user: {{ role: client }}
  west: {{ role: proxy }}
  east: {{ role: proxy }}
links:
  a: {{ between: [web, Lisbon] }}
  b: {{ between: [user, Vienna] }}
  c: {{ between: [west, Paris] }}
  d: {{ between: [east, Berlin] }}
protocol: {{ name: dissemination, period: 1s, share: 100%, placement: {placement} }}"
        );
        let mut lab = Lab::new(&text, SIZE, &[(0, "web", 1)]);
        assert_eq!(["west", "east"].map(|proxy| lab.held_at(1900, proxy, "web").len()), expected);
    }
}
