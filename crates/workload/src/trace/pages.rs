//! Pages, inferred from HTML that the same client follows with images.

use std::collections::VecDeque;

use cachebed_units::Span;
use rustc_hash::FxHashMap;

use super::order::Event;
use super::record::host_of;

/// Bounds the memory that a trace with very coarse times can take.
const MOST_WAITING: usize = 1 << 16;
const MOST_EMBEDDED: usize = 255;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Html,
    /// What a browser fetches unasked: an image, a style sheet, a script or a font.
    Inline,
    Other,
}

impl Kind {
    /// By the content type if the log has one, and else by the URL's ending.
    pub fn of(url: &[u8], content_type: &[u8]) -> Self {
        let has = |part: &str| memchr::memmem::find(content_type, part.as_bytes()).is_some();
        if content_type.contains(&b'/') {
            let is_inline = ["image/", "font", "css", "javascript"].into_iter().any(has);
            return if has("html") {
                Self::Html
            } else if is_inline {
                Self::Inline
            } else {
                Self::Other
            };
        }
        let path = url.split(|byte| matches!(byte, b'?' | b'#' | b';')).next().unwrap_or(url);
        let name = path.rsplit(|&byte| byte == b'/').next().unwrap_or(path);
        let Some(dot) = memchr::memrchr(b'.', name).filter(|_| host_of(url) != Some(name)) else {
            return Self::Html;
        };
        match &name[dot + 1..].to_ascii_lowercase()[..] {
            b"html" | b"htm" | b"shtml" | b"xhtml" | b"php" | b"asp" | b"aspx" | b"jsp" => {
                Self::Html
            }
            b"gif" | b"jpg" | b"jpeg" | b"png" | b"xbm" | b"bmp" | b"ico" | b"svg" | b"webp"
            | b"avif" | b"css" | b"js" | b"mjs" | b"woff" | b"woff2" | b"ttf" => Self::Inline,
            _ => Self::Other,
        }
    }
}

/// A request on its way to becoming a visit.
#[derive(Clone, Copy)]
pub(super) struct Timed {
    /// Model time.
    pub at: Span,
    pub event: Event,
}

pub(super) struct Group {
    pub first: Timed,
    pub embedded: Vec<Timed>,
}

/// Holds requests back for as long as the HTML among them may gain images.
pub(super) struct Pages {
    /// How long after its HTML, in recorded time, an image may come.
    within: Span,
    waiting: VecDeque<Group>,
    released: usize,
    /// Each client's latest HTML, by its place among all groups so far.
    latest_html: FxHashMap<usize, usize>,
}

impl Pages {
    pub fn new(within: Span) -> Self {
        Self { within, waiting: VecDeque::new(), released: 0, latest_html: FxHashMap::default() }
    }

    pub fn add(&mut self, request: Timed, kind: Kind) {
        let Event { client, time, .. } = request.event;
        if kind == Kind::Inline
            && let Some(place) = self.latest_html.get(&client)
            && let Some(page) = place.checked_sub(self.released).map(|at| &mut self.waiting[at])
            && time.since(page.first.event.time) <= self.within
            && page.embedded.len() < MOST_EMBEDDED
        {
            return page.embedded.push(request);
        }
        if kind == Kind::Html {
            self.latest_html.insert(client, self.released + self.waiting.len());
        }
        self.waiting.push_back(Group { first: request, embedded: Vec::new() });
    }

    /// Whether the oldest group can gain nothing more.
    pub fn has_complete_group(&self) -> bool {
        let ends = self.waiting.front().zip(self.waiting.back());
        self.waiting.len() > MOST_WAITING
            || ends.is_some_and(|(oldest, newest)| {
                newest.first.event.time.since(oldest.first.event.time) > self.within
            })
    }

    pub fn release(&mut self) -> Option<Group> {
        self.waiting.pop_front().inspect(|_| self.released += 1)
    }
}
