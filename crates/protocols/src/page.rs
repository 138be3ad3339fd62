//! How a request shows that it is for a page, or for a part of one: as a browser's does.

use crate::{Request, Url};

const HTML: &str = "text/html";

impl Request {
    /// Whether this is for a page's HTML, which requests for its images will follow.
    pub fn is_page(&self) -> bool {
        self.headers.list("accept").next() == Some(HTML)
    }

    /// The page in which the object is embedded.
    pub fn part_of(&self) -> Option<Url> {
        Url::parse(self.headers.get("referer").filter(|_| !self.is_page())?)
    }

    pub(crate) fn mark_page(&mut self) {
        self.headers.append("accept", HTML);
    }

    pub(crate) fn mark_part_of(&mut self, page: &Url) {
        self.headers.append("referer", page);
    }
}
