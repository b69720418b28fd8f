//! The formats of an edge file, and their names.

use std::str::FromStr;

use crate::{ImportError, ImportErrorKind};

/// The form of an edge file. It parses from its name or an alias, in any case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Columns separated by runs of spaces or tabs.
    Edges,
    /// Columns separated by commas.
    Csv,
    /// Columns separated by single tabs.
    Tsv,
    /// Columns separated by semicolons.
    Semicolon,
    /// Columns separated by `|`.
    Pipe,
    /// Matrix Market, in coordinate form.
    Mtx,
    /// DIMACS shortest paths.
    Dimacs,
    /// A METIS graph.
    Metis,
    /// GraphML.
    Graphml,
    /// RDF as N-Triples.
    Ntriples,
    /// RDF as Turtle.
    Turtle,
    /// A Parquet table. Reading it needs the `parquet` feature.
    Parquet,
}

impl Format {
    /// Every format.
    pub fn all() -> &'static [Self] {
        &[
            Self::Edges,
            Self::Csv,
            Self::Tsv,
            Self::Semicolon,
            Self::Pipe,
            Self::Mtx,
            Self::Dimacs,
            Self::Metis,
            Self::Graphml,
            Self::Ntriples,
            Self::Turtle,
            Self::Parquet,
        ]
    }

    /// Its name, in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Edges => "edges",
            Self::Csv => "csv",
            Self::Tsv => "tsv",
            Self::Semicolon => "semicolon",
            Self::Pipe => "pipe",
            Self::Mtx => "mtx",
            Self::Dimacs => "dimacs",
            Self::Metis => "metis",
            Self::Graphml => "graphml",
            Self::Ntriples => "ntriples",
            Self::Turtle => "turtle",
            Self::Parquet => "parquet",
        }
    }

    /// Its other names, in lower case.
    pub fn aliases(self) -> &'static [&'static str] {
        match self {
            Self::Edges => &["edgelist", "snap", "konect"],
            Self::Mtx => &["matrix-market", "matrixmarket", "mm"],
            Self::Dimacs => &["gr"],
            Self::Ntriples => &["nt", "n-triples"],
            Self::Turtle => &["ttl"],
            _ => &[],
        }
    }

    /// A few words on it, for a list of formats.
    pub fn description(self) -> &'static str {
        match self {
            Self::Edges => "Columns separated by runs of spaces or tabs",
            Self::Csv => "Columns separated by commas",
            Self::Tsv => "Columns separated by single tabs",
            Self::Semicolon => "Columns separated by semicolons",
            Self::Pipe => "Columns separated by |",
            Self::Mtx => "Matrix Market, in coordinate form",
            Self::Dimacs => "DIMACS shortest paths (.gr)",
            Self::Metis => "A METIS graph",
            Self::Graphml => "GraphML",
            Self::Ntriples => "RDF as N-Triples",
            Self::Turtle => "RDF as Turtle",
            Self::Parquet => "A Parquet table",
        }
    }

    /// What messages call it.
    pub(crate) fn title(self) -> &'static str {
        match self {
            Self::Edges | Self::Csv | Self::Tsv | Self::Semicolon | Self::Pipe => "a table",
            Self::Mtx => "Matrix Market",
            Self::Dimacs => "DIMACS",
            Self::Metis => "METIS",
            Self::Graphml => "GraphML",
            Self::Ntriples => "N-Triples",
            Self::Turtle => "Turtle",
            Self::Parquet => "Parquet",
        }
    }
}

impl FromStr for Format {
    type Err = ImportError;

    fn from_str(text: &str) -> Result<Self, ImportError> {
        let name = text.to_ascii_lowercase();
        for &format in Self::all() {
            if format.name() == name || format.aliases().contains(&name.as_str()) {
                return Ok(format);
            }
        }
        let names: Vec<_> = Self::all().iter().map(|format| format.name()).collect();
        let expected = format!("expected one of {}", names.join(", "));
        Err(ImportError::new(ImportErrorKind::Options, expected))
    }
}
