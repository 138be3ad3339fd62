//! Bodies, as streams of chunks.

use std::pin::Pin;
use std::task::{Context, Poll};

use bytes::Bytes;
use futures::Stream;
use futures::stream::LocalBoxStream;

use crate::{Content, FetchError};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Chunk {
    Bytes(Bytes),
    /// A stretch of a synthetic body, which becomes bytes only on a real wire.
    Synthetic {
        content: Content,
        offset: u64,
        length: u64,
    },
}

impl Chunk {
    pub fn length(&self) -> u64 {
        match self {
            Self::Bytes(bytes) => bytes.len() as u64,
            Self::Synthetic { length, .. } => *length,
        }
    }

    /// Splits off the first `count` bytes, or all if there are fewer.
    pub fn split_to(&mut self, count: u64) -> Self {
        let count = count.min(self.length());
        match self {
            Self::Bytes(bytes) => Self::Bytes(bytes.split_to(count as usize)),
            Self::Synthetic { content, offset, length } => {
                let front = Self::Synthetic { content: *content, offset: *offset, length: count };
                (*offset, *length) = (*offset + count, *length - count);
                front
            }
        }
    }
}

impl From<Content> for Chunk {
    fn from(content: Content) -> Self {
        Self::Synthetic { content, offset: 0, length: content.size.0 }
    }
}

/// A stream of chunks. An error ends it.
pub struct Body(Source);

enum Source {
    Whole(Option<Chunk>),
    Streamed(LocalBoxStream<'static, Result<Chunk, FetchError>>),
}

impl Body {
    pub fn empty() -> Self {
        Self(Source::Whole(None))
    }

    pub fn whole(chunk: Chunk) -> Self {
        Self(Source::Whole(Some(chunk).filter(|chunk| chunk.length() > 0)))
    }

    pub fn streamed(chunks: impl Stream<Item = Result<Chunk, FetchError>> + 'static) -> Self {
        Self(Source::Streamed(Box::pin(chunks)))
    }

    /// The length of what is left, if all of it is at hand.
    pub fn ready_length(&self) -> Option<u64> {
        let Source::Whole(chunk) = &self.0 else { return None };
        Some(chunk.as_ref().map_or(0, Chunk::length))
    }
}

impl Stream for Body {
    type Item = Result<Chunk, FetchError>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        match &mut self.0 {
            Source::Whole(chunk) => Poll::Ready(chunk.take().map(Ok)),
            Source::Streamed(chunks) => chunks.as_mut().poll_next(context),
        }
    }
}
