//! A run as CI systems read it: JUnit XML and Markdown.

use std::io;

use cachebed_metrics::{Status, Summary, TrialSummary};
use cachebed_report::{Comparison, Table};
use cachebed_spec::Finding;
use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

use super::verdicts::{Verdicts, degradation, value_of};

type Xml = Writer<Vec<u8>>;

/// A suite for each trial, with a case for its completion and one for each `expect` line.
pub(super) fn junit(summary: &Summary, verdicts: &Verdicts<'_>) -> io::Result<Vec<u8>> {
    let mut xml = Writer::new_with_indent(Vec::new(), b' ', 2);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    let suites = |xml: &mut Xml| {
        verdicts
            .0
            .iter()
            .try_for_each(|(trial, findings)| suite(xml, &summary.name, trial, findings))
    };
    xml.create_element("testsuites")
        .with_attribute(("name", summary.name.as_str()))
        .write_inner_content(suites)?;
    Ok(xml.into_inner())
}

fn suite(
    xml: &mut Xml,
    experiment: &str,
    trial: &TrialSummary,
    findings: &[Finding],
) -> io::Result<()> {
    let name = format!("{experiment}.{}", trial.id);
    let unfinished = (trial.status != Status::Complete)
        .then(|| trial.failure.clone().unwrap_or("interrupted".into()));
    let counts = [
        ("tests", (1 + findings.len()).to_string()),
        ("failures", findings.iter().filter(|finding| !finding.holds).count().to_string()),
        ("errors", usize::from(unfinished.is_some()).to_string()),
        ("time", format!("{:.3}", trial.wall_s.up + trial.wall_s.run + trial.wall_s.down)),
    ];
    let element = xml.create_element("testsuite").with_attribute(("name", name.as_str()));
    let element = element.with_attributes(counts.iter().map(|(key, value)| (*key, value.as_str())));
    let cases = |xml: &mut Xml| {
        case(xml, &name, "the trial completes", unfinished.map(|cause| ("error", cause)))?;
        for finding in findings {
            case(
                xml,
                &name,
                &finding.line,
                (!finding.holds).then(|| ("failure", value_of(finding))),
            )?;
        }
        degradation(trial).map_or(Ok(()), |why| {
            xml.create_element("system-err").write_text_content(BytesText::new(&why)).map(drop)
        })
    };
    element.write_inner_content(cases).map(drop)
}

fn case(xml: &mut Xml, suite: &str, name: &str, problem: Option<(&str, String)>) -> io::Result<()> {
    let element = xml
        .create_element("testcase")
        .with_attributes([("classname", suite), ("name", &printable(name))]);
    let Some((kind, text)) = problem.map(|(kind, text)| (kind, printable(&text))) else {
        return element.write_empty().map(drop);
    };
    let describe = |xml: &mut Xml| {
        let headline = ("message", text.lines().next().unwrap_or_default());
        xml.create_element(kind)
            .with_attribute(headline)
            .write_text_content(BytesText::new(&text))
            .map(drop)
    };
    element.write_inner_content(describe).map(drop)
}

/// A node's log may hold control characters, which XML cannot.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n', " ")
}

pub(super) fn markdown(name: &str, comparison: &Comparison<'_>, verdicts: &Verdicts<'_>) -> String {
    let mut text = format!("## {}\n", escaped(name));
    let tables = [comparison.figures(), comparison.differences()];
    text.extend(tables.iter().filter(|table| !table.rows.is_empty()).map(markdown_table));
    let sentences = comparison.answers().into_iter().chain(comparison.caveats());
    text.extend(sentences.map(|sentence| format!("\n{}\n", escaped(&sentence))));
    let findings: Vec<_> = verdicts.0.iter().flat_map(|(_, findings)| findings).collect();
    if !findings.is_empty() {
        text += &format!(
            "\n{} of {} expectations hold.\n",
            findings.iter().filter(|finding| finding.holds).count(),
            findings.len()
        );
    }
    text.push('\n');
    text.extend(
        verdicts.complaints().iter().map(|complaint| format!("- {}\n", escaped(complaint))),
    );
    text
}

fn markdown_table(Table { headings, rows }: &Table) -> String {
    let row = |cells: &Vec<String>| {
        format!("| {} |\n", cells.iter().map(|cell| escaped(cell)).collect::<Vec<_>>().join(" | "))
    };
    let rule = " --- |".repeat(headings.len());
    format!("\n{}|{rule}\n{}", row(headings), rows.iter().map(row).collect::<String>())
}

/// One line that Markdown shows as it is.
fn escaped(text: &str) -> String {
    let escape = |c: char| match c {
        '\\' | '`' | '*' | '[' | ']' | '|' | '&' => format!("\\{c}"),
        '<' => "&lt;".to_owned(),
        c if c.is_control() => " ".to_owned(),
        c => c.to_string(),
    };
    text.chars().map(escape).collect()
}
