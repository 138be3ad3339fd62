//! `report.html`: one file, with no script and nothing to fetch.

mod distributions;
mod fidelity;
mod network;
mod overview;
mod setting;
mod sweeps;
mod timeline;

use maud::{DOCTYPE, Markup, PreEscaped, html};

use self::setting::Setting;
use crate::Comparison;
use crate::chart::{Chart, Gallery};
use crate::comparison::distinct;
use crate::pooled::Damage;
use crate::text::{counted, printable};

/// A sweep can have thousands of variants. The CSV files hold them all.
const MOST_SETTINGS: usize = 12;
const MOST_VARIANTS: usize = 29;

pub(crate) fn render(comparison: &Comparison<'_>, damage: &Damage) -> (String, Vec<Chart>) {
    let groups = comparison.groups.iter().take(MOST_SETTINGS);
    let settings: Vec<_> = groups.map(|group| Setting::new(comparison, group, damage)).collect();
    let mut gallery = Gallery::default();
    let sweeps = sweeps::charts(comparison, &mut gallery);
    let mut each = |part: fn(&Setting<'_>, &mut Gallery) -> Markup| {
        folded(settings.iter().map(|setting| (setting.label(), part(setting, &mut gallery))))
    };
    let about_all = overview::about_all(comparison);
    let sections = [
        ("Comparison", overview::ABOUT, each(overview::comparison)),
        ("Latency", distributions::ABOUT, each(distributions::charts)),
        ("Sweep", sweeps::ABOUT, sweeps),
        ("Over time", timeline::ABOUT, each(timeline::charts)),
        ("Sites and caches", network::ABOUT_SPREAD, each(network::spread)),
        ("Topology", network::ABOUT_MAPS, each(network::maps)),
        ("All figures", &about_all, each(overview::all_figures)),
        ("Fidelity", fidelity::ABOUT, fidelity::verdicts(comparison)),
        ("Experiment", "", fidelity::provenance(comparison)),
    ];
    let sections: Vec<_> = sections.iter().filter(|(_, _, body)| !body.0.is_empty()).collect();
    let name = printable(&comparison.collection.name());
    let anchor = |title: &str| title.to_lowercase().replace(' ', "-");
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy"
                    content="default-src 'none'; style-src 'unsafe-inline'";
                title { (name) " · cachebed" }
                style { (PreEscaped(include_str!("page/style.css"))) }
            }
            body {
                h1 { (name) }
                p.about { (scope(comparison)) }
                (answer(comparison, &settings, damage))
                nav { @for (title, ..) in &sections { a href={ "#" (anchor(title)) } { (title) } } }
                @for (title, about, body) in &sections {
                    section id=(anchor(title)) {
                        h2 { (title) }
                        @if !about.is_empty() { p.about { (about) } }
                        (body)
                    }
                }
            }
        }
    };
    (page.0, gallery.charts)
}

fn scope(comparison: &Comparison<'_>) -> String {
    let experiments = comparison.collection.experiments.iter();
    let runtimes = distinct(experiments.map(|e| e.manifest.runtime.as_str()));
    format!(
        "{} and {} on the {} runtime. Figures are means over the repeats; ± is a 95% interval.",
        counted(comparison.variants().count(), "variant"),
        counted(comparison.collection.trials.len(), "trial"),
        printable(&runtimes.join(" and ")),
    )
}

fn answer(comparison: &Comparison<'_>, settings: &[Setting<'_>], damage: &Damage) -> Markup {
    let mut caveats = comparison.caveats();
    caveats.extend(comparison.collection.warnings.iter().cloned().chain(damage.warnings()));
    let shown: usize = settings.iter().map(|setting| setting.variants.len()).sum();
    let all = comparison.variants().count();
    if shown < all {
        caveats.push(format!("This page shows {shown} of {all} variants; the CSV files have all."));
    }
    html! {
        div #answer {
            @match settings {
                [] => p.lead { "There are no trials yet." },
                [only] if only.label().is_empty() => p.lead { (comparison.answer(only.group)) },
                _ => {
                    @if let Some(tally) = comparison.tally() { p.lead { (tally) } }
                    dl {
                        @for setting in settings {
                            dt { (setting.label()) }
                            dd { (comparison.answer(setting.group)) }
                        }
                    }
                }
            }
        }
        @if !caveats.is_empty() {
            ul.caveats { @for caveat in &caveats { li { (caveat) } } }
        }
    }
}

/// The first part is open, and the others a click away. Empty ones are left out.
fn folded<'a>(parts: impl Iterator<Item = (&'a str, Markup)>) -> Markup {
    html! {
        @for (number, (label, part)) in parts.filter(|(_, part)| !part.0.is_empty()).enumerate() {
            @if label.is_empty() { (part) }
            @else { details open[number == 0] { summary { (label) } (part) } }
        }
    }
}

fn grid(figures: impl IntoIterator<Item = Markup>) -> Markup {
    let figures: Vec<_> = figures.into_iter().collect();
    html! { @if !figures.is_empty() { div.charts { @for figure in figures { (figure) } } } }
}
