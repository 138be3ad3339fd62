use std::path::Path;

use cachebed_spec::Experiment;

use super::*;

/// Two regions of two sites each, and an origin far from both.
const REGIONS: &str = "\
nodes:
  web: { role: origin }
  region: { role: router, count: 2 }
  cache: { role: proxy, count: 4 }
  user: { role: client, count: 4 }
links:
  far: { between: [web, region1], delay: 90ms }
  ocean: { between: [region1, region2], delay: 40ms }
  up1: { between: [cache1, region1], delay: 5ms }
  up2: { between: [cache2, region1], delay: 6ms }
  up3: { between: [cache3, region2], delay: 7ms }
  up4: { between: [cache4, region2], delay: 8ms }
  near: { between: [user, cache] }
";

/// The links that are cut, and the processes in each part.
fn split(experiment: &str, parts: usize) -> Result<(Vec<String>, Vec<usize>), Error> {
    let experiment = Experiment::parse(Path::new("lab.yaml"), experiment, &[])?;
    let plan = &experiment.variants[0].plan;
    let homes = divide(plan, parts)?;
    let links = plan.network.links().map(|(_, link)| link);
    let cut = links.filter(|link| homes[link.ends[0].index()] != homes[link.ends[1].index()]);
    let mut loads = vec![0; parts];
    for (id, node) in plan.network.nodes() {
        loads[homes[id.index()].0] += usize::from(node.has_process());
    }
    loads.sort();
    Ok((cut.map(|link| link.name.clone()).collect(), loads))
}

#[test]
fn the_longest_links_that_divide_the_lab_fairly_are_cut() {
    let cuts = |parts, links: &[&str], loads: &[usize]| {
        let (cut, found) = split(REGIONS, parts).unwrap();
        assert_eq!((cut.join(" "), &found[..]), (links.join(" "), loads));
    };
    cuts(1, &[], &[9]);
    cuts(2, &["ocean"], &[4, 5]);
    cuts(3, &["far", "ocean"], &[1, 4, 4]);
}

#[test]
fn a_link_counts_at_the_shortest_that_an_event_makes_it() {
    let events = "events: [{ at: 1s, link: ocean, set: { reverse: { delay: 0s } } }]";
    let (cut, loads) = split(&format!("{REGIONS}{events}"), 2).unwrap();
    assert!(!cut.contains(&"ocean".to_owned()) && loads[1] <= 6, "{cut:?} {loads:?}");
}

#[test]
fn an_uneven_division_is_better_than_none() {
    let lab = "\
nodes: { web: { role: origin }, site: { role: lan }, user: { role: client, count: 9 } }
links: { far: { between: [web, site], delay: 9ms }, near: { between: [user, site] } }";
    assert_eq!(split(lab, 2).unwrap(), (vec!["far".to_owned()], vec![1, 9]));
    assert!(split(lab, 3).unwrap_err().to_string().contains("cannot be split over 3 workers"));
}

#[test]
fn equal_links_are_shared_out_evenly() {
    let star = "\
nodes: { web: { role: origin }, core: { role: router }, user: { role: client, count: 999 } }
links: { far: { between: [web, core], delay: 5ms }, near: { between: [user, core], delay: 5ms } }";
    assert_eq!(split(star, 4).unwrap().1, [250; 4]);
}
