//! Outside test suites: the W3C's for SPARQL 1.1 property paths, and LDBC Graphalytics.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
};

use crate::{data, run, text};

/// The W3C tests that are not one path pattern on one graph.
const LEFT_OUT: [(&str, &str); 5] = [
    ("pp06", "it asks of two named graphs"),
    ("pp07", "it asks of a named graph"),
    ("pp34", "it asks of a named graph"),
    ("pp35", "it asks of named graphs, with a filter"),
    ("values_and_path", "it joins the path with VALUES"),
];

fn between<'a>(text: &'a str, open: &str, close: &str) -> Option<&'a str> {
    text.split_once(open)?
        .1
        .split_once(close)
        .map(|parts| parts.0)
}

/// The subject, path and object of a query, with prefixes expanded.
fn triple(query: &str) -> [String; 3] {
    let prefixes = query
        .lines()
        .filter(|line| line.to_lowercase().starts_with("prefix"));
    let prefixes: BTreeMap<_, _> = prefixes
        .map(|line| {
            (
                line[6..].split(':').next().unwrap().trim(),
                between(line, "<", ">").unwrap(),
            )
        })
        .collect();
    let expand = |piece: &str| {
        let word = piece.trim_end_matches(|c: char| !c.is_alphanumeric());
        match word.split_once(':') {
            Some((prefix, local)) => {
                format!("<{}{local}>{}", prefixes[prefix], &piece[word.len()..])
            }
            None if word == "a" => "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>".into(),
            None => piece.into(),
        }
    };
    let terms = between(query, "{", "}").unwrap().split_whitespace();
    let terms = terms.map(|term| {
        term.split_inclusive(|c: char| !c.is_alphanumeric() && c != ':')
            .map(expand)
            .collect()
    });
    terms.collect::<Vec<String>>().try_into().unwrap()
}

/// A variable's value in one result, or else the constant.
fn value(term: &str, result: &str) -> String {
    let Some(variable) = term.strip_prefix('?') else {
        return term.trim_matches(['<', '>']).into();
    };
    let binding = between(result, &format!("name=\"{variable}\""), "</binding>").unwrap();
    between(binding, "<uri>", "</uri>").map_or_else(
        || format!("\"{}\"", between(binding, "<literal>", "<").unwrap()),
        String::from,
    )
}

#[test]
#[ignore = "needs the public data"]
fn w3c_property_paths() {
    let read =
        |file: &str| fs::read_to_string(data("suites/w3c-property-path").join(file)).unwrap();
    let manifest = read("manifest.ttl");
    let mut passed = 0;
    for name in between(&manifest, "mf:entries", ")")
        .unwrap()
        .split_whitespace()
        .filter_map(|word| word.strip_prefix(':'))
    {
        if let Some((_, reason)) = LEFT_OUT.iter().find(|test| test.0 == name) {
            eprintln!("{name} is left out: {reason}");
            continue;
        }
        let entry = manifest.split_once(&format!("\n:{name} ")).unwrap().1;
        let file =
            |key: &str| between(entry.split_once(&format!("{key} ")).unwrap().1, "<", ">").unwrap();
        let ([subject, path, object], results) = (
            triple(&read(file("qt:query"))),
            read(file("mf:result")).replace('\'', "\""),
        );
        let results = results.replace("<boolean>true", "<result>");
        let expected: BTreeSet<_> = results
            .split("<result>")
            .skip(1)
            .map(|result| (value(&subject, result), value(&object, result)))
            .collect();

        // SPARQL lets a constant that is not in the graph match the empty path. Here that takes a node.
        let constant = |term: &String| (!term.starts_with('?')).then(|| value(term, ""));
        let mut turtle = read(file("qt:data"));
        if file("qt:data") == "empty.ttl" {
            turtle += &format!(
                "\n<{0}> <urn:unrelated> <{0}> .",
                constant(&subject).or(constant(&object)).unwrap()
            );
        }
        let graph = farreach_import::ReadOptions::new()
            .read(data("suites/w3c-property-path").join(file("qt:data")))
            .unwrap()
            .into_graph();
        for sites in ["1", "2", "3"] {
            let list = |end: &str, node: &str| {
                let ran = run(
                    &[&[
                        "list",
                        "-",
                        "--format=turtle",
                        "--partition=hash",
                        "--json",
                        "--sites",
                        sites,
                        "--edges",
                        &path,
                        end,
                        node,
                    ]],
                    &turtle,
                );
                assert_eq!(ran.status, 0, "{name}: {}", ran.err);
                ran.json()
                    .iter()
                    .filter_map(|line| line["node"].as_str().map(String::from))
                    .collect::<Vec<_>>()
            };
            let from = |start: String| {
                list("--from", &start)
                    .into_iter()
                    .map(move |end| (start.clone(), end))
            };
            let found: BTreeSet<_> = match (constant(&subject), constant(&object)) {
                (Some(start), end) => from(start)
                    .filter(|pair| end.as_ref().is_none_or(|end| *end == pair.1))
                    .collect(),
                (None, Some(end)) => list("--to", &end)
                    .into_iter()
                    .map(|start| (start, end.clone()))
                    .collect(),
                (None, None) => graph.nodes().flat_map(|node| from(node.1.into())).collect(),
            };
            assert_eq!(found, expected, "{name} on {sites} sites");
        }
        passed += 1;
    }
    assert_eq!(passed + LEFT_OUT.len(), 33);
}

#[test]
#[ignore = "needs the public data"]
fn graphalytics_distances() {
    let cases = [
        ("bfs/dir-input", "bfs/dir-output", "1", &[][..]),
        (
            "bfs/undir-input",
            "bfs/undir-output",
            "1",
            &["--undirected"],
        ),
        ("sssp/dir-input.e", "sssp/dir-output", "1", &["--weighted"]),
        (
            "sssp/undir-input.e",
            "sssp/undir-output",
            "1",
            &["--weighted", "--undirected"],
        ),
        (
            "example/example-directed.e",
            "example/example-directed-BFS",
            "1",
            &[],
        ),
        (
            "example/example-directed.e",
            "example/example-directed-SSSP",
            "1",
            &["--weighted"],
        ),
        (
            "example/example-undirected.e",
            "example/example-undirected-BFS",
            "2",
            &["--undirected"],
        ),
        (
            "example/example-undirected.e",
            "example/example-undirected-SSSP",
            "2",
            &["--weighted", "--undirected"],
        ),
    ];
    for (input, output, source, flags) in cases {
        let [input_text, output] = [input, output]
            .map(|file| fs::read_to_string(data("suites/graphalytics").join(file)).unwrap());
        let expected: Vec<_> = output
            .lines()
            .filter_map(|line| line.split_once(' '))
            .collect();
        // The BFS inputs list each node's neighbours. A self-loop on each node keeps those with no edge.
        let rows = input_text
            .lines()
            .map(|line| line.split_whitespace().collect::<Vec<_>>())
            .filter(|row| !row.is_empty());
        let edges = rows.map(|row| {
            if input.ends_with(".e") {
                row.join(" ") + "\n"
            } else {
                row[1..]
                    .iter()
                    .map(|to| format!("{} {to} 1\n", row[0]))
                    .collect()
            }
        });
        let edges: String = edges
            .chain(
                expected
                    .iter()
                    .map(|(node, _)| format!("{node} {node} 1\n")),
            )
            .collect();
        let batch = tempfile::NamedTempFile::new().unwrap();
        fs::write(
            &batch,
            expected
                .iter()
                .map(|(node, _)| format!("{{\"from\": {source}, \"to\": {node}}}\n"))
                .collect::<String>(),
        )
        .unwrap();
        for sites in ["1", "2", "3"] {
            let ran = run(
                &[
                    &[
                        "distance",
                        "-",
                        "--columns=weight=3",
                        "--partition=hash",
                        "--sites",
                        sites,
                        "--batch",
                        text(batch.path()),
                    ],
                    flags,
                ],
                &edges,
            );
            assert_eq!(ran.out.lines().count(), expected.len(), "{}", ran.err);
            for (found, (node, wanted)) in ran.out.lines().zip(&expected) {
                let wanted: f64 = wanted.parse().unwrap();
                let agrees = if wanted > 1e18 {
                    found == "unreachable"
                } else {
                    (found.parse::<f64>().unwrap() - wanted).abs() < 1e-9
                };
                assert!(agrees, "{input}: {node} is at {found}, not {wanted}");
            }
        }
    }
}
