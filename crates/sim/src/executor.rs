//! Runs all nodes' tasks on one thread, in an order that never varies.

use std::cell::RefCell;
use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Wake, Waker};

use cachebed_protocols::Task;
use cachebed_units::NodeId;

#[derive(Default)]
pub(crate) struct Executor {
    tasks: RefCell<Tasks>,
    woken: Arc<Woken>,
}

#[derive(Default)]
struct Tasks {
    slots: Vec<Slot>,
    vacant: Vec<usize>,
    /// New, or woken and taken over from behind the lock.
    ready: VecDeque<usize>,
    /// For each paused node, its tasks that have been woken.
    held: BTreeMap<NodeId, Vec<usize>>,
}

/// A slot's tasks share one waker, so a task may be woken on behalf of its predecessor.
struct Slot {
    task: Option<Task<()>>,
    node: NodeId,
    bell: Arc<Bell>,
    waker: Waker,
}

/// Only one thread is involved, but a [`Waker`] must be fit for several.
#[derive(Default)]
struct Woken {
    slots: Mutex<VecDeque<usize>>,
    has_any: AtomicBool,
}

impl Woken {
    fn lock(&self) -> MutexGuard<'_, VecDeque<usize>> {
        self.slots.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

struct Bell {
    slot: usize,
    has_rung: AtomicBool,
    woken: Arc<Woken>,
}

impl Wake for Bell {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        if !self.has_rung.load(Ordering::Relaxed) {
            self.has_rung.store(true, Ordering::Relaxed);
            self.woken.lock().push_back(self.slot);
            self.woken.has_any.store(true, Ordering::Relaxed);
        }
    }
}

impl Executor {
    pub fn spawn(&self, node: NodeId, task: Task<()>) {
        let tasks = &mut *self.tasks.borrow_mut();
        let index = tasks.vacant.pop().unwrap_or_else(|| {
            let slot = tasks.slots.len();
            let bell = Arc::new(Bell { slot, has_rung: false.into(), woken: self.woken.clone() });
            tasks.slots.push(Slot { task: None, node, waker: bell.clone().into(), bell });
            slot
        });
        let slot = &mut tasks.slots[index];
        (slot.task, slot.node) = (Some(task), node);
        if !slot.bell.has_rung.load(Ordering::Relaxed) {
            slot.bell.has_rung.store(true, Ordering::Relaxed);
            tasks.ready.push_back(index);
        }
    }

    /// Polls one task, and says whose it was. `None` if none is ready.
    pub fn poll_next(&self) -> Option<NodeId> {
        let (index, node, mut task, waker) = self.take_ready()?;
        let task =
            task.as_mut().poll(&mut Context::from_waker(&waker)).is_pending().then_some(task);
        let tasks = &mut *self.tasks.borrow_mut();
        tasks.vacant.extend(task.is_none().then_some(index));
        (tasks.slots[index].task, tasks.slots[index].waker) = (task, waker);
        Some(node)
    }

    fn take_ready(&self) -> Option<(usize, NodeId, Task<()>, Waker)> {
        let tasks = &mut *self.tasks.borrow_mut();
        loop {
            if tasks.ready.is_empty() && self.woken.has_any.load(Ordering::Relaxed) {
                self.woken.has_any.store(false, Ordering::Relaxed);
                std::mem::swap(&mut tasks.ready, &mut self.woken.lock());
            }
            let index = tasks.ready.pop_front()?;
            let slot = &mut tasks.slots[index];
            if let Some(held) = tasks.held.get_mut(&slot.node).filter(|_| slot.task.is_some()) {
                held.push(index);
                continue;
            }
            slot.bell.has_rung.store(false, Ordering::Relaxed);
            if let Some(task) = slot.task.take() {
                let waker = std::mem::replace(&mut slot.waker, Waker::noop().clone());
                return Some((index, slot.node, task, waker));
            }
        }
    }

    pub fn pause(&self, node: NodeId) {
        self.tasks.borrow_mut().held.entry(node).or_default();
    }

    pub fn resume(&self, node: NodeId) {
        let tasks = &mut *self.tasks.borrow_mut();
        tasks.ready.extend(tasks.held.remove(&node).into_iter().flatten());
    }

    /// Drops the tasks of the nodes that pass `test`.
    pub fn cancel(&self, test: impl Fn(NodeId) -> bool) {
        let mut cancelled = Vec::new();
        {
            let Tasks { slots, vacant, .. } = &mut *self.tasks.borrow_mut();
            for (index, slot) in slots.iter_mut().enumerate().filter(|(_, slot)| test(slot.node)) {
                vacant.extend(slot.task.is_some().then_some(index));
                cancelled.extend(slot.task.take());
            }
        }
        // What a task owns may come back here as it is dropped.
        drop(cancelled);
    }
}
