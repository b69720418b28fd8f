//! Hands a file to the reader of its format.

mod dimacs;
mod graphml;
mod matrix_market;
mod metis;
mod numbered;
#[cfg(feature = "parquet")]
mod parquet;
mod rdf;
mod sink;

use std::path::Path;

use anyhow::{Result, anyhow, bail, ensure};

use super::fields::Separator;
use super::lines::Lines;
use super::source::Source;
use super::{Format, GraphFiles, Import, detect, edges, nodes};
use sink::Sink;

pub(super) fn read_edges(path: &Path, files: &GraphFiles, import: &mut Import) -> Result<()> {
    let mut source = Source::open(path, files.encoding)?;
    let format = match files.format {
        None => detect::format_of(&mut source)?,
        given => given,
    };
    let format = format.filter(|&format| Separator::of_format(format).is_none());
    check_flags(&source.name, format, files)?;
    import.is_table = format.is_none();
    let Some(format) = format else {
        return edges::read(source, files, import);
    };
    let mut sink = Sink::new(&source.name, files.undirected, import);
    let read = match format {
        Format::Mtx => matrix_market::read(Lines::new(source)?, &mut sink),
        Format::Dimacs => dimacs::read(Lines::new(source)?, &mut sink),
        Format::Metis => metis::read(Lines::new(source)?, &mut sink),
        Format::Ntriples => rdf::read_ntriples(Lines::new(source)?, &mut sink),
        Format::Turtle => rdf::read_turtle(Lines::new(source)?, files.base.as_deref(), &mut sink),
        Format::Graphml => graphml::read(source, files, &mut sink),
        #[cfg(feature = "parquet")]
        Format::Parquet => parquet::read_edges(path, source, files, &mut sink),
        _ => bail!(
            "{} is {}, which this build leaves out; save it as CSV",
            source.name,
            format.title()
        ),
    };
    // These two are told from a table by little more than the shape of their numbers.
    let is_guess = files.format.is_none() && matches!(format, Format::Dimacs | Format::Metis);
    read.map_err(|error| match is_guess {
        true => anyhow!(
            "{error:#} (read as {}; for a plain edge list, pass --format edges)",
            format.title()
        ),
        false => error,
    })?;
    sink.finish();
    Ok(())
}

pub(super) fn read_labels(path: &Path, files: &GraphFiles, import: &mut Import) -> Result<()> {
    let (source, columns) = (
        Source::open(path, files.encoding)?,
        files.label_columns.as_ref(),
    );
    #[cfg(feature = "parquet")]
    if source.is_parquet {
        let mut sink = Sink::new(&source.name, false, import);
        return parquet::read_labels(path, source, columns, &mut sink);
    }
    nodes::read_labels(source, columns, import)
}

/// A flag that did nothing would leave its user believing in a graph that was not read.
fn check_flags(name: &str, format: Option<Format>, files: &GraphFiles) -> Result<()> {
    let has_columns = matches!(format, None | Some(Format::Graphml | Format::Parquet));
    let title = format.map_or("a table", Format::title);
    for (flag, is_idle) in [
        ("--columns", files.columns.is_some() && !has_columns),
        ("--header", files.header.is_some() && format.is_some()),
        (
            "--base",
            files.base.is_some() && format != Some(Format::Turtle),
        ),
    ] {
        ensure!(
            !is_idle,
            "{name} is read as {title}, so {flag} does not apply; leave it out, or pass another --format"
        );
    }
    ensure!(
        files.label_columns.is_none() || files.labels.is_some() || format == Some(Format::Graphml),
        "--label-columns needs --labels, or a GraphML file"
    );
    Ok(())
}
