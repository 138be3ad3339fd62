//! A trial in virtual time.
