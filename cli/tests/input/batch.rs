use farreach::unstable::{BadLine, Batch, MAX_LINE_BYTES, Record};

use crate::*;

fn show((line, record): (u64, Result<Record, BadLine>)) -> String {
    let id =
        |id: Option<Box<serde_json::value::RawValue>>| id.map_or("-".into(), |id| id.to_string());
    match record {
        Ok(Record {
            id: given,
            from,
            to,
            within,
            weighted,
            via,
            edges,
        }) => {
            let conditions = [
                within.map(|n| n.to_string()),
                weighted.map(|b| b.to_string()),
                via,
                edges,
            ];
            format!(
                "{line} {} {from}>{to} {}",
                id(given),
                conditions.map(|c| c.unwrap_or("-".into())).join(" ")
            )
        }
        Err(bad) => format!("{line} {} error: {}", id(bad.id), bad.reason),
    }
}

fn batch(bytes: impl AsRef<[u8]>) -> Result<Vec<String>, String> {
    let folder = Folder::new();
    let mut batch =
        Batch::open(&folder.file("batch", bytes)).map_err(|error| format!("{error:#}"))?;
    Ok(std::iter::from_fn(|| batch.next().unwrap().map(show)).collect())
}

#[test]
fn json_values_keep_their_exact_text() {
    let text = r#"
{"id": [1.0], "from": 18446744073709551616, "to": "\u00e9", "within": 0.1234567899, "weighted": true}

{"from": "007", "t\u006f": -1, "within": "6", "via": "A*", "edges": "p/q", "id": null, "weighted": null}"#;
    let expected = [
        "2 [1.0] 18446744073709551616>é 0.123456789 true - -",
        "4 - 007>-1 6 - A* p/q",
    ];
    assert_eq!(batch(text).unwrap(), expected);
}

#[test]
fn a_bad_json_line_keeps_its_id_and_spares_the_rest() {
    let long = format!(
        r#"{{"id": 7, "from": "{}"}}"#,
        "x".repeat(2 * MAX_LINE_BYTES)
    );
    for (line, reason) in [
        (
            &br#"{"form": "a", "to": "b", "id": 7}"#[..],
            "7 error: unknown key \"form\"",
        ),
        (
            br#"{"via": null, "via": "b", "id": 7}"#,
            "7 error: the key \"via\" is repeated",
        ),
        (br#"{"id": 7, "from": "a"}"#, "7 error: \"to\" is missing"),
        (
            br#"{"id": 7, "from": 1.5, "to": "b"}"#,
            "7 error: \"from\" must be a string",
        ),
        (
            br#"{"id": 7, "from": "a", "to": "b", "within": -1}"#,
            "7 error: \"within\" is a negative number",
        ),
        (
            br#"{"id": 7, "from": "a", "to": "b"} x"#,
            "7 error: bad JSON",
        ),
        (
            b"{\"id\": 7, \"from\": \"\xff\", \"to\": \"b\"}",
            "7 error: the line is not valid UTF-8; save the batch as UTF-8",
        ),
        (long.as_bytes(), "7 error: the line is longer"),
        (b"[1]", "- error: the line is not a JSON object"),
        (
            b"oops",
            "- error: the line is not JSON; a table of queries needs a header such as from,to",
        ),
    ] {
        let found = batch([line, b"\n{\"from\": \"a\", \"to\": \"b\"}\n"].concat()).unwrap();
        assert_has(&found[0], &[reason]);
        assert_eq!(found[1..], ["2 - a>b - - - -"]);
    }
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
            let mut batch =
                Batch::open(format!("/dev/fd/{}", reader.as_raw_fd()).as_ref()).unwrap();
            assert!(batch.next().unwrap().unwrap().1.is_ok() && !batch.has_buffered_line());
            writer
                .write_all(&encode(&format!("\n{row}\n{row}\n \n{row}")))
                .unwrap();
            assert!(batch.next().unwrap().unwrap().1.is_ok() && batch.has_buffered_line());
            assert!(batch.next().unwrap().unwrap().1.is_ok() && !batch.has_buffered_line());
            done.send(()).unwrap();
        });
        finished
            .recv_timeout(std::time::Duration::from_secs(20))
            .expect("the reader failed or waited");
    }
}
