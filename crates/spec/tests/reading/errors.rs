//! What a wrong file is told.

use crate::{SITES, parse};

#[test]
fn errors_name_the_file_line_key_and_cause() {
    let changed = |from: &str, to: &str| SITES.replace(from, to);
    let with = |more: &str| format!("{SITES}{more}\n");
    for (text, expected) in [
        (
            changed("delay: 5ms", "dealy: 5ms"),
            "lab.yaml:9: links.uplink.dealy: unknown key `dealy`; did you mean `delay`?",
        ),
        (changed("delay: 40ms", "delay: 40"), "lab.yaml:8: links.backbone.delay: `40` has no unit"),
        (
            changed("[web, core]", "[web, croe]"),
            "lab.yaml:8: links.backbone.between[1]: unknown node `croe`; did you mean `core`?",
        ),
        (changed("  core: ", "  web: "), "lab.yaml:3: nodes.web: duplicate key `web`"),
        (
            changed("role: proxy", "role: porxy"),
            "lab.yaml:5: nodes.cache.role: unknown role `porxy`; did you mean `proxy`?",
        ),
        (
            changed("lan, count", "lan, cuont"),
            "lab.yaml:4: nodes.site.cuont: unknown key `cuont`; did you mean `count`?",
        ),
        (
            changed("capacity: 64MiB", "eviction: lur"),
            "lab.yaml:5: nodes.cache.eviction: unknown value `lur`; did you mean `lru`?",
        ),
        (
            changed("router }", "router, capacity: 1MiB }"),
            "lab.yaml:3: nodes.core.capacity: unknown key",
        ),
        (
            changed("[site, core]", "[site1, core]"),
            "lab.yaml:6: nodes.users: client `users2` cannot reach origin `web`",
        ),
        (
            changed("client, count: 2", "client, count: 3"),
            "lab.yaml:11: links.access.between: `users` has 3 nodes and `site` has 2",
        ),
        (
            changed("client, count: 2", "client, count: 0"),
            "lab.yaml:6: nodes.users.count: expected a whole number from 1",
        ),
        (changed("  core: ", "  ../x: "), "lab.yaml:3: nodes.../x: `../x` cannot be a name"),
        (
            changed("  core: ", "  site2: "),
            "lab.yaml:4: nodes.site: the name `site2` is used twice",
        ),
        (changed("  core: ", "\tcore: "), "lab.yaml:3: YAML is indented with spaces, not tabs"),
        (
            changed("delay: 5ms", "queue: 5ms"),
            "lab.yaml:9: links.uplink.queue: `queue` has no effect without a `rate`",
        ),
        (
            changed("capacity: 64MiB", "parents: cache"),
            "lab.yaml:5: nodes.cache.parents: `cache1` would be its own ancestor",
        ),
        (
            with("  a: { between: [site1, site2] }\n  b: { between: [site1, site2] }"),
            "lab.yaml:13: links.b: LANs form a loop",
        ),
        (
            with("sweep:\n  links.backbone.delay:\n    - 1ms\n    - 2"),
            "lab.yaml:15: sweep.links.backbone.delay[1]: `2` has no unit",
        ),
        (
            with("sweep:\n  links.bakbone.delay: [1ms]"),
            "lab.yaml:13: sweep.links.bakbone.delay[0]: `links` has no `bakbone`; did you mean `backbone`?",
        ),
        (
            with("defaults:\n  host: { comand: [x] }"),
            "lab.yaml:13: defaults.host.comand: unknown key `comand`",
        ),
        (
            with("events:\n  - { at: 1s, node: cache1, action: start }"),
            "lab.yaml:13: events[0].action: cannot start `cache1`, which is running",
        ),
        (
            changed("[web, core]", "[[], []]"),
            "lab.yaml:8: links.backbone.between: an end of the link names no node",
        ),
        (
            changed("links:", "links:\u{a0}"),
            "lab.yaml:7: not valid YAML; this line has a no-break space",
        ),
        (with("repeat: 3"), "lab.yaml:12: repeat: unknown key `repeat`; did you mean `repeats`?"),
        (with("version: 2"), "lab.yaml:12: version: this cachebed reads version 1 files"),
    ] {
        let error = parse(&text, &[]).unwrap_err();
        assert!(error.starts_with(expected), "{error}\nshould begin with\n{expected}");
    }
    let error = parse(SITES, &["links.backbone.delay=9"]).unwrap_err();
    assert!(error.starts_with("--set links.backbone.delay=9: `9` has no unit"), "{error}");
}

#[test]
fn a_wrong_value_is_explained_in_the_words_of_the_file() {
    for (set, cause) in [
        ("links.backbone.queue=1M", "`1M` could mean megabytes or minutes"),
        ("links.backbone.delay=[1ms]", "expected a duration such as 40ms, found a list"),
        ("links.backbone.reorder=maybe", "expected true or false, found `maybe`"),
        ("links.backbone.loss={mean: 1%, burst: 0.5}", "a burst is one packet long at least"),
        ("links.backbone.loss={mean: 90%, burst: 2}", "bursts this short cannot lose 90%"),
        ("name={a: b}", "expected text, found keys and values"),
        ("nodes.users.timeout=0", "must be above zero"),
        ("nodes.core={role: switch, timeout: 0s}", "must be above zero"),
        ("nodes.web.changes_every={min: 0s, max: 1s}", "must be above zero"),
        ("nodes.web.max_age=1500ms", "whole seconds"),
        ("expect=[errors: 0]", "as in `errors == 0`"),
        ("events=[{at: 1s, action: hael}]", "did you mean `heal`?"),
        ("events=[{at: 1s, action: kill}]", "say which `node` to kill"),
        ("events=[{at: 1s, action: cut}]", "say which `link` to cut"),
    ] {
        let error = parse(SITES, &[set]).map(drop).expect_err(set);
        assert!(error.contains(cause), "{error}");
    }
}
