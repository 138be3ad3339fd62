//! The size of what a node knows of others, which may have three offices.

use std::cell::Cell;
use std::rc::Rc;

use cachebed_units::ByteSize;

use crate::Context;

#[derive(Clone, Copy)]
pub(super) enum Office {
    Member,
    Coordinator,
    Centre,
}

pub(super) struct Directory {
    context: Rc<Context>,
    sizes: [Cell<u64>; 3],
}

impl Directory {
    pub fn new(context: &Rc<Context>) -> Rc<Self> {
        Rc::new(Self { context: context.clone(), sizes: Default::default() })
    }

    pub fn report(&self, office: Office, bytes: u64) {
        self.sizes[office as usize].set(bytes);
        self.context.report_directory(ByteSize(self.sizes.iter().map(Cell::get).sum()));
    }
}
