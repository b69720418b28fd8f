//! What holds for every format.

use farreach_import::ReadProgress;

use crate::*;

/// Each format's name, a file with one edge, and the ends of that edge.
const SAMPLES: [(&str, &str, [&str; 2]); 7] = [
    ("csv", "from,to\n1,2\n", ["1", "2"]),
    ("dimacs", "c one\np sp 2 1\na 1 2 1\n", ["1", "2"]),
    (
        "mtx",
        "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 1\n",
        ["1", "2"],
    ),
    ("metis", "% one\n2 1\n2\n1\n", ["1", "2"]),
    ("ntriples", "<x:1> <x:p> _:b2 .\n", ["x:1", "_:b2"]),
    (
        "turtle",
        "@prefix : <x:> .\n:1 :p\n [] .\n",
        ["x:1", "_:anon:1"],
    ),
    (
        "graphml",
        "<graphml><key id='weight'><default>1</default></key>\n<graph edgedefault='directed'>\n<node id='1'/>\
         <edge source='1' target='2'><data key='weight'>&#49;</data></edge></graph></graphml>\n",
        ["1", "2"],
    ),
];

fn zstd(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    zstd::encode_all(bytes.as_ref(), 1).unwrap()
}

#[test]
fn every_format_is_detected_however_it_is_saved() {
    for (format, text, _) in SAMPLES {
        let expected = edges(&read(text, &["--format", format]).unwrap());
        for bytes in [
            text.into(),
            gzip(text),
            zstd(text),
            [zstd(&text[..9]), zstd(&text[9..])].concat(),
            format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
            text.trim_end().replace('\n', "\r").into(),
            utf16(text, u16::to_be_bytes),
        ] {
            assert_eq!(edges(&read(bytes, &[]).unwrap()), expected, "{format}");
        }
    }
}

#[test]
fn every_format_takes_labels_and_both_directions() {
    for (format, text, [from, to]) in SAMPLES {
        let folder = Folder::new();
        let path = folder.file("labels", format!("node,label\n{to},L\n"));
        let import = read(text, &["--undirected", "--labels", path.to_str().unwrap()]).unwrap();
        assert_has(
            &edges(&import),
            &[&format!("{from}>{to}"), &format!("{to}>{from}")],
        );
        assert_eq!(
            (import.graph().edges().len(), labels(&import)),
            (2, format!("{to}:L")),
            "{format}"
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn every_format_comes_through_a_pipe() {
    use std::os::fd::AsRawFd;

    for (format, text, [from, to]) in SAMPLES {
        // The samples fit in the pipe's buffer.
        let (reader, mut writer) = std::io::pipe().unwrap();
        writer.write_all(&zstd(text)).unwrap();
        drop(writer);
        let import = ReadOptions::new().read(format!("/dev/fd/{}", reader.as_raw_fd()));
        let found = edges(&import.unwrap());
        assert!(found.starts_with(&format!("{from}>{to}")), "{format}");
    }
}

#[test]
fn a_cut_zstd_file_is_refused() {
    let packed = zstd("a b\nb c\n");
    assert_refused(
        "g",
        &packed[..packed.len() - 2],
        &[],
        &["zstd", "cut short"],
    );
}

#[test]
fn a_flag_that_cannot_apply_is_refused() {
    for flag in [
        "--columns=weight=3",
        "--header=yes",
        "--base=x:",
        "--label-columns=node=1",
    ] {
        assert_refused(
            "g",
            SAMPLES[1].1,
            &[flag],
            &[flag.split('=').next().unwrap()],
        );
    }
}

#[test]
fn bytes_are_counted() {
    let folder = Folder::new();
    let packed = gzip("a b\n".repeat(1000));
    let progress = ReadProgress::new();
    let options = ReadOptions::new()
        .with_labels(folder.file("labels", "a X\n"))
        .with_progress(&progress);
    options.read(folder.file("edges", &packed)).unwrap();
    assert_eq!(progress.bytes_read(), packed.len() as u64 + 4);
}

#[test]
fn no_mutation_panics() {
    let pieces = [
        "0",
        "9",
        "111",
        "18446744073709551615",
        "4294967294",
        "-",
        " ",
        "\n",
        "é",
        "<",
        "/>",
        "&",
        "'",
        "_:",
        "%",
    ];
    let mut random = fastrand::Rng::with_seed(2);
    let folder = Folder::new();
    for (format, text, _) in SAMPLES {
        let readers = [flags(&["--format", format]).files, ReadOptions::new()];
        for _ in 0..600 {
            let mut bytes = text.as_bytes().to_vec();
            for _ in 0..random.usize(1..4) {
                let start = random.usize(..=bytes.len());
                let end = bytes.len().min(start + random.usize(..3));
                match random.u8(..4) {
                    0 => drop(bytes.drain(start..end)),
                    1 => bytes.insert(start, random.u8(..)),
                    _ => {
                        drop(bytes.splice(start..end, pieces[random.usize(..pieces.len())].bytes()))
                    }
                }
            }
            let path = folder.file("mutant", bytes);
            for options in &readers {
                let _ = options.read(&path);
            }
        }
    }
}
