//! A line with its strings and numbers cut out. Most lines of a log differ only in those, and
//! laying a stencil over one is quicker than parsing it.

use std::ops::Range;

use memchr::memchr2;

use super::picker::Picker;
use crate::trace::format::columns::Columns;
use crate::trace::value::digits;

pub(super) struct Stencil {
    holes: Vec<Hole>,
    tail: Vec<u8>,
    /// Each field's place among the holes.
    pub columns: Columns,
}

struct Hole {
    /// The text since the last hole. A string's quotes are part of it.
    lead: Vec<u8>,
    is_string: bool,
    is_wanted: bool,
}

impl Stencil {
    /// `None` unless `line` is JSON with no unusual escape or number.
    pub fn of(line: &[u8], picker: &mut Picker) -> Option<Self> {
        let (mut holes, mut start, mut at) = (Vec::new(), 0, 0);
        while let Some(&byte) = line.get(at) {
            let is_string = byte == b'"';
            if !is_string && !byte.is_ascii_digit() {
                at += 1;
                continue;
            }
            let from = at + usize::from(is_string);
            let to = from + if is_string { string_length } else { number_length }(&line[from..])?;
            at = to + usize::from(is_string);
            if !line[at..].trim_ascii_start().starts_with(b":") {
                holes.push(Hole { lead: line[start..from].to_vec(), is_string, is_wanted: false });
                start = to;
            }
        }
        // With each hole's number written in it, the parser tells which holds which field.
        let numbered = holes
            .iter()
            .zip(0..)
            .map(|(hole, at)| [&hole.lead, format!("{at}").as_bytes()].concat());
        let tail = line[start..].to_vec();
        picker.pick(&numbered.chain([tail.clone()]).collect::<Vec<_>>().concat()).ok()?;
        let picked = picker.values[..picker.meanings.len()].iter();
        let places: Vec<_> =
            picked.map(|value| Some(digits(value)? as usize)).collect::<Option<_>>()?;
        places.iter().try_for_each(|at| holes.get_mut(*at).map(|hole| hole.is_wanted = true))?;
        Some(Self { holes, tail, columns: picker.columns(|at| places[at]) })
    }

    /// Whether `line` has this layout, and its wanted values are as the parser would give them.
    /// Their places are left in `found`.
    pub fn fits(&self, line: &[u8], found: &mut Vec<Range<usize>>) -> bool {
        found.clear();
        let end = self.holes.iter().try_fold(0, |at, hole| {
            let rest = line[at..].strip_prefix(&hole.lead[..])?;
            let length = if hole.is_string { string_length(rest) } else { number_length(rest) }?;
            let (start, mut value) = (at + hole.lead.len(), &rest[..length]);
            let is_plain =
                |plain, byte: &u8| plain & (b' '..0x7f).contains(byte) & (*byte != b'\\');
            if hole.is_wanted && hole.is_string && !value.iter().fold(true, is_plain) {
                return None;
            }
            // As a table's cell, 1.200 would be twelve hundred.
            while let [.., b'0'..=b'9', b'0'] = value
                && !hole.is_string
                && value.contains(&b'.')
            {
                value = &value[..value.len() - 1];
            }
            found.push(start..start + value.len());
            Some(start + length)
        });
        end.is_some_and(|end| line[end..] == self.tail)
    }
}

/// Up to the closing quote.
fn string_length(text: &[u8]) -> Option<usize> {
    let mut length = 0;
    loop {
        length += memchr2(b'"', b'\\', &text[length..])?;
        match text[length..] {
            [b'"', ..] => return Some(length),
            [_, b'"' | b'\\' | b'/' | b'n' | b't', ..] => length += 2,
            _ => return None,
        }
    }
}

/// Of a number with no sign or exponent, whose whole part fits 64 bits.
fn number_length(text: &[u8]) -> Option<usize> {
    let run = |text: &[u8]| text.iter().take_while(|byte| byte.is_ascii_digit()).count();
    let whole = Some(run(text))
        .filter(|whole| *whole == 1 || (2..20).contains(whole) && text[0] != b'0')?;
    match text[whole..].strip_prefix(b".").map(run) {
        None => Some(whole),
        Some(0) => None,
        Some(fraction) => Some(whole + 1 + fraction),
    }
}

#[cfg(test)]
mod tests {
    use cachebed_spec::workload::{Field, Reading};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn what_fits_a_stencil_reads_as_the_parser_reads_it(
            url in r#"[a/ ]{0,3}(é|"|\\/|\\x22|\t)?"#,
            size in "[0-9]{1,2}(\\.[0-9]{0,2}0?|e1)?",
            other in r#"a?(\\"|\\q|")?"#,
        ) {
            let line = |url, size, other| format!(r#"{{"a": ["{other}", -1], "request":{{"uri":"{url}"}},"size":{size}}}"#);
            let (mut picker, mut holes) = (Picker::new(&Reading::default()), Vec::new());
            let stencil = Stencil::of(line("/", "1", "").as_bytes(), &mut picker).unwrap();
            prop_assert!(stencil.fits(line("/a", "2.50", "b").as_bytes(), &mut holes));
            let line = line(&url, &size, &other).into_bytes();
            if stencil.fits(&line, &mut holes) {
                prop_assert_eq!(picker.pick(&line), Ok(()));
                for field in [Field::Url, Field::Size] {
                    let parsed = &picker.values[picker.columns(|at| at).place(field).unwrap()];
                    prop_assert_eq!(&line[holes[stencil.columns.place(field).unwrap()].clone()], parsed);
                }
            }
        }
    }
}
