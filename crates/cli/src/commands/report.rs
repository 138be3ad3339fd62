//! `cachebed report`.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use cachebed_metrics::{ResultsFolder, StoredResults};
use cachebed_report::{Choices, Collection, Comparison, PAGE, Table};
use cachebed_spec::Error;
use clap::Args;

use super::run::folder;
use crate::output::{say, say_json, table, tell};

/// Compare stored results: tables, CSV files, charts and report.html
#[derive(Args)]
#[command(after_help = "Examples:
  cachebed report results/quickstart-1 --baseline standalone --metric latency_ms.p99
  cachebed report shard1 shard2 --out merged")]
pub(crate) struct Report {
    /// Results folders: shards are merged, and different experiments set side by side
    #[arg(required = true, value_name = "DIR")]
    folders: Vec<PathBuf>,
    /// Where to write [default: the folder itself; for several, a new results/NAME-merged-N]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The swept value that the others are measured against [default: the first]
    #[arg(long, value_name = "[PATH=]VALUE")]
    baseline: Option<String>,
    /// The figure that decides which variant is best [default: latency_ms.mean]
    #[arg(long, value_name = "PATH")]
    metric: Option<String>,
    /// Print the merged summary.json in place of the tables
    #[arg(long)]
    json: bool,
}

impl Report {
    pub fn execute(self) -> Result<()> {
        let mut inputs = self.folders.iter().map(|path| read(path)).collect::<Result<Vec<_>>>()?;
        inputs.extend(self.earlier_merge(&inputs)?);
        let collection = Collection::merge(inputs);
        let choices =
            Choices { baseline: self.baseline.as_deref(), metric: self.metric.as_deref() };
        let comparison = Comparison::new(&collection, choices).map_err(Error::new)?;
        let out = match (&self.out, &self.folders[..]) {
            (Some(out), _) | (None, [out]) => out.clone(),
            (None, _) => folder::unused(&format!("{}-merged", collection.name())),
        };
        collection.warnings().iter().for_each(|warning| tell(format!("warning: {warning}")));
        let _claim = self.merge_into(&out, &collection)?;
        let page = write(&comparison, &out)?;
        if self.json {
            say_json(&collection.summary())?;
        } else {
            say(format!("{}\nThe report is {}", text(&comparison), page.display()))?;
        }
        Ok(())
    }

    /// The trials that only `--out` holds. Its report must not tell of other results than its own.
    fn earlier_merge(&self, inputs: &[StoredResults]) -> Result<Option<StoredResults>> {
        let Some(out) = self.out.as_ref().filter(|out| ResultsFolder::holds_results(out)) else {
            return Ok(None);
        };
        let mut earlier = read(out)?;
        if let Some(why) = inputs.iter().find_map(|one| earlier.manifest.difference(&one.manifest))
        {
            let out = out.display();
            let cause = format!("{out} holds a different experiment ({why}); choose another --out");
            return Err(Error::new(cause).into());
        }
        let given = || inputs.iter().flat_map(|input| &input.trials);
        earlier.trials.retain(|trial| !given().any(|other| other == trial));
        // An unfinished attempt gives way to a later one without comment.
        earlier.trials.retain(|trial| trial.is_complete() || given().all(|t| t.id != trial.id));
        Ok(Some(earlier))
    }

    /// Shards become one results folder, unless `out` is a folder of other things.
    fn merge_into(&self, out: &Path, collection: &Collection) -> Result<Option<ResultsFolder>> {
        let is_for_results = ResultsFolder::is_vacant(out) || ResultsFolder::holds_results(out);
        let experiment = collection.sole_experiment();
        let Some((manifest, file)) =
            experiment.filter(|_| self.folders.len() > 1 && is_for_results)
        else {
            return Ok(None);
        };
        let mut merged = folder::resume(Some(out), manifest, file)?;
        (collection.copy_into(&mut merged))
            .with_context(|| format!("cannot copy the trials to {}", out.display()))?;
        Ok(Some(merged))
    }
}

fn read(path: &Path) -> Result<StoredResults> {
    Ok(StoredResults::read(path).map_err(|why| Error::new(format!("{} {why}", path.display())))?)
}

/// Writes the report's files, and gives the page's path.
pub(super) fn write(comparison: &Comparison<'_>, folder: &Path) -> Result<PathBuf> {
    let warnings = cachebed_report::write(comparison, folder).map_err(|error| {
        let problem = format!("cannot write the report in {} ({error})", folder.display());
        match error.kind() {
            ErrorKind::PermissionDenied
            | ErrorKind::ReadOnlyFilesystem
            | ErrorKind::NotADirectory => {
                Error::new(format!("{problem}; choose another --out")).into()
            }
            _ => {
                anyhow::anyhow!("{problem}; the results are whole, and `cachebed report` makes it")
            }
        }
    })?;
    warnings.iter().for_each(|warning| tell(format!("warning: {warning}")));
    Ok(folder.join(PAGE))
}

/// The tables, then the answer, which is what stays on the screen.
pub(super) fn text(comparison: &Comparison<'_>) -> String {
    let tables = [comparison.figures(), comparison.differences()];
    let tables = tables.iter().filter(|table| !table.rows.is_empty());
    let tables: String =
        tables.map(|Table { headings, rows }| table(headings, rows) + "\n\n").collect();
    let key = tables.contains(" ± ").then(|| "Means over the repeats; ± is a 95% interval.".into());
    let sentences = key.into_iter().chain(comparison.answers()).chain(comparison.caveats());
    sentences.fold(tables, |text, sentence| text + &sentence + "\n")
}
