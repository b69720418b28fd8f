use std::sync::Arc;

use ::parquet::basic::Compression;
use ::parquet::column::writer::ColumnWriter;
use ::parquet::file::properties::WriterProperties;
use ::parquet::file::writer::SerializedFileWriter;
use ::parquet::schema::parser::parse_message_type;

use crate::*;

/// A file of optional columns, with a row group per row. An empty value is null.
fn table(columns: &[&str], rows: &[&[&str]], codec: Compression) -> Vec<u8> {
    let fields: String = columns
        .iter()
        .map(|column| format!("optional {column};"))
        .collect();
    let schema = Arc::new(parse_message_type(&format!("message m {{ {fields} }}")).unwrap());
    let properties = Arc::new(WriterProperties::builder().set_compression(codec).build());
    let mut file = SerializedFileWriter::new(Vec::new(), schema, properties).unwrap();
    for row in rows {
        let mut group = file.next_row_group().unwrap();
        for value in *row {
            let mut column = group.next_column().unwrap().unwrap();
            let levels = Some(&[i16::from(!value.is_empty())][..]);
            match column.untyped() {
                ColumnWriter::Int64ColumnWriter(ints) => {
                    ints.write_batch(&Vec::from_iter(value.parse()), levels, None)
                }
                ColumnWriter::DoubleColumnWriter(reals) => {
                    reals.write_batch(&Vec::from_iter(value.parse()), levels, None)
                }
                ColumnWriter::ByteArrayColumnWriter(texts) => {
                    texts.write_batch(&[(*value).into()], levels, None)
                }
                _ => unreachable!(),
            }
            .unwrap();
            column.close().unwrap();
        }
        group.close().unwrap();
    }
    file.into_inner().unwrap()
}

fn sample(codec: Compression) -> Vec<u8> {
    let columns = [
        "double dst",
        "int64 year",
        "int64 src",
        "binary label (UTF8)",
        "double weight",
    ];
    table(
        &columns,
        &[
            &["2", "1999", "1", "x", "0.5"],
            &["", "", "1", "", ""],
            &["3", "", "2", "", ""],
        ],
        codec,
    )
}

#[test]
fn edges_are_read_under_the_common_codecs() {
    let gzipped = Compression::GZIP(Default::default());
    let zstd = Compression::ZSTD(Default::default());
    let files = [Compression::SNAPPY, Compression::LZ4_RAW, gzipped, zstd].map(sample);
    for bytes in files
        .into_iter()
        .chain([gzip(sample(Compression::UNCOMPRESSED))])
    {
        let import = read(bytes, &[]).unwrap();
        assert_eq!(edges(&import), "1>2:x=0.5 / 2>3");
        assert_eq!(import.ignored_columns(), ["year"]);
        assert_has(&import.notices()[0].to_string(), &["null", "1 in all"]);
    }
}

#[test]
fn flags_and_a_label_table_apply() {
    let folder = Folder::new();
    let path = folder.file(
        "labels",
        table(
            &["binary job (UTF8)", "int64 id"],
            &[&["HR", "1"]],
            Compression::SNAPPY,
        ),
    );
    let args = [
        "--labels",
        path.to_str().unwrap(),
        "--columns",
        "to=year,weight=1",
        "--undirected",
    ];
    let import = read(sample(Compression::SNAPPY), &args).unwrap();
    assert_eq!(
        (edges(&import), labels(&import)),
        ("1>1999:x=2 / 1999>1:x=2".into(), "1:HR".into())
    );
}

#[test]
fn errors_name_the_cause() {
    let good = sample(Compression::SNAPPY);
    assert_refused("g", &good[..good.len() - 1], &[], &["cut short"]);
    assert_refused("g", &good, &["--columns", "to=9"], &["column 9"]);
    assert_refused(
        "g",
        table(&["int64 a", "int64 b"], &[], Compression::SNAPPY),
        &[],
        &["\"a\", \"b\"", "--columns"],
    );
    assert_refused(
        "g",
        "a b\n",
        &["--format", "parquet"],
        &["not a Parquet file"],
    );
}

#[test]
fn no_mutation_panics() {
    let good = sample(Compression::UNCOMPRESSED);
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..1000 {
        let mut bytes = good.clone();
        bytes[random.usize(..good.len())] = random.u8(..);
        let _ = read(bytes, &[]);
    }
}

#[test]
fn gephis_type_gives_the_direction_beside_a_label() {
    let columns = [
        "binary Source (UTF8)",
        "binary Target (UTF8)",
        "binary Type (UTF8)",
        "binary Label (UTF8)",
    ];
    let rows: [&[&str]; 2] = [&["a", "b", "Undirected", "x"], &["b", "c", "Directed", ""]];
    let import = read(table(&columns, &rows, Compression::UNCOMPRESSED), &[]).unwrap();
    assert_eq!(
        (&*edges(&import), import.ignored_columns().len()),
        ("a>b:x / b>a:x / b>c", 0)
    );
}
