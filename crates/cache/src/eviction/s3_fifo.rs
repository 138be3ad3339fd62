//! S3-FIFO (Yang et al., SOSP 2023): newcomers wait in a small queue, and only those that are used
//! again reach the main one. A ghost queue remembers the others, in case they return.

use std::collections::BTreeMap;
use std::mem;

use cachebed_units::ByteSize;
use rustc_hash::FxHashMap;

use super::slot::PerSlot;
use super::{Item, Policy, Queue, Slot};

const USES_TO_REACH_MAIN: u8 = 2;
const MOST_USES: u8 = 3;

#[derive(Clone, Copy, Default)]
struct Resident {
    item: Item,
    uses: u8,
    in_main: bool,
}

#[derive(Default)]
pub(super) struct S3Fifo {
    residents: PerSlot<Resident>,
    small: Part,
    main: Part,
    ghosts: Ghosts,
    /// Whether the expected entry was found among the ghosts.
    returning: bool,
    has_evicted: bool,
}

/// A queue with the bytes that it holds and the bytes that are its share.
#[derive(Default)]
struct Part {
    queue: Queue,
    bytes: u64,
    share: u64,
}

impl S3Fifo {
    pub fn new(capacity: ByteSize) -> Self {
        let mut policy = Self::default();
        policy.small.share = capacity.0 / 10;
        policy.main.share = capacity.0 - policy.small.share;
        policy.ghosts.most_bytes = policy.main.share;
        policy
    }

    fn enqueue(&mut self, slot: Slot, resident: Resident) {
        self.residents[slot] = resident;
        let part = if resident.in_main { &mut self.main } else { &mut self.small };
        part.queue.push_back(slot);
        part.bytes += resident.item.size.0;
    }

    fn dequeue(&mut self, slot: Slot) -> Resident {
        let resident = self.residents[slot];
        let part = if resident.in_main { &mut self.main } else { &mut self.small };
        part.queue.remove(slot);
        part.bytes -= resident.item.size.0;
        resident
    }

    fn evict_from_small(&mut self) -> Option<Slot> {
        loop {
            let slot = self.small.queue.front()?;
            let Resident { item, uses, .. } = self.dequeue(slot);
            if uses < USES_TO_REACH_MAIN {
                self.ghosts.remember(item);
                return Some(slot);
            }
            self.enqueue(slot, Resident { item, uses: 0, in_main: true });
        }
    }

    fn evict_from_main(&mut self) -> Option<Slot> {
        loop {
            let slot = self.main.queue.front()?;
            let resident = self.dequeue(slot);
            match resident.uses.checked_sub(1) {
                Some(uses) => self.enqueue(slot, Resident { uses, ..resident }),
                None => return Some(slot),
            }
        }
    }
}

impl Policy for S3Fifo {
    fn expect(&mut self, item: Item) {
        self.returning = self.ghosts.forget(item.fingerprint);
    }

    fn inserted(&mut self, slot: Slot, item: Item) {
        // While the store first fills, what the small queue has no room for goes to the main one.
        let overflows = !self.has_evicted && self.small.bytes >= self.small.share;
        let in_main = mem::take(&mut self.returning) || overflows;
        self.enqueue(slot, Resident { item, uses: 0, in_main });
    }

    fn used(&mut self, slot: Slot, _: ByteSize) {
        let uses = &mut self.residents[slot].uses;
        *uses = MOST_USES.min(*uses + 1);
    }

    fn removed(&mut self, slot: Slot) {
        self.dequeue(slot);
    }

    fn evict(&mut self) -> Option<Slot> {
        self.has_evicted = true;
        if self.main.bytes > self.main.share {
            self.evict_from_main()
        } else {
            self.evict_from_small().or_else(|| self.evict_from_main())
        }
    }
}

/// The latest entries to leave the small queue unproven, as many as would fill the main one.
#[derive(Default)]
struct Ghosts {
    by_turn: BTreeMap<u64, Item>,
    turn_of: FxHashMap<u64, u64>,
    turns: u64,
    bytes: u64,
    most_bytes: u64,
}

impl Ghosts {
    fn remember(&mut self, item: Item) {
        // Two keys may share a fingerprint.
        self.forget(item.fingerprint);
        self.turns += 1;
        self.by_turn.insert(self.turns, item);
        self.turn_of.insert(item.fingerprint, self.turns);
        self.bytes += item.size.0;
        while self.bytes > self.most_bytes
            && let Some((_, oldest)) = self.by_turn.first_key_value()
        {
            self.forget(oldest.fingerprint);
        }
    }

    /// Returns whether there was such a ghost.
    fn forget(&mut self, fingerprint: u64) -> bool {
        let ghost = self.turn_of.remove(&fingerprint).and_then(|turn| self.by_turn.remove(&turn));
        ghost.inspect(|item| self.bytes -= item.size.0).is_some()
    }
}
