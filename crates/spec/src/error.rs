//! The one error that bad input gives.

use std::fmt;

/// What is wrong with an input, and where.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct Details {
    /// `file:line`, or the flag that gave the value.
    place: Option<String>,
    key: String,
    cause: String,
    advice: Option<String>,
    excerpt: Option<String>,
}

impl Error {
    /// An error that belongs to no key. Prefer [`crate::tree::Setting::error`].
    pub fn new(cause: impl fmt::Display) -> Self {
        Self(Box::new(Details { cause: abridged(cause.to_string()), ..Details::default() }))
    }

    /// Offers the name nearest to `wrong`, or else the names that there are.
    pub fn suggesting<'a>(mut self, wrong: &str, names: impl IntoIterator<Item = &'a str>) -> Self {
        const MOST_LISTED: usize = 24;
        let names: Vec<&str> = names.into_iter().collect();
        self.0.advice = match nearest_name(wrong, names.iter().copied()) {
            Some(near) => Some(format!("did you mean `{near}`?")),
            None if (1..=MOST_LISTED).contains(&names.len()) => {
                Some(format!("choose from {}", names.join(", ")))
            }
            None => None,
        };
        self
    }

    pub(crate) fn is_placed(&self) -> bool {
        self.0.place.is_some()
    }

    pub(crate) fn placed(mut self, place: String, key: String, excerpt: Option<String>) -> Self {
        *self.0 = Details { place: Some(abridged(place)), key: abridged(key), excerpt, ..*self.0 };
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { place, key, cause, advice, excerpt } = &*self.0;
        for part in place.iter().chain([key]).filter(|part| !part.is_empty()) {
            write!(f, "{part}: ")?;
        }
        f.write_str(cause)?;
        advice.iter().try_for_each(|advice| write!(f, "; {advice}"))?;
        excerpt.iter().try_for_each(|excerpt| write!(f, "\n{excerpt}"))
    }
}

impl std::error::Error for Error {}

/// A message quotes its input, which may be a whole file that is no experiment.
fn abridged(text: String) -> String {
    const KEPT: usize = 1_000;
    if text.len() <= 3 * KEPT {
        return text;
    }
    let (head, tail) = (text.floor_char_boundary(KEPT), text.ceil_char_boundary(text.len() - KEPT));
    format!("{} ... {}", &text[..head], &text[tail..])
}

/// The one of `names` that `wrong` is most likely a slip for.
pub fn nearest_name<'a>(wrong: &str, names: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    const LONGEST_SLIP: usize = 256;
    let wrong = Some(wrong).filter(|wrong| wrong.len() <= LONGEST_SLIP)?.to_lowercase();
    let allowed = (wrong.chars().count() / 3).clamp(1, 3);
    let distances =
        names.into_iter().map(|name| (strsim::osa_distance(&wrong, &name.to_lowercase()), name));
    distances
        .filter(|(distance, name)| {
            *distance <= allowed || (wrong.len() >= 3 && name.starts_with(&wrong))
        })
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, name)| name)
}
