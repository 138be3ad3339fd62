//! Numbers with a decimal point or comma, thousands marks or an exponent.

/// A run of digits and nothing else.
pub(in crate::trace) fn digits(text: &[u8]) -> Option<u64> {
    if !(1..=19).contains(&text.len()) {
        return None;
    }
    text.iter().try_fold(0, |number, digit| {
        digit.is_ascii_digit().then(|| number * 10 + u64::from(digit - b'0'))
    })
}

/// A whole number. `1.200` and `1,200` can then only be 1200; `mark` decides for `1.000`.
pub(in crate::trace) fn count(text: &[u8], mark: u8) -> Option<u64> {
    digits(text).or_else(|| {
        let whole = |mark| decimal(text, mark).filter(|(number, _)| number.fract() == 0.0);
        let (number, _) = whole(mark).or_else(|| whole(if mark == b'.' { b',' } else { b'.' }))?;
        (number < 1e19).then_some(number as u64)
    })
}

/// A number that is not negative, and the decimal mark that it has.
///
/// `mark` is the file's decimal mark, which matters only for the likes of `1,234`.
pub(super) fn decimal(text: &[u8], mark: u8) -> Option<(f64, Option<u8>)> {
    let text = str::from_utf8(text).ok()?;
    let (mantissa, exponent) = text.split_at(text.find(['e', 'E']).unwrap_or(text.len()));
    let is_grouped = |text: &str| {
        let mut groups = text.split([',', '.', ' ', '\'', '\u{a0}', '\u{202f}']);
        let first = groups.next().unwrap_or_default();
        (1..=3).contains(&first.len())
            && !first.starts_with('0')
            && groups.all(|group| group.len() == 3)
    };
    let point = mantissa.rfind(['.', ',']).filter(|&at| {
        let (last, before) = (mantissa.as_bytes()[at], &mantissa[..at]);
        let follows_other_mark = !before.bytes().all(|byte| byte.is_ascii_digit());
        let is_decimal =
            last == mark || follows_other_mark || !exponent.is_empty() || !is_grouped(mantissa);
        is_decimal && !before.as_bytes().contains(&last)
    });
    let (whole, fraction) =
        point.map_or((mantissa, ""), |at| (&mantissa[..at], &mantissa[at + 1..]));
    if !whole.bytes().all(|byte| byte.is_ascii_digit()) && !is_grouped(whole) {
        return None;
    }
    let mut plain = whole.replace([',', '.', ' ', '\'', '\u{a0}', '\u{202f}'], "");
    plain.extend([".", fraction, exponent]);
    let number: f64 = plain.parse().ok()?;
    (number.is_finite() && !plain.starts_with(['-', '+']))
        .then(|| (number, point.map(|at| mantissa.as_bytes()[at])))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_are_read_in_every_spelling() {
        for text in ["1200", "1200.0", "1200,00", "1,200", "1.200", "1 200", "1'200", "1.2E+03"] {
            assert_eq!(count(text.as_bytes(), b'.'), Some(1200), "{text}");
        }
        assert_eq!(count(b"1.234.567", b'.'), Some(1_234_567));
        assert_eq!((count(b"5.000", b'.'), count(b"5.000", b',')), (Some(5), Some(5000)));
    }

    #[test]
    fn other_text_is_no_count() {
        for text in ["", ".", "-1", "1.5", "12,34", "1.2.3", "inf", "e", "12kB", "1e99", "1 2"] {
            assert_eq!(count(text.as_bytes(), b'.'), None, "{text}");
        }
    }

    #[test]
    fn the_last_of_two_marks_is_the_decimal_one() {
        assert_eq!(decimal(b"1.200,125", b'.'), Some((1200.125, Some(b','))));
        assert_eq!(decimal(b"1,200.125", b','), Some((1200.125, Some(b'.'))));
        assert_eq!(decimal(b"0,125", b'.'), Some((0.125, Some(b','))));
    }
}
