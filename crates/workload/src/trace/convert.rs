//! What `trace convert` writes.

use std::io::{self, Write};
use std::sync::Arc;

use super::order::{Ordered, check_rereadable};
use super::scan::Trace;

impl Trace {
    /// Writes the requests in order of time as `time,client,url,size`, which reads back as the same
    /// trace. Times are in seconds, and are left out if the trace has none.
    pub fn write_csv(self, to: impl Write) -> io::Result<()> {
        self.files
            .iter()
            .try_for_each(|file| check_rereadable(&file.path))
            .map_err(io::Error::other)?;
        let trace = Arc::new(self);
        let first_column = usize::from(trace.times().is_none());
        let mut csv = csv::Writer::from_writer(to);
        let mut write = |row: [&[u8]; 4]| {
            csv.write_record(&row[first_column..]).map_err(|error| match error.into_kind() {
                csv::ErrorKind::Io(error) => error,
                other => io::Error::other(format!("{other:?}")),
            })
        };
        write(["time", "client", "url", "size"].map(str::as_bytes))?;
        let mut events = Ordered::new(trace.clone());
        while let Some(event) = events.next().map_err(io::Error::other)? {
            let (key, object) =
                trace.objects.get_index(event.object).expect("events name scanned objects");
            let url = [if object.had_slash { &b"/"[..] } else { b"" }, key].concat();
            let size = object.size.map(|size| size.0.to_string()).unwrap_or_default();
            let time = event.time.to_string();
            write([time.as_bytes(), &trace.clients[event.client], &url, size.as_bytes()])?;
        }
        csv.flush()
    }
}
