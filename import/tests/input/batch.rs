use std::path::Path;

use farreach_import::{Batch, BatchContent, BatchLine, MAX_LINE_BYTES};

use crate::*;

pub fn open(path: impl AsRef<Path>) -> Result<Batch, ImportError> {
    let keys = ["id", "from", "to", "within", "weighted", "via", "edges"];
    Batch::open(path, &keys, &["from", "to"])
}

/// A line's number, a row's id or the text of JSON, and then the row's cells or what is wrong.
fn show(line: &BatchLine) -> String {
    let start = match line.remains() {
        BatchContent::Json(text) => format!("{text:.40}"),
        BatchContent::Row(row) => row.get("id").map_or("-".into(), |id| format!("{id:?}")),
        _ => unreachable!(),
    };
    let rest = cells(line).unwrap_or_else(|error| {
        assert_eq!(error.line(), Some(line.number()));
        format!(" error: {}", error.reason())
    });
    format!("{} {start}{rest}", line.number())
}

fn cells(line: &BatchLine) -> Result<String, ImportError> {
    let BatchContent::Row(row) = line.content()? else {
        return Ok(String::new());
    };
    let [from, to, via, edges] =
        ["from", "to", "via", "edges"].map(|key| row.get(key).unwrap_or("-"));
    let within = row.decimal("within")?.unwrap_or("-".into());
    let weighted = row
        .flag("weighted")?
        .map_or("-".into(), |flag| flag.to_string());
    Ok(format!(" {from}>{to} {within} {weighted} {via} {edges}"))
}

fn batch(bytes: impl AsRef<[u8]>) -> Result<Vec<String>, String> {
    let folder = Folder::new();
    let mut batch = open(folder.file("batch", bytes)).map_err(|error| error.to_string())?;
    let mut found = Vec::new();
    while let Some(line) = batch.next_line().unwrap() {
        found.push(show(&line));
    }
    Ok(found)
}

#[test]
fn lines_that_are_not_a_table_are_given_as_they_are() {
    let found = batch("\n{\"from\": 1.0}\n \noops\n[1]").unwrap();
    assert_eq!(found, ["2 {\"from\": 1.0}", "4 oops", "5 [1]"]);
    assert_eq!(batch("oops\n{}").unwrap(), ["1 oops", "2 {}"]);
}

#[test]
fn a_bad_json_line_keeps_its_start_and_spares_the_rest() {
    let long = format!(
        r#"{{"id": 7, "from": "{}"}}"#,
        "x".repeat(2 * MAX_LINE_BYTES)
    );
    for (line, reason) in [
        (
            &b"{\"id\": 7, \"from\": \"\xff\"}"[..],
            "error: the line is not valid UTF-8; save the batch as UTF-8",
        ),
        (long.as_bytes(), "error: the line is longer"),
    ] {
        let found = batch([line, b"\n{}\n"].concat()).unwrap();
        assert_has(&found[0], &["1 {\"id\": 7,", reason]);
        assert_eq!(found[1..], ["2 {}"]);
    }
}

#[test]
fn an_id_that_is_not_text_is_not_given() {
    let found = batch(b"id,from,to\n\xff,a,b\n7,\xff,b\n").unwrap();
    assert_has(&found[0], &["2 - error", "UTF-8"]);
    assert_has(&found[1], &["3 \"7\" error", "UTF-8"]);
}

#[test]
fn tables_take_the_usual_forms() {
    for (text, expected) in [
        (
            "To, FROM,via,id\nb,a,\"A{1,2} | B\",007\n,,\n",
            "2 \"007\" a>b - - A{1,2} | B -",
        ),
        (
            "sep=;\r\nfrom;to;within;weighted\r\na;b;2,5;TRUE\r\n",
            "3 - a>b 2.5 true - -",
        ),
        (
            "Queries\n\nfrom\tto\twithin\nNew York\tb\t\n",
            "4 - New York>b - - - -",
        ),
        ("from to\n#a b", "2 - #a>b - - - -"),
        ("from,to\n\"a\nb\",c\n", "2 - a\nb>c - - - -"),
    ] {
        assert_eq!(batch(text).unwrap(), [expected]);
    }
}

#[test]
fn a_bad_row_spares_the_rest() {
    for (row, reason) in [
        ("1;a;b;2;x", "no header"),
        ("1;\"a;b", "never closed"),
        ("1;a;b;1.200", "thousands"),
    ] {
        let found = batch(format!("id;from;to;within\n{row}\n2;c;d\n")).unwrap();
        assert_has(&found[0], &["2 \"1\" error", reason]);
        assert_eq!(found[1..], ["3 \"2\" c>d - - - -"]);
    }
}

#[test]
fn a_bad_header_is_an_error_of_the_file() {
    assert_has(
        &batch("from,to,limit\n").unwrap_err(),
        &["line 1", "unknown header \"limit\""],
    );
    assert_has(
        &batch("Ann,Mark\n").unwrap_err(),
        &["unknown header \"Ann\""],
    );
    assert_has(&batch("from,to,to\n").unwrap_err(), &["repeated"]);
    assert_has(&batch("from,via\n").unwrap_err(), &["\"to\""]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_line_in_a_pipe_is_given_at_once() {
    use std::os::fd::AsRawFd;

    let json = "{\"from\": 1, \"to\": 2}";
    let plain: fn(&str) -> Vec<u8> = |text| text.into();
    for (header, row, encode) in [
        ("", json, plain),
        ("from,to\n", "1,2", plain),
        ("", json, |text| utf16(text, u16::to_le_bytes)),
    ] {
        let (done, finished) = std::sync::mpsc::channel();
        std::thread::spawn(move || {
            let (reader, mut writer) = std::io::pipe().unwrap();
            writer
                .write_all(&encode(&format!("{header}{row}\r")))
                .unwrap();
            let mut batch = open(format!("/dev/fd/{}", reader.as_raw_fd())).unwrap();
            assert!(batch.next_line().unwrap().unwrap().content().is_ok());
            assert!(!batch.has_buffered_line());
            writer
                .write_all(&encode(&format!("\n{row}\n{row}\n \n{row}")))
                .unwrap();
            assert!(batch.next_line().unwrap().unwrap().content().is_ok());
            assert!(batch.has_buffered_line());
            assert!(batch.next_line().unwrap().unwrap().content().is_ok());
            assert!(!batch.has_buffered_line());
            done.send(()).unwrap();
        });
        finished
            .recv_timeout(std::time::Duration::from_secs(20))
            .expect("the reader failed or waited");
    }
}
