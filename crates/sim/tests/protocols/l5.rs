//! Layer-5 switches.
