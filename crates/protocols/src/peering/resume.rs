//! Finishing a body from a second source when the first breaks off.

use futures::{StreamExt, stream};
use http::StatusCode;

use crate::{Body, Chunk, FetchError, Fetched, Response};

/// `response`, with the rest of its body taken from `again` if it fails. Only then is `again` begun.
pub(crate) fn resumable(
    mut response: Response,
    again: impl Future<Output = Fetched> + 'static,
) -> Response {
    let may_break = response.status == StatusCode::OK && response.body.ready_length().is_none();
    // Only a strong tag promises that two bodies are the same bytes.
    let tag = response.headers.get("etag").filter(|tag| may_break && !tag.starts_with("W/"));
    let Some(tag) = tag.map(str::to_owned) else { return response };
    let transfer = Transfer { body: response.body, tag, again: Some(again), passed: 0, to_skip: 0 };
    response.body = Body::streamed(stream::try_unfold(Box::new(transfer), async |mut transfer| {
        Ok(transfer.next().await?.map(|chunk| (chunk, transfer)))
    }));
    response
}

struct Transfer<F> {
    body: Body,
    tag: String,
    again: Option<F>,
    passed: u64,
    to_skip: u64,
}

impl<F: Future<Output = Fetched>> Transfer<F> {
    async fn next(&mut self) -> Result<Option<Chunk>, FetchError> {
        loop {
            match self.body.next().await {
                None => return Ok(None),
                Some(Ok(mut chunk)) => {
                    self.to_skip -= chunk.split_to(self.to_skip).length();
                    self.passed += chunk.length();
                    if chunk.length() > 0 {
                        return Ok(Some(chunk));
                    }
                }
                // Wrong bytes are a fault to be reported, not covered up.
                Some(Err(FetchError::WrongBody)) => return Err(FetchError::WrongBody),
                Some(Err(error)) => {
                    let second = Box::pin(self.again.take().ok_or(error)?).await?;
                    if second.status != StatusCode::OK
                        || second.headers.get("etag") != Some(&self.tag)
                    {
                        return Err(error);
                    }
                    (self.body, self.to_skip) = (second.body, self.passed);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use futures::TryStreamExt;
    use futures::executor::block_on;

    use super::*;

    fn response(tag: &str, parts: &[Result<&'static str, FetchError>]) -> Response {
        let chunks: Vec<_> =
            parts.iter().map(|part| part.map(|text| Chunk::Bytes(text.into()))).collect();
        let mut response = Response::empty(StatusCode::OK);
        response.headers.append("etag", tag);
        Response { body: Body::streamed(stream::iter(chunks)), ..response }
    }

    fn resumed(first_tag: &str, second_tag: &str) -> Result<Vec<Chunk>, FetchError> {
        let first = response(first_tag, &[Ok("abc"), Err(FetchError::Broken)]);
        let second = response(second_tag, &[Ok("ab"), Ok("cde"), Ok("f")]);
        block_on(resumable(first, async { Ok(second) }).body.try_collect())
    }

    #[test]
    fn the_second_source_takes_over_at_the_byte_where_the_first_stopped() {
        let expected = ["abc", "de", "f"].map(|text| Chunk::Bytes(text.into()));
        assert_eq!(resumed("\"1\"", "\"1\""), Ok(expected.into()));
    }

    #[test]
    fn bodies_that_may_differ_are_not_spliced() {
        assert_eq!(resumed("\"1\"", "\"2\""), Err(FetchError::Broken));
        assert_eq!(resumed("W/\"1\"", "W/\"1\""), Err(FetchError::Broken));
    }
}
