//! Hands a file to the reader of its format, which adds what it says to an [`Import`].
//!
//! `edges`, `labels` and `sites` read tables of text. Every other format has a file of its own, and
//! adds its nodes and edges through a `GraphSink`.

mod dimacs;
mod edges;
mod graphml;
mod labels;
mod matrix_market;
mod metis;
mod numbered;
#[cfg(feature = "parquet")]
mod parquet;
mod plain;
mod rdf;
mod sink;
pub(crate) mod sites;
mod type_column;
mod weights;

use std::path::Path;

use crate::error::Result;
use crate::location::Location;
use crate::table::detect;
use crate::text::fields::Separator;
use crate::text::source::Source;
use crate::{Format, Import, ImportError, ImportErrorKind, LabelColumns, Lines, ReadOptions};
use sink::GraphSink;

pub(crate) fn edge_file(path: &Path, options: &ReadOptions, import: &mut Import) -> Result<()> {
    let mut source = Source::open(path, &options.text)?;
    // `None` for a table of text.
    let format = match options.format {
        None => detect::format_of(&mut source)?,
        Some(given) if Separator::of_format(given).is_some() => None,
        Some(given) => Some(given),
    };
    check_options(&source.file, format, options)?;
    let Some(format) = format else {
        import.is_table = true;
        return edges::read(source, options, import);
    };

    let mut sink = GraphSink::new(&source.file, options.direction, import);
    if let Err(error) = read_format(format, source, options, &mut sink) {
        // These two are told from a table by little more than the shape of their numbers.
        if options.format.is_none() && matches!(format, Format::Dimacs | Format::Metis) {
            return Err(error.with_remark(format_args!(
                "read as {}; for a plain edge list, pass --format edges",
                format.title()
            )));
        }
        return Err(error);
    }
    sink.finish();
    Ok(())
}

pub(crate) fn label_file(path: &Path, options: &ReadOptions, import: &mut Import) -> Result<()> {
    let source = Source::open(path, &options.text)?;
    let columns = options.label_columns.as_ref().map(LabelColumns::choice);
    #[cfg(feature = "parquet")]
    if source.is_parquet {
        let mut sink = GraphSink::new(&source.file, options.direction, import);
        return parquet::read_labels(source, columns, &mut sink);
    }
    labels::read(source, columns, import)
}

fn read_format(
    format: Format,
    source: Source,
    options: &ReadOptions,
    sink: &mut GraphSink,
) -> Result<()> {
    match format {
        Format::Mtx => matrix_market::read(Lines::new(source)?, sink),
        Format::Dimacs => dimacs::read(Lines::new(source)?, sink),
        Format::Metis => metis::read(Lines::new(source)?, sink),
        Format::Ntriples => rdf::read_ntriples(Lines::new(source)?, sink),
        Format::Turtle => rdf::read_turtle(Lines::new(source)?, options.base.as_deref(), sink),
        Format::Graphml => graphml::read(source, options, sink),
        #[cfg(feature = "parquet")]
        Format::Parquet => parquet::read_edges(source, options, sink),
        _ => Err(source.file.error_that(
            ImportErrorKind::Unsupported,
            format_args!(
                "is {}, which this build leaves out; save it as CSV",
                format.title()
            ),
        )),
    }
}

/// An option that did nothing would leave its user believing in a graph that was not read.
fn check_options(file: &Location, format: Option<Format>, options: &ReadOptions) -> Result<()> {
    let refuse = |flag: &str| {
        let predicate = format!(
            "is read as {}, so {flag} does not apply; leave it out, or pass another --format",
            format.map_or("a table", Format::title)
        );
        Err(file.error_that(ImportErrorKind::Options, predicate))
    };
    let has_columns = matches!(format, None | Some(Format::Graphml | Format::Parquet));
    if options.columns.is_some() && !has_columns {
        return refuse("--columns");
    }
    if options.header.is_some() && format.is_some() {
        return refuse("--header");
    }
    if options.base.is_some() && format != Some(Format::Turtle) {
        return refuse("--base");
    }
    let has_label_columns = options.labels.is_some() || format == Some(Format::Graphml);
    if options.label_columns.is_some() && !has_label_columns {
        return Err(ImportError::new(
            ImportErrorKind::Options,
            "--label-columns needs --labels, or a GraphML file",
        ));
    }
    Ok(())
}
