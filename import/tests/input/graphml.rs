use crate::*;

const KEYED: &str = r#"<?xml version="1.0"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="d0" for="node" attr.name="labelV"><default>Person</default></key>
  <key id="d1" for="edge" attr.name="labelE"/>
  <key id="d2" for="edge" attr.name="weight" attr.type="double"><default>2</default></key>
  <key id="d3" for="edge" attr.name="weight" attr.type="long"/>
  <key id="d4" attr.name="code"/>
  <graph edgedefault="undirected">
    <edge source="a" target="b&amp;"><data key="d1"> R&#38;<![CDATA[<D>]]> </data><data key="d4">7</data></edge>
    <node id="a"><data key="d0">City</data><data key="d4">A<y:node id="x"/></data></node>
    <node id="b&amp;"><data key="d4">B</data>
      <graph edgedefault="directed"><node id="c"><data key="d4">C</data></node></graph>
    </node>
    <edge source="a" target="c" directed="true"><data key="d3">3</data></edge>
  </graph>
</graphml>"#;

fn graph(inside: &str) -> String {
    format!("<graphml><graph edgedefault='directed'>{inside}</graph></graphml>")
}

#[test]
fn keys_give_labels_and_weights() {
    let import = read(KEYED, &[]).unwrap();
    assert_eq!(edges(&import), "a>b&:R&<D>=2 / b&>a:R&<D>=2 / a>c=3");
    assert_eq!(labels(&import), "a:City / c:Person / b&:Person");
    assert_eq!(import.ignored_columns(), ["code"]);
}

#[test]
fn flags_pick_keys() {
    let import = read(
        KEYED,
        &["--columns", "weight=code", "--label-columns", "node=d4"],
    )
    .unwrap();
    assert_eq!(edges(&import), "A>C / A>B:R&<D>=7 / B>A:R&<D>=7");
    assert_refused(
        "g",
        KEYED,
        &["--columns", "weight=km"],
        &["no edge key \"km\"", "\"code\""],
    );
    assert_refused(
        "g",
        KEYED,
        &["--label-columns", "node=labelV"],
        &["two nodes are named \"Person\""],
    );
}

#[test]
fn neo4j_lists_labels_under_an_undeclared_key() {
    let text = graph("<node id='n' labels=':A:B'><data key='labels'>:A:B</data></node>");
    assert_eq!(labels(&read(text, &[]).unwrap()), "n:A / n:B");
}

#[test]
fn a_declared_encoding_is_followed() {
    let text = format!(
        "<?xml version='1.0' encoding='ISO-8859-1'?>{}",
        graph("<edge source='é' target='b'/>")
    );
    let latin: Vec<_> = text.chars().map(|c| c as u8).collect();
    for bytes in [latin, utf16(&format!("\u{feff}{text}"), u16::to_le_bytes)] {
        assert_eq!(edges(&read(bytes, &[]).unwrap()), "é>b");
    }
}

#[test]
fn a_file_on_one_line_may_pass_the_limit_of_a_line() {
    let text = graph(&"<edge source='a' target='b'/>".repeat(150_000));
    assert_eq!(read(text, &[]).unwrap().graph().edges().len(), 150_000);
}

#[test]
fn errors_and_limits_are_clear() {
    for (text, part) in [
        (KEYED[..KEYED.len() - 10].into(), "cut short"),
        (
            graph("\n<edge source='a'/>"),
            "line 2: the <edge> has no \"target\"",
        ),
        (
            graph("<edge source='a' target='b' directed='no'/>"),
            "true or false",
        ),
        (graph("<hyperedge/>"), "not supported"),
        (graph("</graph><graph>"), "second <graph>"),
        (graph(&"<x>".repeat(200)), "limit of 100"),
        (graph(&"x".repeat(5 << 20)), "4 MiB"),
        (graph("&x;"), "entity \"x\""),
        (
            format!(
                "<!DOCTYPE g [<!ENTITY a 'aa'><!ENTITY b '&a;&a;'>]>{}",
                graph("&b;")
            ),
            "never expanded",
        ),
    ] {
        assert_refused("g", text, &[], &[part]);
    }
}
