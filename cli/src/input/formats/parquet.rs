//! Reads edges or labels from a Parquet table. Only the columns in use are decoded.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Read};
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::Once;
use std::sync::atomic::Ordering;

use anyhow::{Context, Result, anyhow, bail, ensure};
use parquet::basic::Repetition;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::schema::types::Type;

use super::sink::Sink;
use crate::input::columns::{Columns, EDGES, Kind, LABELS, Places, normalise};
use crate::input::edges::{LABEL, settle_head_and_tail};
use crate::input::nodes::labels_in;
use crate::input::source::{Source, is_stdin};
use crate::input::type_column::TypeColumn;
use crate::input::{BYTES_READ, GraphFiles, quote, quote_all};

/// A row's values by role, and then that of [`Table::also`]. Null and the empty text are `None`.
type Cells<'a> = [Option<&'a str>; 5];

pub(super) fn read_edges(
    path: &Path,
    source: Source,
    files: &GraphFiles,
    sink: &mut Sink,
) -> Result<()> {
    let mut table = Table::open(path, source, &EDGES, files.columns.as_ref())?;
    if let Some(doubt) = settle_head_and_tail(&table.names, files, &mut table.places) {
        sink.notice(doubt);
    }
    let (mut types, has_labels) = (
        TypeColumn::find(&table.names, table.places),
        table.places[LABEL].is_some(),
    );
    table.also = types.as_ref().map(|types| types.place);
    table.each_row(sink, |[from, to, label, weight, typed], sink| {
        let (Some(from), Some(to)) = (from, to) else {
            return Ok(false);
        };
        let typed = types
            .as_mut()
            .map_or(Ok((None, false)), |types| types.read(typed.unwrap_or("")));
        let (typed, both_ways) = typed.map_err(|why| sink.error(why))?;
        let ends = [sink.node(from)?, sink.node(to)?];
        sink.edge(
            ends,
            if has_labels { label } else { typed },
            weight,
            both_ways,
        )?;
        Ok(true)
    })?;
    types
        .iter()
        .filter_map(TypeColumn::notice)
        .for_each(|notice| sink.notice(notice));
    table.also = types
        .filter(|types| types.gives_direction() || !has_labels)
        .map(|types| types.place);
    let unused = table
        .names
        .iter()
        .enumerate()
        .filter(|&(column, _)| !table.wanted().contains(&Some(column)));
    sink.import.ignored_columns = unused.map(|(_, name)| name.clone()).collect();
    if !sink.import.ignored_columns.is_empty() && files.columns.is_none() {
        let ignored = quote_all(&sink.import.ignored_columns);
        sink.notice(format_args!(
            "ignoring {ignored}; --columns from=A,to=B,label=C,weight=D chooses"
        ));
    }
    Ok(())
}

pub(super) fn read_labels(
    path: &Path,
    source: Source,
    columns: Option<&Columns>,
    sink: &mut Sink,
) -> Result<()> {
    let table = Table::open(path, source, &LABELS, columns)?;
    let (known, mut matched) = (sink.import.graph.nodes().len(), false);
    let header = table.places[1].map_or(String::new(), |column| normalise(&table.names[column]));
    table.each_row(sink, |[node, labels, ..], sink| {
        let Some(node) = node.map(|name| sink.node(name)).transpose()? else {
            return Ok(false);
        };
        sink.import.list(node);
        matched |= node.index() < known;
        labels_in(labels.unwrap_or(""), &header).try_for_each(|label| sink.label(node, label))?;
        Ok(true)
    })?;
    if known > 0 && !matched {
        sink.notice(format_args!(
            "it names no node of the edge file; if it should, {}",
            LABELS.naming
        ));
    }
    Ok(())
}

struct Table {
    reader: SerializedFileReader<File>,
    names: Vec<String>,
    places: Places,
    /// A column that is read though it has no role.
    also: Option<usize>,
    /// Whether its bytes are in [`BYTES_READ`] already.
    is_copy: bool,
}

impl Table {
    fn open(path: &Path, source: Source, kind: &Kind, columns: Option<&Columns>) -> Result<Self> {
        let name = source.name.clone();
        ensure!(source.is_parquet, "{name} is not a Parquet file");
        let (file, is_copy) =
            seekable(path, source).with_context(|| format!("cannot read {name}"))?;
        let reader = guard(&name, || SerializedFileReader::new(file))?;
        let fields = reader.metadata().file_metadata().schema().get_fields();
        let names: Vec<_> = fields.iter().map(|field| field.name().to_owned()).collect();
        let places = locate(&names, kind, columns).map_err(|why| anyhow!("{name}: {why}"))?;
        Ok(Self {
            reader,
            names,
            places,
            also: None,
            is_copy,
        })
    }

    fn wanted(&self) -> [Option<usize>; 5] {
        let [from, to, label, weight] = self.places;
        [from, to, label, weight, self.also]
    }

    /// Gives `take` each row. It says whether the row had its nodes.
    fn each_row(
        &self,
        sink: &mut Sink,
        mut take: impl FnMut(Cells, &mut Sink) -> Result<bool>,
    ) -> Result<()> {
        let name = sink.name.clone();
        let (used, projection) = self.project().map_err(|why| anyhow!("{name}: {why}"))?;
        let places = self
            .wanted()
            .map(|place| used.iter().position(|&column| Some(column) == place));
        let mut skipped = 0;
        (sink.unit, sink.at) = ("row", 0);
        for group in 0..self.reader.num_row_groups() {
            let group = guard(&name, || self.reader.get_row_group(group))?;
            let mut rows = guard(&name, || group.get_row_iter(Some(projection.clone())))?;
            while let Some(row) = guard(&name, || rows.next().transpose())? {
                sink.at += 1;
                let texts = row.into_columns().into_iter().map(|(column, field)| {
                    text(field).map_err(|why| {
                        sink.error(format_args!("the value of {} {why}", quote(&column)))
                    })
                });
                let texts = texts.collect::<Result<Vec<_>>>()?;
                let cells = places.map(|place| {
                    texts
                        .get(place?)
                        .map(String::as_str)
                        .filter(|text| !text.is_empty())
                });
                skipped += u64::from(!take(cells, sink)?);
            }
            let sizes = group.metadata().columns().iter().filter(|_| !self.is_copy);
            BYTES_READ.fetch_add(
                sizes
                    .map(|column| column.compressed_size().unsigned_abs())
                    .fold(0, u64::wrapping_add),
                Ordering::Relaxed,
            );
        }
        let (declared, found) = (self.reader.metadata().file_metadata().num_rows(), sink.at);
        ensure!(
            u64::try_from(declared) == Ok(found),
            "{name} declares {declared} rows but has {found}"
        );
        if skipped > 0 {
            sink.notice(format_args!(
                "rows with a null or empty node are skipped, {skipped} in all"
            ));
        }
        Ok(())
    }

    /// The columns in use, in order, and a schema of only those.
    fn project(&self) -> Result<(Vec<usize>, Type)> {
        let schema = self.reader.metadata().file_metadata().schema();
        let used: Vec<_> = (0..self.names.len())
            .filter(|&column| self.wanted().contains(&Some(column)))
            .collect();
        let fields: Vec<_> = used
            .iter()
            .map(|&column| schema.get_fields()[column].clone())
            .collect();
        for field in &fields {
            let (info, name) = (field.get_basic_info(), field.name());
            let is_flat = field.is_primitive()
                && info.has_repetition()
                && info.repetition() != Repetition::REPEATED;
            ensure!(
                is_flat,
                "the column {} holds lists or records; give each value its own row",
                quote(name)
            );
            ensure!(
                self.names.iter().filter(|other| *other == name).count() == 1,
                "several columns are named {}",
                quote(name)
            );
        }
        Ok((
            used,
            Type::group_type_builder(schema.name())
                .with_fields(fields)
                .build()?,
        ))
    }
}

/// Parquet's index is at its end, so a pipe or a compressed file is first copied. Also says whether it was.
fn seekable(path: &Path, mut source: Source) -> io::Result<(File, bool)> {
    if !is_stdin(path) && !source.may_block {
        let (mut file, mut magic) = (File::open(path)?, [0; 4]);
        file.read_exact(&mut magic)?;
        if magic == *b"PAR1" {
            return Ok((file, false));
        }
    }
    let mut copy = tempfile::tempfile()?;
    io::copy(&mut source.bytes, &mut copy)?;
    Ok((copy, true))
}

fn locate(names: &[String], kind: &Kind, columns: Option<&Columns>) -> Result<Places> {
    let mut places = kind.locate(columns, names).map_err(anyhow::Error::msg)?;
    if let Some(place) = places.iter().flatten().find(|&&place| place >= names.len()) {
        bail!(
            "column {} is asked for, but there are only {}",
            place + 1,
            names.len()
        );
    }
    // In `node,department` the second column can only be the label, and a list of nodes has none.
    let is_forced = kind.subjects == 1 && names.len() <= 2;
    if is_forced && places[1].is_none() {
        places[1] = places[0].and_then(|node| (0..names.len()).find(|&column| column != node));
    }
    match (0..if is_forced { 1 } else { 2 }).find(|&role| places[role].is_none()) {
        Some(role) => {
            bail!(
                "none of the columns {} is {:?}; {}",
                quote_all(names),
                kind.roles[role].name,
                kind.naming
            )
        }
        None => Ok(places),
    }
}

/// The `parquet` crate panics on some damaged files. That becomes an error, and is not printed.
fn guard<T>(name: &str, step: impl FnOnce() -> parquet::errors::Result<T>) -> Result<T> {
    thread_local!(static IS_GUARDED: Cell<bool> = const { Cell::new(false) });
    static HUSH: Once = Once::new();
    HUSH.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_GUARDED.get() {
                report(panic);
            }
        }));
    });
    IS_GUARDED.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(step));
    IS_GUARDED.set(false);
    let why = match outcome {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(error)) => quote(&error.to_string()),
        Err(_) => "the decoder gave up".into(),
    };
    bail!("{name} is cut short or damaged, or uses a part of Parquet that is not supported: {why}")
}

/// A value as a table of text would have it. Null, and the NaN that pandas writes for it, are empty.
fn text(field: Field) -> Result<String, &'static str> {
    Ok(match field {
        Field::Null => String::new(),
        Field::Str(text) => text,
        Field::Bytes(bytes) => str::from_utf8(bytes.data())
            .map_err(|_| "is not UTF-8 text; cast the column to strings")?
            .into(),
        Field::Float(number) if number.is_nan() => String::new(),
        Field::Double(number) if number.is_nan() => String::new(),
        // A column of whole numbers turns into floats once it has a null, and must still name `7`, not `7.0`.
        Field::Float(number) => number.to_string(),
        Field::Double(number) => number.to_string(),
        Field::Decimal(_) => field.to_string().trim_end_matches('.').into(),
        _ => field.to_string(),
    })
}
