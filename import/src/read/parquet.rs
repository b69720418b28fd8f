//! Reads edges or labels from a Parquet table. Only the columns in use are decoded.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Read};
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use parquet::basic::Repetition;
use parquet::file::metadata::RowGroupMetaData;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::{Field, Row};
use parquet::schema::types::Type;

use super::edges::{settle_head_and_tail, unused_columns};
use super::labels::LabelCells;
use super::sink::{EdgeRecord, GraphSink};
use super::type_column::{EdgeType, TypeColumn};
use crate::error::Result;
use crate::location::{Extent, Location};
use crate::table::choice::ColumnChoice;
use crate::table::roles::{ColumnRole, EDGES, LABELS, Positions, TableKind};
use crate::text::source::{Source, is_stdin};
use crate::words::{non_empty, quote, quote_all};
use crate::{EdgeColumns, ImportError, ImportErrorKind, NoticeKind, ReadOptions};

pub(super) fn read_edges(
    source: Source,
    options: &ReadOptions,
    sink: &mut GraphSink,
) -> Result<()> {
    let choice = options.columns.as_ref().map(EdgeColumns::choice);
    let mut table = ParquetTable::open(source, &EDGES, choice)?;
    let notice = settle_head_and_tail(&table.file, &table.names, choice, &mut table.positions);
    sink.import.notices.extend(notice);

    let mut types = TypeColumn::find(&table.names, &table.positions);
    let type_column = types.as_ref().map(|types| types.column);
    table.each_row(type_column, sink, |row, sink| {
        let (Some(from), Some(to)) = (row.get(ColumnRole::From), row.get(ColumnRole::To)) else {
            return Ok(RowUse::Skipped);
        };
        let edge_type = match &mut types {
            Some(types) => types
                .read(row.column(types.column))
                .map_err(|error| error.at(&sink.here()))?,
            None => EdgeType::default(),
        };
        let edge = EdgeRecord {
            from: sink.node(from)?,
            to: sink.node(to)?,
            label: row.get(ColumnRole::Label).or(edge_type.label),
            weight: row.get(ColumnRole::Weight),
            direction: edge_type.direction,
        };
        sink.edge(edge)?;
        Ok(RowUse::Taken)
    })?;

    if let Some(types) = &types {
        sink.import.notices.extend(types.notice(&table.file));
    }
    let unused = unused_columns(table.names.len(), &table.positions, types.as_ref());
    let ignored: Vec<_> = unused.iter().map(|&c| table.names[c].clone()).collect();
    if !ignored.is_empty() && choice.is_none() {
        let remark = format!(
            "ignoring {}; --columns from=A,to=B,label=C,weight=D chooses",
            quote_all(&ignored)
        );
        sink.notice(NoticeKind::Columns, remark);
    }
    sink.import.ignored_columns = ignored;
    Ok(())
}

pub(super) fn read_labels(
    source: Source,
    choice: Option<&ColumnChoice>,
    sink: &mut GraphSink,
) -> Result<()> {
    let table = ParquetTable::open(source, &LABELS, choice)?;
    let cells = LabelCells::under(&table.names, &table.positions);
    // Nodes are numbered as they are added, so those below this are the edge file's.
    let known = sink.import.graph.nodes().len();
    let mut names_a_known_node = false;
    table.each_row(None, sink, |row, sink| {
        let Some(name) = row.get(ColumnRole::Node) else {
            return Ok(RowUse::Skipped);
        };
        let node = sink.node(name)?;
        sink.import.list(node);
        names_a_known_node |= node.index() < known;
        for label in cells.labels_in(row.get(ColumnRole::Label)) {
            sink.label(node, label)?;
        }
        Ok(RowUse::Taken)
    })?;
    if known > 0 && !names_a_known_node {
        let how = LABELS.naming;
        let remark = format!("it names no node of the edge file; if it should, {how}");
        sink.notice(NoticeKind::Names, remark);
    }
    Ok(())
}

struct ParquetTable {
    file: Location,
    reader: SerializedFileReader<File>,
    names: Vec<String>,
    positions: Positions,
    /// A copy's bytes were counted as progress when it was made.
    is_copy: bool,
}

/// The decoded columns of a row, as text.
struct ParquetRow<'a> {
    positions: &'a Positions,
    /// The column of each of `texts`.
    columns: &'a [usize],
    texts: Vec<String>,
}

#[derive(PartialEq)]
enum RowUse {
    Taken,
    /// It lacks a node.
    Skipped,
}

impl ParquetTable {
    fn open(mut source: Source, kind: &TableKind, choice: Option<&ColumnChoice>) -> Result<Self> {
        let file = source.file.clone();
        if !source.is_parquet {
            return Err(file.error_that(ImportErrorKind::Malformed, "is not a Parquet file"));
        }
        // Parquet's index is at its end, so a pipe or a compressed file is first copied.
        let failed = |error| file.read_failed(error);
        let original = open_directly(&source).map_err(failed)?;
        let is_copy = original.is_none();
        let seekable = match original {
            Some(original) => original,
            None => copy(&mut source).map_err(failed)?,
        };
        let reader = guard(&file, || SerializedFileReader::new(seekable))?;
        let fields = reader.metadata().file_metadata().schema().get_fields();
        let names: Vec<_> = fields.iter().map(|field| field.name().to_owned()).collect();
        let positions = locate(&names, kind, choice).map_err(|error| error.at(&file))?;
        Ok(Self {
            file,
            reader,
            names,
            positions,
            is_copy,
        })
    }

    /// Gives `take` each row, with the columns that have a role and with `extra_column`.
    fn each_row(
        &self,
        extra_column: Option<usize>,
        sink: &mut GraphSink,
        mut take: impl FnMut(&ParquetRow, &mut GraphSink) -> Result<RowUse>,
    ) -> Result<()> {
        let file = &self.file;
        let columns: Vec<usize> = (0..self.names.len())
            .filter(|&column| self.positions.uses(column) || Some(column) == extra_column)
            .collect();
        let projection = self.project(&columns)?;
        let mut count = 0;
        let mut skipped = 0_u64;
        for index in 0..self.reader.num_row_groups() {
            let group = guard(file, || self.reader.get_row_group(index))?;
            let mut rows = guard(file, || group.get_row_iter(Some(projection.clone())))?;
            while let Some(row) = guard(file, || rows.next().transpose())? {
                count += 1;
                sink.at = Extent::Row(count);
                let row = ParquetRow {
                    positions: &self.positions,
                    columns: &columns,
                    texts: texts_of(row, sink)?,
                };
                if take(&row, sink)? == RowUse::Skipped {
                    skipped += 1;
                }
            }
            if !self.is_copy {
                let progress = &sink.import.text.progress;
                progress.add(stored_bytes(group.metadata()));
            }
        }

        let declared = self.reader.metadata().file_metadata().num_rows();
        if u64::try_from(declared) != Ok(count) {
            let predicate = format!("declares {declared} rows but has {count}");
            return Err(file.error_that(ImportErrorKind::Damaged, predicate));
        }
        if skipped > 0 {
            let remark = format!("rows with a null or empty node are skipped, {skipped} in all");
            sink.notice(NoticeKind::Nulls, remark);
        }
        Ok(())
    }

    /// A schema of only these columns.
    fn project(&self, columns: &[usize]) -> Result<Type> {
        let schema = self.reader.metadata().file_metadata().schema();
        let mut fields = Vec::new();
        for &column in columns {
            let field = &schema.get_fields()[column];
            let info = field.get_basic_info();
            let name = quote(field.name());
            let is_single = info.has_repetition() && info.repetition() != Repetition::REPEATED;
            if !field.is_primitive() || !is_single {
                let reason = format!(
                    "the column {name} holds lists or records; give each value its own row"
                );
                return Err(self.file.error(ImportErrorKind::Unsupported, reason));
            }
            // The decoder finds a column by its name.
            if self.names.iter().filter(|n| *n == field.name()).count() > 1 {
                let reason = format!("several columns are named {name}");
                return Err(self.file.error(ImportErrorKind::Columns, reason));
            }
            fields.push(field.clone());
        }
        Type::group_type_builder(schema.name())
            .with_fields(fields)
            .build()
            .map_err(|error| self.file.error(ImportErrorKind::Malformed, error))
    }
}

impl ParquetRow<'_> {
    /// A role's value, unless it is null or empty, or has no column.
    fn get(&self, role: ColumnRole) -> Option<&str> {
        self.column(self.positions[role]?)
    }

    fn column(&self, column: usize) -> Option<&str> {
        let index = self.columns.iter().position(|&other| other == column)?;
        non_empty(self.texts.get(index)?)
    }
}

/// The file itself, unless it is a pipe or is compressed.
fn open_directly(source: &Source) -> io::Result<Option<File>> {
    let path = source.file.path();
    if is_stdin(path) || source.may_block {
        return Ok(None);
    }
    let mut file = File::open(path)?;
    let mut magic = [0; 4];
    file.read_exact(&mut magic)?;
    Ok(if magic == *b"PAR1" { Some(file) } else { None })
}

fn copy(source: &mut Source) -> io::Result<File> {
    let mut copy = tempfile::tempfile()?;
    io::copy(&mut source.bytes, &mut copy)?;
    Ok(copy)
}

/// A damaged file may declare any sizes, so the sum may wrap.
fn stored_bytes(group: &RowGroupMetaData) -> u64 {
    let sizes = group.columns().iter();
    sizes
        .map(|column| column.compressed_size().unsigned_abs())
        .fold(0, u64::wrapping_add)
}

/// An error has no location yet.
fn locate(names: &[String], kind: &TableKind, choice: Option<&ColumnChoice>) -> Result<Positions> {
    let refuse = |reason: String| Err(ImportError::new(ImportErrorKind::Columns, reason));
    let mut positions = kind.locate(choice, names)?;
    if let Some(column) = positions.columns().find(|&column| column >= names.len()) {
        return refuse(format!(
            "column {} is asked for, but there are only {}",
            column + 1,
            names.len()
        ));
    }
    for role in kind.required() {
        if positions[role].is_some() {
            continue;
        }
        // In `node,department` the second column can only be the label. A list of nodes has none.
        if role == ColumnRole::Label && names.len() <= 2 {
            positions[role] = (0..names.len()).find(|&column| !positions.uses(column));
            continue;
        }
        return refuse(format!(
            "none of the columns {} is {:?}; {}",
            quote_all(names),
            role.name(),
            kind.naming
        ));
    }
    Ok(positions)
}

/// The `parquet` crate panics on some damaged files. That becomes an error, and is not printed.
fn guard<T>(file: &Location, step: impl FnOnce() -> parquet::errors::Result<T>) -> Result<T> {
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
    let cause = match outcome {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(error)) => quote(&error.to_string()),
        Err(_) => "the decoder gave up".into(),
    };
    let predicate = format!(
        "is cut short or damaged, or uses a part of Parquet that is not supported: {cause}"
    );
    Err(file.error_that(ImportErrorKind::Damaged, predicate))
}

fn texts_of(row: Row, sink: &GraphSink) -> Result<Vec<String>> {
    let mut texts = Vec::with_capacity(row.len());
    for (column, field) in row.into_columns() {
        let Some(text) = text_of(field) else {
            let reason = format!(
                "the value of {} is not UTF-8 text; cast the column to strings",
                quote(&column)
            );
            return Err(sink.error(ImportErrorKind::Encoding, reason));
        };
        texts.push(text);
    }
    Ok(texts)
}

/// A value as a table of text would have it, unless it is bytes that are not text. Null, and the
/// NaN that pandas writes for it, are empty.
fn text_of(field: Field) -> Option<String> {
    Some(match field {
        Field::Null => String::new(),
        Field::Str(text) => text,
        Field::Bytes(bytes) => str::from_utf8(bytes.data()).ok()?.into(),
        Field::Float(number) if number.is_nan() => String::new(),
        Field::Double(number) if number.is_nan() => String::new(),
        // A column of whole numbers becomes floats once it has a null, and must still name `7`, not
        // `7.0`.
        Field::Float(number) => number.to_string(),
        Field::Double(number) => number.to_string(),
        Field::Decimal(_) => field.to_string().trim_end_matches('.').into(),
        _ => field.to_string(),
    })
}
