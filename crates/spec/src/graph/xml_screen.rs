//! A look at XML before it is parsed. The parser recurses into elements, and expands entities.

use quick_xml::Reader;
use quick_xml::events::Event;

use crate::limits::{self, DEEPEST_NESTING, LARGEST_FILE};

/// Roughly what the parser keeps of a tag or a text, in bytes.
const PER_EVENT: usize = 64;

/// Refuses, with an offset, what is past a limit.
pub(super) fn check(xml: &str) -> Result<(), (usize, String)> {
    check_entities(xml)?;
    let (mut reader, mut depth) = (Reader::from_str(xml), 0_usize);
    loop {
        let at = reader.buffer_position() as usize;
        match reader.read_event() {
            Ok(Event::Start(_)) if depth == DEEPEST_NESTING => {
                return Err((at, format!("elements may nest {DEEPEST_NESTING} deep at most")));
            }
            Ok(Event::Start(_)) => depth += 1,
            Ok(Event::End(_)) => depth = depth.saturating_sub(1),
            Ok(Event::Eof) => return Ok(()),
            Ok(_) => {}
            Err(error) => return Err((at, format!("the XML is not well formed: {error}"))),
        }
        limits::spend(PER_EVENT).map_err(|error| (at, error.to_string()))?;
    }
}

fn check_entities(xml: &str) -> Result<(), (usize, String)> {
    const MOST_ENTITIES: usize = 1_000;
    let references = xml.matches('&').count() as u64;
    for (count, (at, _)) in xml.match_indices("<!ENTITY").enumerate() {
        let value = xml[at..].find(['"', '\'']).map_or("", |start| {
            let (quote, rest) = xml[at + start..].split_at(1);
            rest.split(quote).next().unwrap_or(rest)
        });
        if value.contains('<') || value.split('&').skip(1).any(|name| !name.starts_with('#')) {
            return Err((at, "an entity may not hold tags or other entities".into()));
        }
        if count == MOST_ENTITIES || value.len() as u64 * references > LARGEST_FILE.0 {
            let limit = format!("{MOST_ENTITIES} entities, which may expand to {LARGEST_FILE}");
            return Err((at, format!("a file may declare {limit} at most")));
        }
    }
    Ok(())
}
