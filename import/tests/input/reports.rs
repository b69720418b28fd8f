//! Errors and notices as values: their kinds, and where they point.

use std::io;

use farreach_import::{ImportErrorKind, NoticeKind};

use crate::*;

#[test]
fn an_error_has_its_kind_file_and_line() {
    use ImportErrorKind::*;

    let long_name = format!("a b\nc {}\n", "d".repeat(70_000));
    let long_text = format!("<graphml>\n<x/>{}", "x".repeat(5 << 20));
    let packed = gzip("a b\n");
    for (bytes, flag, kind, line) in [
        (&b"digraph g {\n}\n"[..], None, Unsupported, None),
        (b"\xfd7zXZ\x00", None, Unsupported, None),
        (&packed[..packed.len() - 1], None, Damaged, None),
        (b"p sp 2 2\na 1 2 5\n", None, Damaged, None),
        (b"a b\n\xff c\n", None, Encoding, Some(2)),
        (b"from,to\na,b\n\"c,d\n", None, Malformed, Some(3)),
        (b"\nfrom,whom\na,b\n", None, Columns, Some(2)),
        (long_name.as_bytes(), None, Limit, Some(2)),
        (long_text.as_bytes(), None, Limit, Some(2)),
        (b"a b\n", Some("--base=x:"), Options, None),
    ] {
        let folder = Folder::new();
        let path = folder.file("edges", bytes);
        let error = flags(flag.as_slice()).files.read(&path).unwrap_err();
        assert_eq!((error.kind(), error.line()), (kind, line), "{error}");
        assert_eq!(error.file(), Some(path.as_path()), "{error}");
        if let Some(line) = line {
            let whole = format!("{} line {line}: {}", path.display(), error.reason());
            assert_eq!(error.to_string(), whole);
        }
    }
}

#[test]
fn an_error_points_to_the_file_at_fault() {
    let folder = Folder::new();
    let edges = folder.file("edges", "a b\n");
    let absent = edges.with_file_name("absent");
    let error = ReadOptions::new()
        .with_labels(&absent)
        .read(&edges)
        .unwrap_err();
    assert_eq!(error.kind(), ImportErrorKind::Io(io::ErrorKind::NotFound));
    assert_eq!(error.file(), Some(absent.as_path()));

    let sites = folder.file("sites", "a X\nb X\na Y\n");
    let partitioning = flags(&["--partition", sites.to_str().unwrap()]).partitioning;
    let import = ReadOptions::new().read(&edges).unwrap();
    let error = import.partition(&partitioning).unwrap_err();
    assert_eq!(error.kind(), ImportErrorKind::Sites);
    assert_eq!(error.file(), Some(sites.as_path()));
    assert_eq!(error.line(), Some(3));
}

#[test]
fn a_notice_has_its_kind_file_and_line() {
    use NoticeKind::*;

    for (text, kind, line) in [
        ("New York,Boston\n", Separator, None),
        ("u v\n1 2\n2 3\n", Header, Some(1)),
        ("1 2\n2 3 4\n", Columns, Some(2)),
        ("a b\n#rust a\n", Comments, Some(2)),
        ("a,b\nb,\\N\n", Nulls, Some(2)),
        ("% sym unweighted\n1 2\n", Direction, None),
        ("from,to\na,<x:b>\n", Names, Some(2)),
        ("", Empty, None),
        ("a 1 2 5\n", Unchecked, None),
    ] {
        let folder = Folder::new();
        let path = folder.file("edges", text);
        let import = ReadOptions::new().read(&path).unwrap();
        let [notice] = import.notices() else {
            panic!("{text:?} gives {:?}", import.notices());
        };
        assert_eq!((notice.kind(), notice.line()), (kind, line), "{notice}");
        assert_eq!(notice.file(), Some(path.as_path()));
    }
}

#[test]
fn notices_about_weights_are_kept_apart() {
    let import = read("from,to,weight\na,b,1\nb,c,0.1234567896\n", &[]).unwrap();
    assert_eq!(import.notices(), []);
    let notice = &import.weight_notices()[0];
    assert_eq!(notice.kind(), NoticeKind::Weights);
    assert_eq!(notice.line(), Some(3));
}
