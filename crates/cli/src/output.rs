//! Standard output and standard error.

use std::fmt::Display;
use std::io::{self, Write};

use comfy_table::{CellAlignment, Table};

/// Prints a line. A reader that has stopped reading, as `head` does, is no error.
pub(crate) fn say(text: impl Display) -> io::Result<()> {
    match writeln!(io::stdout(), "{text}") {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written,
    }
}

/// Prints a line on standard error. `eprintln!` would panic, and end a run, once nobody reads it.
pub(crate) fn tell(text: impl Display) {
    let _ = writeln!(io::stderr(), "{text}");
}

pub(crate) fn say_json(value: &impl serde::Serialize) -> io::Result<()> {
    say(serde_json::to_string_pretty(value)?)
}

/// Aligned columns. One whose cells all start with a digit is set to the right.
pub(crate) fn table(headings: &[impl ToString], rows: &[Vec<String>]) -> String {
    let mut table = Table::new();
    table
        .load_preset(comfy_table::presets::NOTHING)
        .set_header(headings.iter().map(ToString::to_string))
        .add_rows(rows);
    for (index, column) in table.column_iter_mut().enumerate() {
        let is_number = |cell: &String| {
            cell == "-"
                || cell.starts_with(|c: char| c.is_ascii_digit())
                    && cell.split(' ').all(|word| word.matches('.').count() < 2)
        };
        column.set_padding((0, 2));
        if rows.iter().all(|row| row.get(index).is_none_or(is_number)) {
            column.set_cell_alignment(CellAlignment::Right);
        }
    }
    table.trim_fmt()
}
