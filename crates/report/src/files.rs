//! Puts a report on disk.

use std::ffi::OsStr;
use std::fs;
use std::io;
use std::path::Path;

use cachebed_metrics::write_whole;

use crate::chart::{self, Chart};
use crate::pooled::Damage;
use crate::{Comparison, csv_files, page};

pub const PAGE: &str = "report.html";
const CHARTS: &str = "charts";

/// Writes the page, its charts and the CSV files into `folder`. Gives a warning for each file of
/// the results that could not be read.
pub fn write(comparison: &Comparison<'_>, folder: &Path) -> io::Result<Vec<String>> {
    let damage = Damage::default();
    fs::create_dir_all(folder.join(CHARTS))?;
    for (name, content) in csv_files::all(comparison, &damage)? {
        write_whole(&folder.join(name), &content)?;
    }
    let (html, charts) = page::render(comparison, &damage);
    write_charts(&charts, &folder.join(CHARTS))?;
    write_whole(&folder.join(PAGE), html.as_bytes())?;
    Ok(damage.warnings())
}

/// An earlier report's charts go, or they would pass for this one's. Other files stay.
fn write_charts(charts: &[Chart], folder: &Path) -> io::Result<()> {
    for path in fs::read_dir(folder)?.flatten().map(|entry| entry.path()) {
        if path.extension() == Some(OsStr::new("svg"))
            && fs::read(&path).is_ok_and(|svg| svg.starts_with(chart::SIGNATURE.as_bytes()))
        {
            fs::remove_file(path)?;
        }
    }
    // They can be made again, so hundreds are not worth a disk flush each.
    charts.iter().try_for_each(|chart| fs::write(folder.join(&chart.file), &chart.svg.0))
}
