//! Reads edges that have no label or weight on two threads: one parses, and one looks up names.

use std::sync::mpsc::{self, Receiver, SyncSender};
use std::{mem, panic, thread};

use farreach_core::{Graph, GraphError};

use crate::error::Result;
use crate::options::EdgeDirection;
use crate::table::TableReader;
use crate::table::roles::ColumnRole;
use crate::{ImportError, ImportErrorKind};

/// How many bytes of names go from one thread to the other at once.
const PARCEL_BYTES: usize = 256 << 10;

/// How far the parser may run ahead.
const WAITING_PARCELS: usize = 16;

/// A row with a longer name is not plain, so that an error about the name has its line.
const MAX_NAME_BYTES: usize = 1024;

pub(super) struct PlainRows {
    pub rows: u64,
    /// The table stands on a row that is not plain, which is still to be added.
    pub stopped_on_row: bool,
}

/// Adds the rows before the first that is not plain.
pub(super) fn add_rows(
    table: &mut TableReader,
    direction: EdgeDirection,
    graph: &mut Graph,
) -> Result<PlainRows> {
    thread::scope(|scope| {
        let (sender, receiver) = mpsc::sync_channel(WAITING_PARCELS);
        let adder = thread::Builder::new()
            .spawn_scoped(scope, move || add_parcels(receiver, graph))
            .map_err(|error| {
                let kind = ImportErrorKind::Io(error.kind());
                ImportError::new(kind, format_args!("cannot start a thread: {error}"))
            })?;
        // This drops the sender however it ends, which lets the adder end too.
        let parsed = send_parcels(table, direction, sender)?;
        match adder.join() {
            Ok(Ok(())) => Ok(parsed),
            Ok(Err(error)) => Err(ImportError::of_graph(error).at(table.file())),
            Err(payload) => panic::resume_unwind(payload),
        }
    })
}

/// Sending fails only once the adder has stopped, and then its error is the one to report.
fn send_parcels(
    table: &mut TableReader,
    direction: EdgeDirection,
    sender: SyncSender<Parcel>,
) -> Result<PlainRows> {
    let mut parsed = PlainRows {
        rows: 0,
        stopped_on_row: false,
    };
    let mut parcel = Parcel::default();
    while table.advance()? {
        let Some([from, to]) = plain_ends(table) else {
            parsed.stopped_on_row = true;
            break;
        };
        parcel.push(from, to);
        if direction == EdgeDirection::BothWays && from != to {
            parcel.push(to, from);
        }
        parsed.rows += 1;
        if parcel.names.len() >= PARCEL_BYTES && sender.send(mem::take(&mut parcel)).is_err() {
            break;
        }
    }
    _ = sender.send(parcel);
    Ok(parsed)
}

fn plain_ends(table: &TableReader) -> Option<[&str; 2]> {
    if table.get(ColumnRole::Label).is_some() || table.get(ColumnRole::Weight).is_some() {
        return None;
    }
    let name = |role| table.get(role).filter(|name| name.len() <= MAX_NAME_BYTES);
    Some([name(ColumnRole::From)?, name(ColumnRole::To)?])
}

fn add_parcels(parcels: Receiver<Parcel>, graph: &mut Graph) -> Result<(), GraphError> {
    for parcel in parcels {
        graph.add_named_edges(&parcel.edges())?;
    }
    Ok(())
}

/// Some edges, by the names of their ends.
#[derive(Default)]
struct Parcel {
    /// All the names, end to end.
    names: String,
    /// Per edge, where each of its two names ends.
    name_ends: Vec<[usize; 2]>,
}

impl Parcel {
    #[inline]
    fn push(&mut self, from: &str, to: &str) {
        self.names.push_str(from);
        let from_end = self.names.len();
        self.names.push_str(to);
        self.name_ends.push([from_end, self.names.len()]);
    }

    fn edges(&self) -> Vec<[&str; 2]> {
        let mut edges = Vec::with_capacity(self.name_ends.len());
        let mut start = 0;
        for &[from_end, to_end] in &self.name_ends {
            edges.push([&self.names[start..from_end], &self.names[from_end..to_end]]);
            start = to_end;
        }
        edges
    }
}
