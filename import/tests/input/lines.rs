use farreach_import::{LineFault, Lines, MAX_LINE_BYTES};

use crate::*;

fn lines(bytes: impl AsRef<[u8]>) -> Vec<(u64, Result<String, LineFault>)> {
    let folder = Folder::new();
    let mut lines = Lines::open(folder.file("lines", bytes)).unwrap();
    let mut found = Vec::new();
    while let Some(line) = lines.next_line().unwrap() {
        found.push((line.number(), line.text().map(String::from)));
    }
    found
}

#[test]
fn every_line_end_counts_once() {
    let expected =
        [(1, "a"), (2, "b"), (3, ""), (4, "c"), (5, "d")].map(|(n, text)| (n, Ok(text.into())));
    assert_eq!(lines("a\r\nb\r\r\nc\nd"), expected);
}

#[test]
fn a_bad_line_does_not_stop_the_rest() {
    let long = "x".repeat(3 * MAX_LINE_BYTES);
    let found = lines([long.as_bytes(), b"\r\n\xff\nend\n"].concat());
    assert_eq!(
        found,
        [
            (1, Err(LineFault::TooLong)),
            (2, Err(LineFault::NotUtf8)),
            (3, Ok("end".into()))
        ]
    );
    assert!(lines(&long[..MAX_LINE_BYTES])[0].1.is_ok());
    assert_has(&read(long, &[]).unwrap_err(), &["line 1", "4 MiB"]);
}

#[test]
fn encodings_and_gzip_give_the_same_graph() {
    let text = "from\tto\r\nZoë\t🦀\r\n";
    let marked = &format!("\u{feff}{text}");
    for bytes in [
        utf16(marked, u16::to_le_bytes),
        utf16(marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        gzip(utf16(marked, u16::to_le_bytes)),
        [gzip(&text[..5]), gzip(&text[5..])].concat(),
    ] {
        assert_eq!(edges(&read(bytes, &[]).unwrap()), "Zoë>🦀");
    }
}

#[test]
fn a_cut_file_is_an_error() {
    let packed = gzip("a b\nb c\n");
    for length in 2..packed.len() {
        assert_has(
            &read(&packed[..length], &[]).unwrap_err(),
            &["edges", "gzip"],
        );
    }
    let wide = utf16("\u{feff}a b\nb cd", u16::to_le_bytes);
    assert_has(
        &read(&wide[..wide.len() - 1], &[]).unwrap_err(),
        &["line 2"],
    );
}

#[test]
fn a_code_page_is_never_guessed() {
    let bytes = b"a,b\nZo\xeb,a\n";
    let flag = ["--encoding", "windows-1252"];
    assert_has(&read(bytes, &[]).unwrap_err(), &["line 2", "--encoding"]);
    assert_eq!(edges(&read(bytes, &flag).unwrap()), "a>b / Zoë>a");
    assert_eq!(edges(&read("\u{feff}Zoë,a\n", &flag).unwrap()), "Zoë>a");
    assert_has(
        &read("Zoë,a\n", &flag).unwrap().notices()[0].to_string(),
        &["looks like UTF-8"],
    );
    assert_eq!(edges(&read(b"# by Zo\xeb\na b\n", &[]).unwrap()), "a>b");
}
