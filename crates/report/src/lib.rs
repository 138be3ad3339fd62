//! Comparisons, charts and reports from stored results.
//!
//! Results folders are merged into a [`Collection`]. A [`Comparison`] of its variants gives tables
//! and an answer in words, and [`write`] turns that into `report.html`, SVG charts and CSV files.

mod answer;
mod chart;
mod collection;
mod comparison;
mod csv_files;
mod files;
mod metric;
mod page;
mod pooled;
mod statistics;
mod tables;
mod text;
mod variant;

pub use collection::Collection;
pub use comparison::{Choices, Comparison};
pub use files::{PAGE, write};
pub use tables::Table;
