//! Comparisons, charts and reports from stored results.
