//! The first step: from one file, or one part of a file, to records keyed by site.

use std::{
    fs::File,
    io::{self, Read, Write},
    num::NonZeroU16,
    path::Path,
};

use farreach_core::{Graph, Length, SiteId};
use farreach_import::{ReadOptions, site_by_hash};
use serde::Serialize;

use crate::{
    ClusterNotice, Observer,
    error::{IoResultExt, Result, Trouble},
};

/// What the input of [`write_records`] is.
#[derive(Clone, Debug)]
#[must_use]
pub struct RecordOptions {
    sites: NonZeroU16,
    name: String,
    reading: ReadOptions,
    of_labels: bool,
    is_part: bool,
}

impl RecordOptions {
    /// A whole edge file, for a graph in this many fragments. `name` is the one that the file had,
    /// which may tell its format.
    pub fn new(name: impl Into<String>, reading: ReadOptions, sites: NonZeroU16) -> Self {
        Self {
            sites,
            name: name.into(),
            reading,
            of_labels: false,
            is_part: false,
        }
    }

    /// The input is a label file, not an edge file.
    pub fn of_labels(mut self) -> Self {
        self.of_labels = true;
        self
    }

    /// The input is some of a file's lines, so a format that cannot be cut between lines is refused.
    pub fn part(mut self) -> Self {
        self.is_part = true;
        self
    }
}

/// Reads a graph's file from `input`, and writes a line for each of its edges, nodes and labels:
/// the number of its site, a tab and a JSON array.
pub fn write_records(
    mut input: impl Read,
    options: &RecordOptions,
    mut out: impl Write,
    observer: &mut impl Observer,
) -> Result<()> {
    // Some formats cannot be read from a pipe.
    let folder = tempfile::tempdir().system()?;
    let name = Path::new(&options.name).file_name();
    let copy = folder.path().join(name.ok_or(Trouble::NotAFileName)?);
    let mut file = File::create(&copy).at(&copy)?;
    io::copy(&mut input, &mut file).at(&copy)?;

    let import = if options.of_labels {
        options.reading.read_labels_alone(&copy)
    } else {
        options.reading.read(&copy)
    };
    // Messages name the copy, whose folder means nothing to the user.
    let prefix = format!("{}/", folder.path().display());
    let import = match import {
        Ok(import) => import,
        Err(error) => return Err(Trouble::RecordInput { prefix, error }.into()),
    };
    if options.is_part && !import.is_table() {
        return Err(Trouble::NotInParts.into());
    }
    for notice in import.notices() {
        let sentence = notice.to_string().replace(&prefix, "");
        observer.notice(ClusterNotice::RecordInput(sentence));
    }

    let mut records = KeyedRecords::of_graph(import.graph(), options.sites);
    if let Some(reason) = import.graph().weight_fault() {
        // Any one site can refuse a weighted query.
        records.add(SiteId::new(0), ("bad-weight", reason.replace(&prefix, "")));
    }
    for lines in &records.by_site {
        out.write_all(lines).system()?;
    }
    out.flush().system()
}

/// Lines of records, with each site's together.
struct KeyedRecords {
    by_site: Vec<Vec<u8>>,
}

impl KeyedRecords {
    fn of_graph(graph: &Graph, sites: NonZeroU16) -> Self {
        let mut records = Self {
            by_site: vec![Vec::new(); sites.get().into()],
        };
        let names: Vec<&str> = graph.nodes().map(|(_, name)| name).collect();
        let owners: Vec<SiteId> = names.iter().map(|name| site_by_hash(name, sites)).collect();
        let mut is_in_node = vec![false; names.len()];
        for (from, to, label, weight) in graph.edges() {
            let site = owners[from.index()];
            if owners[to.index()] != site {
                is_in_node[to.index()] = true;
            }
            let weight = if weight == Length::from(1) {
                None
            } else {
                Some(weight.to_string())
            };
            let record = (
                "edge",
                names[from.index()],
                names[to.index()],
                label,
                weight,
            );
            records.add(site, record);
        }
        for (index, name) in names.iter().enumerate() {
            let kind = if is_in_node[index] { "in-node" } else { "node" };
            records.add(owners[index], (kind, name));
        }
        for (node, label) in graph.labels() {
            records.add(owners[node.index()], ("label", names[node.index()], label));
        }
        records
    }

    /// A tuple is written as an array.
    fn add(&mut self, site: SiteId, record: impl Serialize) {
        let lines = &mut self.by_site[site.index()];
        write!(lines, "{site}\t").expect("memory takes any write");
        serde_json::to_writer(&mut *lines, &record).expect("a record is an array of strings");
        lines.push(b'\n');
    }
}
