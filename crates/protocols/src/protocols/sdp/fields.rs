//! SDP's header fields. Each list is words with a space between.

use cachebed_metrics::counter;
use cachebed_units::NodeId;

use crate::{Context, Request, Response, Url};

pub(super) const LONGEST_LIST: usize = 200;

/// To an origin: a Proxy List would do.
pub(super) const ACCEPT_LIST: &str = "sdp-accept-list";
/// To a cache: how long a Popular List is wanted.
pub(super) const WANT_POPULAR: &str = "sdp-want-popular";
const PROXY_LIST: &str = "sdp-proxies";
const POPULAR_LIST: &str = "sdp-popular";
/// HTTP servers limit the size of a head.
const LONGEST_FIELD: usize = 16_384;

pub(super) fn attach_proxies(
    context: &Context,
    request: &Request,
    response: &mut Response,
    proxies: &[NodeId],
) {
    context.piggyback(
        request,
        response,
        PROXY_LIST,
        &encode(proxies.iter().map(|proxy| proxy.address())),
    );
}

pub(super) fn attach_popular(
    context: &Context,
    request: &Request,
    response: &mut Response,
    urls: &[Url],
) {
    if !urls.is_empty() {
        context.piggyback(request, response, POPULAR_LIST, &encode(urls));
    }
}

pub(super) fn take_proxies(context: &Context, response: &mut Response) -> Vec<NodeId> {
    take(context, response, PROXY_LIST, parse_proxy)
}

pub(super) fn take_popular(context: &Context, response: &mut Response) -> Vec<Url> {
    take(context, response, POPULAR_LIST, Url::parse)
}

/// Removes the field, so that it is neither stored nor passed on.
fn take<T>(
    context: &Context,
    response: &mut Response,
    field: &str,
    parse: fn(&str) -> Option<T>,
) -> Vec<T> {
    let Some(list) = response.headers.get(field).map(|list| decode(list, parse)) else {
        return Vec::new();
    };
    response.headers.remove(field);
    if list.is_none() {
        context.count(counter::MALFORMED_MESSAGES, 1);
    }
    list.unwrap_or_default()
}

fn parse_proxy(word: &str) -> Option<NodeId> {
    NodeId::at(word.parse().ok()?)
}

fn encode(items: impl IntoIterator<Item = impl ToString>) -> String {
    let mut list = String::new();
    for word in items.into_iter().map(|item| item.to_string()) {
        if list.len() + word.len() < LONGEST_FIELD {
            list.extend([if list.is_empty() { "" } else { " " }, &word]);
        }
    }
    list
}

fn decode<T>(list: &str, parse: fn(&str) -> Option<T>) -> Option<Vec<T>> {
    let items: Vec<T> = list.split_ascii_whitespace().map(parse).collect::<Option<_>>()?;
    (items.len() <= LONGEST_LIST).then_some(items)
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::peering::repeatable;

    proptest! {
        #![proptest_config(repeatable())]

        #[test]
        fn a_proxy_list_comes_back_unless_it_is_too_long(ids in vec(0..100_000u32, 0..250)) {
            let proxies: Vec<_> = ids.into_iter().map(NodeId).collect();
            let decoded = decode(&encode(proxies.iter().map(|proxy| proxy.address())), parse_proxy);
            prop_assert_eq!(decoded, Some(proxies).filter(|proxies| proxies.len() <= LONGEST_LIST));
        }

        #[test]
        fn a_popular_list_comes_back(paths in vec("/[!-~]{0,30}", 0..20)) {
            let urls: Vec<_> = paths.iter().map(|path| Url::from_parts("web", path).unwrap()).collect();
            prop_assert_eq!(decode(&encode(&urls), Url::parse), Some(urls));
        }

        #[test]
        fn one_bad_word_spoils_a_list(word in "10\\.[0-9]{1,3}\\.0\\.1|[^\\s]{1,20}") {
            prop_assert_eq!(decode(&format!("198.18.0.1 {word}"), parse_proxy), None);
            prop_assert_eq!(decode(&format!("http://web/ {word}"), Url::parse), None);
        }
    }
}
