//! Telling the user of trouble that does not end a run.

use std::fmt::Display;
use std::io::{self, Write};

/// `eprintln!` would panic, and end the run, once nobody reads standard error.
pub(crate) fn warn(text: impl Display) {
    let _ = writeln!(io::stderr(), "warning: {text}");
}
