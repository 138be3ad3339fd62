//! GML: keys, each followed by a number, a string or a bracketed list of more keys.

use super::attributes::Attributes;
use super::file::{Drawing, DrawnEdge, DrawnNode, Fault};
use crate::limits::DEEPEST_NESTING;

/// A list that has been opened and not yet closed.
struct List {
    key: String,
    line: usize,
    attributes: Attributes,
}

pub(super) fn parse(text: &str) -> Result<Drawing, Fault> {
    let mut tokens = Tokens { rest: text, line: 1 };
    let (mut drawing, mut open, mut has_graph) = (Drawing::default(), Vec::<List>::new(), false);
    while let Some(token) = tokens.next()? {
        let line = tokens.line;
        if token == Token::Close {
            let list = open.pop().ok_or((line, "this `]` closes nothing".to_owned()))?;
            match &open[..] {
                [graph] if graph.key == "graph" => drawing.add(list)?,
                [] if list.key == "graph" && has_graph => {
                    return Err((list.line, "the file holds more than one graph".into()));
                }
                [] if list.key == "graph" => {
                    has_graph = true;
                    let is_directed = list.attributes.get("directed") == Some("1");
                    drawing.edges.iter_mut().for_each(|edge| edge.is_directed = is_directed);
                }
                _ => {}
            }
            continue;
        }
        let key = match token {
            Token::Word(key) if key.starts_with(|c: char| c.is_alphabetic() || c == '_') => key,
            _ if open.is_empty() => return Err((line, NEITHER.into())),
            _ => return Err((line, "expected a key; a value with spaces needs quotes".into())),
        };
        let is_deepest = open.len() == DEEPEST_NESTING;
        match (tokens.next()?, open.last_mut()) {
            (Some(Token::Open), _) if is_deepest => {
                return Err((line, format!("lists may nest {DEEPEST_NESTING} deep at most")));
            }
            (Some(Token::Open), _) => {
                open.push(List { key: key.to_lowercase(), line, attributes: Attributes::default() })
            }
            (Some(Token::Word(value) | Token::Text(value)), Some(list)) => {
                list.attributes.set(key, &unescape(value))
            }
            (Some(Token::Word(_) | Token::Text(_)), None) => {}
            (_, None) => return Err((line, NEITHER.into())),
            _ => return Err((line, format!("`{key}` has no value"))),
        }
    }
    match open.last() {
        Some(list) => Err((list.line, format!("this `{} [` is never closed", list.key))),
        None if has_graph => Ok(drawing),
        None => Err((1, NEITHER.into())),
    }
}

const NEITHER: &str = "expected GraphML, or GML's `graph [`";

impl Drawing {
    fn add(&mut self, List { key, line, attributes }: List) -> Result<(), Fault> {
        let required = |name| {
            attributes
                .get(name)
                .map(String::from)
                .ok_or_else(|| (line, format!("the {key} has no `{name}`")))
        };
        match key.as_str() {
            // yEd's boxes around other nodes.
            "node" if attributes.get("isgroup") == Some("1") => {}
            "node" => self.add_node(DrawnNode { line, id: required("id")?, attributes })?,
            "edge" => {
                let ends = [required("source")?, required("target")?];
                self.add_edge(DrawnEdge { line, ends, is_directed: false, attributes })?;
            }
            _ => {}
        }
        Ok(())
    }
}

#[derive(PartialEq)]
enum Token<'a> {
    Open,
    Close,
    Word(&'a str),
    Text(&'a str),
}

struct Tokens<'a> {
    rest: &'a str,
    line: usize,
}

impl<'a> Tokens<'a> {
    fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        self.line += taken.matches('\n').count();
        taken
    }

    fn take_until(&mut self, ends: impl Fn(char) -> bool) -> &'a str {
        self.take(self.rest.find(ends).unwrap_or(self.rest.len()))
    }

    fn next(&mut self) -> Result<Option<Token<'a>>, Fault> {
        self.take_until(|c| !c.is_whitespace());
        while self.rest.starts_with('#') {
            self.take_until(|c| c == '\n');
            self.take_until(|c| !c.is_whitespace());
        }
        Ok(Some(match self.rest.chars().next() {
            None => return Ok(None),
            Some('[' | ']') => {
                if self.take(1) == "[" {
                    Token::Open
                } else {
                    Token::Close
                }
            }
            Some('"') => {
                // GML has no escapes, but some tools write `\"` all the same.
                let rest = self.rest;
                let closes =
                    |at: &usize| !rest[..*at].ends_with('\\') || rest[at + 1..].starts_with('\n');
                let end = rest.match_indices('"').skip(1).map(|(at, _)| at).find(closes);
                let end = end.ok_or((self.line, "this quote is never closed".to_owned()))?;
                Token::Text(&self.take(end + 1)[1..end])
            }
            Some(_) => {
                Token::Word(self.take_until(|c| c.is_whitespace() || matches!(c, '[' | ']' | '"')))
            }
        }))
    }
}

/// Replaces `&amp;`, `&#233;` and their like.
fn unescape(text: &str) -> String {
    let character = |entity: &str| match entity {
        "amp" => Some('&'),
        "quot" => Some('"'),
        "apos" => Some('\''),
        "lt" => Some('<'),
        "gt" => Some('>'),
        _ => match entity.strip_prefix("#x") {
            Some(hex) => char::from_u32(u32::from_str_radix(hex, 16).ok()?),
            None => char::from_u32(entity.strip_prefix('#')?.parse().ok()?),
        },
    };
    let mut parts = text.split('&');
    let mut plain = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let entity =
            part.split_once(';').and_then(|(entity, rest)| Some((character(entity)?, rest)));
        let (first, rest) = entity.unwrap_or(('&', part));
        plain.push(first);
        plain.push_str(rest);
    }
    plain
}
