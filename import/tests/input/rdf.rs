use crate::*;

#[test]
fn iris_blank_nodes_and_literals_never_collide() {
    let text = r#"<x:a> <x:p> "x:a" .
        _:b <x:p> "\u00e9\n"@en . # a comment
        _:b <x:p> "1"^^<x:t> .
        <x:a> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <x:C> ."#;
    for name in ["g.nt", "g"] {
        let import = read_named(name, text, &[]).unwrap();
        let expected = r#"x:a>"x:a":x:p / _:b>"é\n"@en:x:p / _:b>"1"^^<x:t>:x:p / x:a>x:C:http"#;
        assert_has(&edges(&import), &[expected]);
        assert_eq!(labels(&import), "x:a:x:C");
    }
}

#[test]
fn anonymous_nodes_are_numbered_and_written_labels_kept() {
    let label = "_:abcdef0123456789abcdef0123456789";
    let import = read(
        format!("@prefix : <x:> .\n:a :p [ :q {label} ], [] ;\n :r _:1 ."),
        &[],
    )
    .unwrap();
    assert_eq!(
        edges(&import),
        format!("_:anon:1>{label}:x:q / x:a>_:anon:1:x:p / x:a>_:anon:2:x:p / x:a>_:1:x:r")
    );
}

#[test]
fn relative_iris_resolve_against_a_stated_base() {
    let plain = read_named("g.ttl", "<a> <p> <#b> .", &[]).unwrap();
    assert_eq!(edges(&plain), "file:///a>file:///#b:file:///p");
    assert_has(&plain.notices()[0].to_string(), &["--base"]);
    for (text, args) in [
        ("<a> <p> <b> .", &["--base", "x://h/"][..]),
        ("@base <x://h/> . <a> <p> <b> .", &[]),
    ] {
        let import = read_named("g.ttl", text, args).unwrap();
        assert_eq!(edges(&import), "x://h/a>x://h/b:x://h/p");
        assert_eq!(import.notices(), []);
    }
}

#[test]
fn errors_and_limits_name_the_line() {
    let good = "<x:a> <x:p> <x:b> .\n";
    assert_refused(
        "g.nt",
        format!("{good}<a> <x:p> <x:b> .\n"),
        &[],
        &["line 2"],
    );
    assert_refused(
        "g.ttl",
        format!("{good}<x:a> <x:p> <x:b>"),
        &[],
        &["line 2"],
    );
    assert_refused(
        "g.nt",
        format!("{good}<x:a> <x:p> \"{}\" .", "a".repeat(70_000)),
        &[],
        &["line 2", "65,535"],
    );
    let endless = format!(
        "<x:a> <x:p> \"\"\"{}",
        ("a".repeat(99) + "\n").repeat(170_000)
    );
    assert_refused("g.ttl", endless, &[], &["16 MiB"]);
}
