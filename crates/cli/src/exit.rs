//! Exit statuses.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Exit(pub u8);

impl Exit {
    pub const DONE: Self = Self(0);
    pub const EXPECTATION_FAILED: Self = Self(1);
    pub const BAD_INPUT: Self = Self(2);
    pub const MACHINE_FAILED: Self = Self(3);
    pub const INTERRUPTED: Self = Self(130);

    pub fn because_of(error: &anyhow::Error) -> Self {
        if error.is::<cachebed_spec::Error>() { Self::BAD_INPUT } else { Self::MACHINE_FAILED }
    }
}
