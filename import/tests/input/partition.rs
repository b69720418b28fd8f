use std::num::NonZeroU16;

use farreach_core::Graph;
use farreach_import::{Format, Method, site_by_hash};

use crate::*;

fn assign(text: &str, args: &[&str]) -> Vec<usize> {
    let found = partition(text, args).unwrap();
    let owners = owners(&found);
    assert!(owners.iter().all(|&site| site < found.site_names().len()));
    owners
}

#[test]
fn auto_finds_clusters_and_repeats_itself() {
    let pairs = (0..80).flat_map(|a| (0..80).map(move |b| (a, b)));
    let pairs = pairs.filter(|&(a, b)| a % 4 == b % 4 || (a < 3 && b == a + 1));
    let text: String = pairs.map(|(a, b)| format!("{a} {b}\n")).collect();
    let import = read(&text, &[]).unwrap();
    let owner = assign(&text, &[]);
    assert_eq!(
        import
            .graph()
            .edges()
            .filter(|(a, b, ..)| owner[a.index()] != owner[b.index()])
            .count(),
        3
    );
    assert_eq!(assign(&text, &["--partition", "auto"]), owner);
}

#[test]
fn auto_copes_with_degenerate_graphs() {
    assert!(assign("", &[]).is_empty());
    assert_eq!(assign("a b\n", &["--sites", "1"]), [0, 0]);
    assert_eq!(assign("1 1\n2 2\n3 3\n4 4\n", &[]), [0, 1, 2, 3]);
    assert_eq!(assign("a b\n", &["--sites", "65535"]).len(), 2);
    assert_eq!(assign("a b\nc d\nb a\n", &["--sites", "2"]), [0, 0, 1, 1]);
}

#[test]
fn hash_is_pinned() {
    // XXH64 of "a" and "abc" are published test values.
    let expected = [0xd24ec4f1a98c6e5b_u64, 0x44bc2cf5ad770999].map(|hash| (hash % 1000) as usize);
    assert_eq!(
        assign("a abc\n", &["--partition", "hash", "--sites", "1000"]),
        expected
    );
    let sites = NonZeroU16::new(1000).unwrap();
    assert_eq!(site_by_hash("abc", sites).index(), expected[1]);
}

#[test]
fn fragments_come_in_the_order_of_the_sites() {
    let mut graph = Graph::new();
    graph
        .add_named_edges(&[["a", "b"], ["b", "c"], ["c", "d"], ["d", "e"], ["e", "a"]])
        .unwrap();
    let partitioning = Partitioning::new().with_sites(3).with_method(Method::Hash);
    let found = Import::from(graph).partition(&partitioning).unwrap();
    let owners = owners(&found);
    let due = [0, 1, 2].map(|site| owners.iter().filter(|&&owner| owner == site).count());
    let fragments = found.fragments();
    let sizes: Vec<_> = fragments.iter().map(|one| one.counts().nodes).collect();
    assert_eq!(sizes, due);

    let made = found.map_fragments(|site, _| Ok::<_, usize>(site.index()));
    assert_eq!(made, Ok(vec![0, 1, 2]));
    let failed = found.map_fragments(|site, _| if site.index() == 1 { Err(1) } else { Ok(()) });
    assert_eq!(failed, Err(1));
}

#[test]
fn options_are_checked() {
    for bad in [
        "--columns=from=0",
        "--columns=src=1",
        "--columns=from=1,from=2",
        "--label-columns=weight=1",
        "--comments=c",
        "--encoding=x",
        "--format=gml",
    ] {
        assert!(try_flags(&[bad]).is_err(), "{bad}");
    }
    assert_has(
        &partition("a b\n", &["--sites=0"]).unwrap_err(),
        &["from 1 to 65535"],
    );
    assert_has(
        &partition("a b\n", &["--partition=hsah"]).unwrap_err(),
        &["auto, hash or a file"],
    );
}

#[test]
fn a_format_parses_from_each_of_its_names() {
    for &format in Format::all() {
        for name in [&[format.name()], format.aliases()].concat() {
            assert_eq!(name.to_uppercase().parse::<Format>().unwrap(), format);
        }
    }
}
