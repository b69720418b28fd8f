//! Reads edges that have no label or weight on two threads: one parses, and one looks up names.

use std::{mem, sync::mpsc, thread};

use anyhow::{Context, Result, anyhow};
use farreach_core::{Graph, GraphError};

use super::edges::{FROM, LABEL, TO, WEIGHT};
use super::table::Table;

const BATCH_BYTES: usize = 256 << 10;

/// A row with a longer name is not plain, so that an error about the name has its line.
const MAX_NAME_BYTES: usize = 1024;

/// Adds the rows before the first that is not plain. Returns their number, and whether the table
/// now stands on such a row.
pub(super) fn add_rows(
    table: &mut Table,
    both_ways: bool,
    graph: &mut Graph,
) -> Result<(u64, bool)> {
    thread::scope(|scope| {
        let (sender, batches) = mpsc::sync_channel::<Batch>(16);
        let add = move || {
            batches
                .into_iter()
                .try_for_each(|batch| batch.add_to(graph))
        };
        let adder = thread::Builder::new()
            .spawn_scoped(scope, add)
            .context("cannot start a thread")?;
        let (mut rows, mut batch) = (0, Batch::default());
        // Sending fails only once the adder has stopped, whose error is reported below.
        let stopped_early = loop {
            if !table.advance()? {
                break false;
            }
            let Some([from, to]) = plain_ends(table) else {
                break true;
            };
            batch.push([from, to]);
            if both_ways && from != to {
                batch.push([to, from]);
            }
            rows += 1;
            if batch.text.len() >= BATCH_BYTES && sender.send(mem::take(&mut batch)).is_err() {
                break false;
            }
        };
        sender.send(batch).ok();
        drop(sender);
        let added = adder
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        added.map_err(|why| anyhow!("{}: {why}", table.name()))?;
        Ok((rows, stopped_early))
    })
}

fn plain_ends(table: &Table) -> Option<[&str; 2]> {
    let name = |role| table.get(role).filter(|name| name.len() <= MAX_NAME_BYTES);
    if table.get(LABEL).or(table.get(WEIGHT)).is_some() {
        None
    } else {
        Some([name(FROM)?, name(TO)?])
    }
}

#[derive(Default)]
struct Batch {
    text: String,
    /// Per edge, where each of its names ends.
    ends: Vec<[usize; 2]>,
}

impl Batch {
    fn push(&mut self, names: [&str; 2]) {
        let ends = names.map(|name| {
            self.text.push_str(name);
            self.text.len()
        });
        self.ends.push(ends);
    }

    fn add_to(&self, graph: &mut Graph) -> Result<(), GraphError> {
        let mut start = 0;
        let names = self
            .ends
            .iter()
            .map(|ends| ends.map(|end| &self.text[mem::replace(&mut start, end)..end]));
        graph.add_named_edges(&names.collect::<Vec<_>>())
    }
}
