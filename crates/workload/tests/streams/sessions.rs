//! The sessions model against Dykes's table.

use std::collections::BTreeMap;

use cachebed_workload::Visit;
use statrs::distribution::{ContinuousCDF, Normal};
use statrs::statistics::Statistics;

use crate::{assert_count_near, assert_follows, generate};

/// So many objects, equally popular, that each visit is a fresh draw.
fn fresh_draws() -> (Vec<Visit>, Vec<Visit>) {
    let visits =
        generate("kind: sessions, rate: 10000/s, duration: 20s, objects: 1000000000, alpha: 0");
    visits.into_iter().partition(|visit| !visit.embedded.is_empty())
}

#[test]
fn pages_images_and_dynamic_objects_have_their_shares_of_requests() {
    let (pages, lone) = fresh_draws();
    assert_count_near(pages.len() + lone.len(), 200_000.0);
    let images: usize = pages.iter().map(|page| page.embedded.len()).sum();
    let requests = (pages.len() + images + lone.len()) as f64;
    assert_count_near(pages.len(), 0.13 * requests);
    assert_count_near(
        lone.iter().filter(|visit| !visit.wanted.cacheable).count(),
        0.019 * requests,
    );
    let law = Normal::new(3.2, 1.0).unwrap();
    for images in 2..=6 {
        let share = law.cdf(images as f64 + 0.5) - law.cdf(images as f64 - 0.5);
        assert_count_near(
            pages.iter().filter(|page| page.embedded.len() == images).count(),
            share * pages.len() as f64,
        );
    }
}

#[test]
fn sizes_are_pareto_with_the_tables_means() {
    let (pages, lone) = fresh_draws();
    let html = pages.iter().map(|page| page.wanted.size.0 as f64);
    let images =
        || pages.iter().flat_map(|page| &page.embedded).map(|image| image.wanted.size.0 as f64);
    let lone_kib = (0.3 * 4.0 + 0.09 * 11.0 + 0.42 + 1.808 + 1.82 + 0.019 + 0.341) / 0.454;
    let lone = lone.iter().map(|visit| visit.wanted.size.0 as f64);
    for (mean, kib, tolerance) in
        [(html.mean(), 4.0, 0.05), (images().mean(), 11.0, 0.05), (lone.mean(), lone_kib, 0.15)]
    {
        assert!((mean / 1024.0 / kib - 1.0).abs() < tolerance, "{mean} bytes against {kib} KiB");
    }
    let min = images().fold(f64::MAX, f64::min);
    let below = |size: f64| 1.0 - (min / size).powf(1.06);
    assert_follows(images(), |size| below(size) / below(1100.0 * 1024.0));
}

#[test]
fn images_gather_around_a_log_normal_gap() {
    let (pages, _) = fresh_draws();
    let law = Normal::new(0.2_f64.log10(), 0.3).unwrap();
    let scatter = || (0..50).map(|step| 0.51 + f64::from(step) / 50.0);
    let gaps = pages.iter().map(|page| page.embedded[0].gap.as_secs_f64());
    assert_follows(gaps, |gap| scatter().map(|factor| law.cdf((gap / factor).log10())).mean());
}

#[test]
fn a_page_always_has_the_same_images_from_its_own_origin() {
    let mut images_of = BTreeMap::new();
    let keys = "objects: 20, pages: 100%, images_per_page: 8, image_gap: 0s, size: 1kB";
    for page in generate(&format!("kind: sessions, rate: 1000/s, duration: 1s, {keys}")) {
        assert!(page.embedded.len() > 3);
        for image in &page.embedded {
            assert_eq!(
                (image.wanted.origin, image.wanted.size.0, image.gap.as_nanos()),
                (page.wanted.origin, 1000, 0)
            );
        }
        assert_eq!(
            *images_of.entry(page.wanted.object).or_insert(page.embedded.clone()),
            page.embedded
        );
    }
    assert_eq!(images_of.len(), 20);
}
