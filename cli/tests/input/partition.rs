use crate::*;

fn owners(text: &str, args: &[&str]) -> Vec<u16> {
    let mut import = read(text, &[]).unwrap();
    let found = flags(args).partitioning.assign(&mut import).unwrap();
    assert_eq!(found.owner.len(), import.graph.nodes().len());
    assert!(
        found
            .owner
            .iter()
            .all(|&site| usize::from(site) < found.sites.len())
    );
    found.owner
}

#[test]
fn auto_finds_clusters_and_repeats_itself() {
    let pairs = (0..80).flat_map(|a| (0..80).map(move |b| (a, b)));
    let pairs = pairs.filter(|&(a, b)| a % 4 == b % 4 || (a < 3 && b == a + 1));
    let text: String = pairs.map(|(a, b)| format!("{a} {b}\n")).collect();
    let (import, owner) = (read(&text, &[]).unwrap(), owners(&text, &[]));
    assert_eq!(
        import
            .graph
            .edges()
            .filter(|(a, b, ..)| owner[a.index()] != owner[b.index()])
            .count(),
        3
    );
    assert_eq!(owners(&text, &["--partition", "auto"]), owner);
}

#[test]
fn auto_copes_with_degenerate_graphs() {
    assert!(owners("", &[]).is_empty());
    assert_eq!(owners("a b\n", &["--sites", "1"]), [0, 0]);
    assert_eq!(owners("1 1\n2 2\n3 3\n4 4\n", &[]), [0, 1, 2, 3]);
    assert_eq!(owners("a b\n", &["--sites", "65535"]).len(), 2);
    assert_eq!(owners("a b\nc d\nb a\n", &["--sites", "2"]), [0, 0, 1, 1]);
}

#[test]
fn hash_is_pinned() {
    // XXH64 of "a" and "abc" are published test values.
    let expected = [0xd24ec4f1a98c6e5b_u64, 0x44bc2cf5ad770999].map(|hash| (hash % 1000) as u16);
    assert_eq!(
        owners("a abc\n", &["--partition", "hash", "--sites", "1000"]),
        expected
    );
}

#[test]
fn flags_are_checked() {
    for bad in [
        "--sites=0",
        "--sites=65536",
        "--columns=from=0",
        "--columns=src=1",
        "--encoding=x",
        "--format=gml",
    ] {
        assert!(Flags::try_parse_from(["farreach", bad]).is_err(), "{bad}");
    }
    assert!(flags(&[]).files.is_default() && flags(&[]).partitioning.is_default());
    assert!(
        !flags(&["--undirected"]).files.is_default()
            && !flags(&["--sites=4"]).partitioning.is_default()
    );
}
