use crate::*;

#[track_caller]
fn assert_reads(text: &str, args: &[&str], expected: &str, notice: &str) {
    let import = read(text, args).unwrap_or_else(|error| panic!("{text:?}: {error}"));
    assert_eq!(edges(&import), expected, "{text:?}");
    let notices = notices(&import).join("\n");
    assert!(
        notices.contains(notice) && notices.is_empty() == notice.is_empty(),
        "{text:?}: {notices:?}"
    );
}

#[test]
fn every_form_of_a_file_gives_the_same_graph() {
    for text in [
        "a b\nb c\n",
        "  a \t b  \n\n \nb    c",
        "a\tb\nb c\n",
        "a,b\rb,c\r",
        "a, b\r\nb, c\n\x1a",
        "a,\tb\nb,\tc\n",
        "a|b\nb|c\n",
        "# one, two\n%\n% three\na b\n# more\nb c\n",
        "# from A to B\na b\nb c\n",
        "\u{feff}from,to\na,b\nb,c\n",
        " TO ; From \nb;a\n;\nc;b\n",
        "sep=;\nfrom;to\na;b\nb;c\n",
        "\"from\", \"to\" ,\n\"a\" ,  \"b\",\nb,\"c\",\n,,\n",
        "\"source\" \"target\"\n\"a\" \"b\"\n\"b\" \"c\"\n",
        ",dst,src\n0,b,a\n1,c,b\n",
        "x:END_ID(P),:START_ID(P)\nb,a\nc,b\n",
        "~to,~from\nb,a\nc,b\n",
        "# ToNodeId\tFromNodeId\nb\ta\nc\tb\n",
        "#to,from\nb,a\nc,b\n",
    ] {
        assert_reads(text, &[], "a>b / b>c", "");
    }
}

#[test]
fn names_stay_as_they_are() {
    for (text, expected) in [
        (
            "007 7\n7 18446744073709551616\n",
            "007>7 / 7>18446744073709551616",
        ),
        ("http://x/o#A http://x/o#B\n", "http://x/o#A>http://x/o#B"),
        (
            "# links\n\n%C3%85land\tOslo\nOslo\t%E2%82%AC\n",
            "%C3%85land>Oslo / Oslo>%E2%82%AC",
        ),
        ("New York\tRome, Italy\n", "New York>Rome, Italy"),
        ("from,to\n#rust,%go\n", "#rust>%go"),
        (
            "from,to\r\n\"a,\r\n\r\n# \"\"b\"\"\",\" c \"\r\nd,5\" e\r\n",
            "a,\n\n# \"b\"> c  / d>5\" e",
        ),
        ("from\tto\n\"Weird Al\" Y\t\"b\"\n", "\"Weird Al\" Y>b"),
        ("a,b c\nc d\nd e\n", "a,b>c / c>d / d>e"),
        ("PAR1 BZh\n", "PAR1>BZh"),
    ] {
        assert_reads(text, &[], expected, "");
    }
}

#[test]
fn a_doubtful_reading_draws_a_notice() {
    for (text, expected, notice) in [
        ("a\tknows\tb\n", "a>knows", "--columns"),
        ("% asym posweighted\n1 2 .8\n", "1>2", "--columns"),
        ("1 2\n2 3 4\n", "1>2 / 2>3", "line 2"),
        ("1 2 0,5\n2 3 1,5\n", "1>2 / 2>3", "--columns"),
        ("% sym unweighted\n1 2\n", "1>2 / 2>1", "both ways"),
        ("# Undirected graph\n1 2\n", "1>2", "--undirected"),
        (
            "person,friend\na,b\n",
            "person>friend / a>b",
            "--header yes",
        ),
        ("u v\n1 2\n2 3\n", "1>2 / 2>3", "--header no"),
        (
            "3 4\n0 1\n1 2\n2 0\n0 2\n",
            "3>4 / 0>1 / 1>2 / 2>0 / 0>2",
            "counts",
        ),
        (
            "Links from people to places\n\nfrom,to\na,b\n",
            "a>b",
            "skipped",
        ),
        ("from,to,cost\na,b,3\n", "a>b", "\"cost\""),
        (
            "from,to\na,b\n\u{feff}from,to\nb,c\n",
            "a>b / b>c",
            "repeated",
        ),
        ("a b\n#rust a\n", "a>b / #rust>a", "--comments"),
        ("1 2\n#2 3\n%10 3\n", "1>2", "--comments none"),
        ("from,to\n# of cats,b\na,b\n", "a>b", "--comments none"),
        ("New York,Boston\n", "New York>Boston", "--format"),
        ("tail,head\na,b\n", "a>b", "from \"tail\" to \"head\""),
        (
            "a,\\N\n\\N,b\na,b\n",
            "a>b",
            "line 1: rows with \\N (null) for a node are skipped, 2 in all",
        ),
        ("from,to,label\na,b,\\N\n", "a>b", "empty cell"),
        (
            "from,to,label\na,b,<http://x/p>\n",
            "a>b:<http://x/p>",
            "angle brackets",
        ),
        ("", "", "no edges"),
    ] {
        assert_reads(text, &[], expected, notice);
    }
}

#[test]
fn flags_settle_the_doubt() {
    for (text, args, expected) in [
        (
            "a\tknows\tb\n",
            "--columns from=1,label=2,to=3",
            "a>b:knows",
        ),
        ("1 2 .8 99\n", "--columns weight=3", "1>2=0.8"),
        (
            "Who,Cost,Whom\na,2,b\n",
            "--columns from=who,to=Whom,weight=cost",
            "a>b=2",
        ),
        ("from,to\na,b\n", "--columns from=2,to=1", "b>a"),
        ("tail,head\na,b\n", "--columns from=head,to=tail", "b>a"),
        ("person,friend\na,b\n", "--header yes", "a>b"),
        ("source target\n", "--header no", "source>target"),
        ("a,b c\n", "--format edges", "a,b>c"),
        ("a b\nb b\n", "--undirected", "a>b / b>a / b>b"),
        ("1 2\n#2 3\n", "--comments none", "1>2 / #2>3"),
        ("a b\n#c a\n", "--comments #", "a>b"),
    ] {
        assert_reads(text, &args.split(' ').collect::<Vec<_>>(), expected, "");
    }
}

#[test]
fn headers_give_labels_weights_and_directions() {
    for (text, expected) in [
        (
            "weight,to,label,from\n2.5,b,x,a\n,c,,b\n",
            "a>b:x=2.5 / b>c",
        ),
        ("head\trelation\ttail\na\tx\tb\n", "a>b:x"),
        ("from,to,type\na,b,x\n", "a>b:x"),
        (":START_ID,:END_ID,:TYPE,weight:float\na,b,x,2\n", "a>b:x=2"),
        ("from;to;weight\na;b;1,5\nb;c;1,250\n", "a>b=1.5 / b>c=1.25"),
    ] {
        assert_reads(text, &[], expected, "");
    }
}

#[test]
fn ignored_columns_are_listed_by_header_or_position() {
    assert_eq!(
        read("cost,from,to,Type\n1,a,b,Directed\n", &[])
            .unwrap()
            .ignored_columns(),
        ["cost"]
    );
    assert_eq!(
        read("a b 1 2\nb c 1 2 3\n", &["--columns", "weight=4"])
            .unwrap()
            .ignored_columns(),
        ["3", "5"]
    );
}

#[test]
fn a_long_list_may_change_from_tabs_to_spaces() {
    let import = read("1\t2\n".repeat(300) + "2 3\n", &[]).unwrap();
    assert!(edges(&import).ends_with("1>2 / 2>3"));
}

#[test]
fn a_bad_weight_spoils_only_weights() {
    for (weights, fault) in [
        (
            ["1", "-2"],
            "line 3: the weight \"-2\" is a negative number",
        ),
        (["n/a", "x"], "line 2: the weight \"n/a\" is not a number"),
        (["1,200", "3"], "thousands"),
        (["1,5", "1.200"], "thousands"),
    ] {
        let import = read(
            format!(
                "from\tto\tweight\na\tb\t{}\nb\tc\t{}\n",
                weights[0], weights[1]
            ),
            &[],
        )
        .unwrap();
        assert_eq!(import.graph().edges().len(), 2);
        assert_has(import.graph().weight_fault().unwrap(), &[fault]);
    }
}

#[test]
fn long_decimals_are_rounded_with_one_notice() {
    let import = read(
        "from,to,weight\na,b,0.1234567896\nb,c,0.30000000000000004\n",
        &[],
    )
    .unwrap();
    assert_eq!(edges(&import), "a>b=0.12345679 / b>c=0.3");
    assert_eq!(
        (
            import.notices().len(),
            import.weight_notices().len(),
            import.graph().weight_fault()
        ),
        (0, 1, None)
    );
}

#[test]
fn errors_name_the_line_and_the_cause() {
    for (text, parts) in [
        ("a b\nc\n", ["edges line 2", "no \"to\""]),
        ("from,to\n,b\n", ["line 2", "no \"from\""]),
        ("from,to\nRome, Italy,b\n", ["line 2", "quotes"]),
        ("from,to\n\"a,b\nc,d\n", ["line 2", "never closed"]),
        ("from,to\n\"a,b\n\"c,d\n", ["line 2", "closing quote"]),
        ("from,to\n\"a\nb\",c\nd\n", ["line 4", "no \"to\""]),
        ("from,whom\na,b\n", ["line 1", "--columns"]),
        ("source,src,to\na,b,c\n", ["line 1", "--columns"]),
        ("a b\nsource target\n", ["line 2", "--header no"]),
        ("ab c\nc\0 d\n", ["line 2", "NUL"]),
        ("% bip unweighted\n1 1\n", ["bipartite", "--format edges"]),
        (
            &format!("a {}\n", "b".repeat(70_000)),
            ["line 1", "65,535 bytes"],
        ),
    ] {
        assert_has(&read(text, &[]).expect_err(text), &parts);
    }
    assert_has(
        &read("a,b\n", &["--columns", "to=x"]).unwrap_err(),
        &["no column is named \"x\""],
    );
    assert_has(
        &read("a,b\n", &["--columns", "weight=3"]).unwrap_err(),
        &["column 3"],
    );
}

#[test]
fn other_formats_are_refused_by_name() {
    for (bytes, format) in [
        (&b"<?xml version='1.0'?>\n<gexf>\n"[..], "gexf"),
        (b"{\"from\": \"a\", \"to\": \"b\"}\n", "JSON"),
        (b"digraph g {\na -> b\n}\n", "Graphviz"),
        (b"\xfd7zXZ\x00", "xz"),
    ] {
        assert_has(
            &read(bytes, &[]).expect_err(format),
            &[format, "not supported"],
        );
    }
}

#[test]
fn no_jumble_of_syntax_panics() {
    let pieces =
        "from~to~weight~node~a~é~1~20~.~,~;~\t~ ~\"~\"\"~\n~\n~\r~#~%~sep=~|~{~}~:~\u{feff}";
    let pieces: Vec<_> = pieces.split('~').collect();
    let mut random = fastrand::Rng::with_seed(1);
    let folder = Folder::new();
    let clean = folder.file("clean", "a 1\n");
    for _ in 0..4000 {
        let mut text =
            String::from(["", "from,to,weight\n", "from\tto\n", "from to\n"][random.usize(..4)]);
        text.extend((0..random.usize(..20)).map(|_| pieces[random.usize(..pieces.len())]));
        let path = folder.file("jumble", text);
        let _ = ReadOptions::new().read(&path);
        let _ = ReadOptions::new().with_labels(&path).read(&clean);
        if let Ok(mut batch) = batch::open(&path) {
            while batch.next_line().unwrap().is_some() {}
        }
    }
}

#[test]
fn a_long_file_keeps_its_order_when_labels_start_late() {
    let label = |row| if row == 70_000 { "late" } else { "" };
    let rows: String = (0..80_000)
        .map(|row| format!("{row},{},{}\n", row + 1, label(row)))
        .collect();
    let graph = read(format!("from,to,label\n{rows}"), &["--undirected"])
        .unwrap()
        .into_graph();
    let found = graph
        .edges()
        .map(|(from, to, label, _)| (from.index(), to.index(), label.unwrap_or("")));
    assert!(
        found
            .eq((0..80_000)
                .flat_map(|row| [(row, row + 1, label(row)), (row + 1, row, label(row))]))
    );
}

#[test]
fn a_type_column_is_directions_only_if_all_of_it_is() {
    for (types, expected) in [
        (["mutual", "mutual"], "a>b:mutual / b>c:mutual"),
        (["DIRECTED", "ACTED_IN"], "a>b:DIRECTED / b>c:ACTED_IN"),
        (["Mutual", "Directed"], "a>b / b>a / b>c"),
        (["Undirected", "Directed"], "a>b / b>a / b>c"),
    ] {
        let import = read(
            format!("from,to,type\na,b,{}\nb,c,{}\n", types[0], types[1]),
            &[],
        )
        .unwrap();
        assert_eq!(
            (&*edges(&import), import.notices().len()),
            (expected, usize::from(expected.contains("b>a")))
        );
    }
    let late = |first| {
        format!(
            "from,to,type\n{}b,c,Undirected\n",
            format!("a,b,{first}\n").repeat(300)
        )
    };
    assert!(edges(&read(late(""), &[]).unwrap()).ends_with("a>b / b>c / c>b"));
    assert_refused(
        "edges",
        late("x"),
        &[],
        &["line 302", "--columns label=type"],
    );
}

#[test]
fn half_of_a_pair_of_everyday_words_is_no_end() {
    assert_eq!(
        edges(&read("Sender,To,Subject\nann,bob,hi\n", &[]).unwrap()),
        "ann>bob"
    );
    assert_refused(
        "edges",
        "Author,To,Subject\nann,bob,hi\n",
        &[],
        &["no \"from\" column"],
    );
    let notices = notices(&read("Caller,Target,Source\na,b,c\n", &[]).unwrap());
    assert_has(
        &notices[0],
        &["from \"Source\" to \"Target\"", "\"Caller\""],
    );
}

#[test]
fn a_late_row_may_have_a_space_between_its_numbers() {
    let rows: String = (0..300)
        .map(|row| format!("{row}\t{}\t1\n", row + 1))
        .collect();
    assert!(
        edges(&read(rows + "300 301\t5\n", &["--columns", "weight=3"]).unwrap())
            .ends_with("300>301=5")
    );
}

#[test]
fn thousands_that_leave_no_doubt_are_read() {
    for weight in [
        "1,200.25",
        "1.200,25",
        "1 200,25",
        "1'200.25",
        "1\u{a0}200.25",
    ] {
        assert_eq!(
            edges(&read(format!("from\tto\tweight\na\tb\t{weight}\n"), &[]).unwrap()),
            "a>b=1200.25"
        );
    }
    let fault = |weights: [&str; 2]| {
        let import = read(
            format!(
                "from\tto\tweight\na\tb\t{}\nb\tc\t{}\n",
                weights[0], weights[1]
            ),
            &[],
        )
        .unwrap();
        import.graph().weight_fault().is_some()
    };
    assert!(!fault(["1,200,000", "2"]) && !fault(["1 200", "2"]));
    assert!(
        [
            ["1,20.5", "2"],
            ["1,200.5", "1,200"],
            ["1.200,5", "1.200"],
            ["1 2", "2"]
        ]
        .into_iter()
        .all(fault)
    );
}
