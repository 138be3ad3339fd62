//! One end of a connection, as a task holds it.

use std::rc::Rc;
use std::task::{Context, Poll};

use cachebed_protocols::{Chunk, FetchError, Server};
use cachebed_units::NodeId;

use super::{Connection, End, Endpoint, Phase};
use crate::http::Piece;
use crate::world::World;

/// Dropping it closes the connection.
pub(crate) struct Socket {
    world: Rc<World>,
    connection: Rc<Connection>,
    end: End,
    stays_open: bool,
}

impl Socket {
    /// What is written before the handshake ends waits for it.
    pub fn connect(world: &Rc<World>, client: NodeId, server: Server) -> Result<Self, FetchError> {
        if !world.wires.borrow().joins(client, server.node) {
            return Err(FetchError::Refused);
        }
        let connection = Connection::open(world, client, server);
        Ok(Self { world: world.clone(), connection, end: End::Client, stays_open: false })
    }

    pub(super) fn accepted(world: &Rc<World>, connection: &Rc<Connection>) -> Self {
        let (world, connection) = (world.clone(), connection.clone());
        Self { world, connection, end: End::Server, stays_open: false }
    }

    /// The client and the server.
    pub fn nodes(&self) -> [NodeId; 2] {
        self.connection.nodes.get()
    }

    /// The node whose address the client dialled.
    pub fn addressed(&self) -> NodeId {
        self.connection.addressed.node
    }

    fn with<T>(&self, work: impl FnOnce(&mut Endpoint) -> T) -> T {
        work(&mut self.connection.ends.borrow_mut()[self.end as usize])
    }

    /// Queues a piece that takes `length` bytes, until [`Self::flush`].
    pub fn write(&self, piece: Piece, length: u64) {
        let ends = &mut *self.connection.ends.borrow_mut();
        ends[self.end as usize].sender.write(length);
        ends[self.end.other() as usize].inbox.expect(piece, length);
    }

    pub fn flush(&self) {
        self.with(|here| self.connection.transmit(&self.world, self.end, here));
    }

    /// Whether a writer should wait. It is woken when there is room.
    pub fn is_full(&self) -> bool {
        self.with(|here| here.sender.is_full())
    }

    /// The next piece, if it has arrived. Of a chunk, as much as has.
    fn try_read(&self) -> Option<Piece> {
        self.with(|here| here.inbox.read(here.receiver.contiguous()))
    }

    /// The next piece, if it is a chunk of just this `length` and all of it has arrived.
    pub fn take_chunk_of(&self, length: u64) -> Option<Chunk> {
        self.with(|here| here.inbox.take_chunk_of(length, here.receiver.contiguous()))
    }

    /// Why nothing more will arrive, if that is known here.
    pub fn failure(&self) -> Option<FetchError> {
        self.with(|here| match here.phase {
            Phase::Over(error) => Some(error),
            _ => here.inbox.has_ended(here.receiver.contiguous()).then_some(FetchError::Broken),
        })
    }

    /// Has the task woken by whatever next happens to this end.
    pub fn watch(&self, context: &Context<'_>) {
        self.with(|here| match &mut here.waker {
            Some(waker) => waker.clone_from(context.waker()),
            none => *none = Some(context.waker().clone()),
        });
    }

    pub fn poll_read(&self, context: &Context<'_>) -> Poll<Result<Piece, FetchError>> {
        match self.try_read().map(Ok).or_else(|| self.failure().map(Err)) {
            Some(read) => Poll::Ready(read),
            None => {
                self.watch(context);
                Poll::Pending
            }
        }
    }

    /// No task is waiting on this end any more. Idle connections may number millions, so they keep no buffers.
    pub fn rest(&self) {
        self.with(|here| {
            here.waker = None;
            here.inbox.shrink();
        });
    }

    /// Lets go of a server's end without closing it, until the next request.
    pub fn keep_alive(mut self) {
        self.rest();
        self.stays_open = true;
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        if !self.stays_open {
            self.rest();
            self.connection.close(&self.world, self.end);
        }
    }
}
