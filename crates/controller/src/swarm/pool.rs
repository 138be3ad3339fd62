//! The workers that have dialled in, and wait for a lab.

use std::sync::{Arc, Mutex, MutexGuard};

use anyhow::{Result, bail};
use cachebed_keeper::remote::Line;

#[derive(Default)]
pub(super) struct Pool {
    state: Mutex<State>,
    /// Each trial under way holds a clone.
    at_work: Arc<()>,
}

#[derive(Default)]
struct State {
    /// Longest waiting first.
    idle: Vec<Line>,
    /// Why no more trials can run.
    failure: Option<String>,
}

pub(super) struct Hired {
    pub lines: Vec<Line>,
    _at_work: Arc<()>,
}

impl Pool {
    pub fn add(&self, line: Line) {
        self.state().idle.push(line);
    }

    /// The first failure stands.
    pub fn fail(&self, cause: String) {
        self.state().failure.get_or_insert(cause);
    }

    pub fn idle(&self) -> Result<usize> {
        Ok(self.sound_state()?.idle.len())
    }

    pub fn is_any_at_work(&self) -> bool {
        Arc::strong_count(&self.at_work) > 1
    }

    /// `count` workers on machines that are not `shunned`, or none. They are in order of name, so
    /// that the same workers get the same parts of a lab.
    pub fn take(&self, count: usize, shunned: &[String]) -> Result<Option<Hired>> {
        let idle = &mut self.sound_state()?.idle;
        let suits = |line: &Line| !shunned.contains(&line.greeting.machine_id);
        if idle.iter().filter(|line| suits(line)).count() < count {
            return Ok(None);
        }
        let mut lines: Vec<_> = idle.extract_if(.., |line| suits(line)).take(count).collect();
        lines.sort_by(|one, other| one.greeting.name.cmp(&other.greeting.name));
        Ok(Some(Hired { lines, _at_work: self.at_work.clone() }))
    }

    fn sound_state(&self) -> Result<MutexGuard<'_, State>> {
        let mut state = self.state();
        if let Some(cause) = &state.failure {
            bail!("{cause}");
        }
        state.idle.retain(|line| line.ending().is_none());
        Ok(state)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().expect("never poisoned")
    }
}
