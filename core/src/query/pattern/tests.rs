use alloc::{format, string::ToString, vec, vec::Vec};

use super::{parse::parse, *};
use crate::base::Limit;

/// Whether the pattern accepts the labels in `word`, each of which may start with `^`.
fn accepts(pattern: &str, word: &str) -> bool {
    let automaton = parse(pattern, Over::Edges, &Limits::default()).unwrap();
    let mut current = vec![StateId::START];
    for step in word.split(',').filter(|step| !step.is_empty()) {
        let passes = |id: &StateId| {
            let state = automaton.state(*id);
            let label = step.trim_start_matches('^').as_bytes();
            let listed = automaton
                .tests()
                .row(state.test)
                .iter()
                .any(|&l| automaton.label(l) == label);
            listed != state.negated && state.inverse == step.starts_with('^')
        };
        current = current
            .iter()
            .flat_map(|&state| automaton.next(state))
            .copied()
            .filter(passes)
            .collect();
        current.sort_unstable();
        current.dedup();
    }
    current
        .iter()
        .any(|&state| automaton.state(state).accepting)
}

#[test]
fn accepts_the_words_that_it_should() {
    let cases: &[(&str, &[&str], &[&str])] = &[
        ("DB* ∪ HR*", &["", "DB", "HR,HR"], &["DB,HR"]),
        ("a/b c", &["a,b,c"], &["", "a,b"]),
        ("a | b? | c+", &["", "a", "b", "c,c"], &["a,a", "b,c"]),
        ("(a|b){2,3}", &["a,b", "b,b,a"], &["a", "a,a,a,a"]),
        ("(a? b?){2}", &["", "b,a", "a,b,a,b"], &["b,a,a"]),
        ("a{2,}", &["a,a", "a,a,a,a"], &["a"]),
        ("a{0} b | () | ε", &["", "b"], &["a,b"]),
        ("(a*)*", &["", "a,a"], &["b"]),
        ("!(a|b) _", &["c,a"], &["a,a", "b,c", "^c,a"]),
        ("^(a/b+)", &["^b,^b,^a"], &["^a,^b", "b,a"]),
        ("!(a|^b)", &["b", "^a"], &["a", "^b"]),
        ("!^a", &["^b"], &["b", "^a"]),
        (
            r#""a \"b\\" <http://x/o#A> _x 42 é"#,
            &[r#"a "b\,http://x/o#A,_x,42,é"#],
            &[],
        ),
        (r#""_" | "ε""#, &["_", "ε"], &["", "a"]),
    ];
    for (pattern, yes, no) in cases {
        for word in *yes {
            assert!(accepts(pattern, word), "{pattern} should accept {word}");
        }
        for word in *no {
            assert!(
                !accepts(pattern, word),
                "{pattern} should not accept {word}"
            );
        }
    }
}

#[test]
fn errors_point_at_their_cause() {
    let cases = [
        ("", Problem::ExpectedStep, 0..0),
        ("a |", Problem::ExpectedStep, 3..3),
        ("a / | b", Problem::ExpectedStep, 4..5),
        ("*a", Problem::ExpectedStep, 0..1),
        ("a (b", Problem::Unclosed('('), 2..3),
        ("a)", Problem::Unopened, 1..2),
        ("a \"b", Problem::Unclosed('"'), 2..3),
        ("é&b", Problem::Character, 2..3),
        ("a{3,2}", Problem::RepeatOrder, 1..6),
        ("a{x}", Problem::Repeat, 1..4),
        ("!(a b)", Problem::ExpectedBarOrClose, 4..5),
        ("!_", Problem::ExpectedLabel, 1..2),
        (r#""\n""#, Problem::Escape, 1..3),
        ("a ^b", Problem::Inverse, 2..3),
    ];
    for (pattern, problem, span) in cases {
        assert_eq!(
            pattern.parse::<NodePattern>(),
            Err(problem.at(span)),
            "{pattern}"
        );
    }
}

#[test]
fn refuses_patterns_past_the_limits() {
    let limit = |pattern: &str| {
        pattern
            .parse::<EdgePattern>()
            .unwrap_err()
            .limit()
            .unwrap()
            .limit
    };
    assert_eq!(limit("((A{999}){999}){999}"), Limit::States);
    assert_eq!(limit("A{99999999999999999999999}"), Limit::States);
    assert_eq!(limit(&"a? ".repeat(2000)), Limit::Transitions);
    assert_eq!(
        limit(&format!("({}){}", "a? ".repeat(500), "*".repeat(9999))),
        Limit::Transitions
    );
    assert_eq!(limit(&" ".repeat(2 << 20)), Limit::PatternBytes);
    assert!("A{4096}".parse::<NodePattern>().is_ok());
    assert!("((){999}){99999999999}".parse::<NodePattern>().is_ok());
}

#[test]
fn deep_nesting_and_long_alternations_are_cheap() {
    assert!(accepts(
        &format!("{}a{}", "(".repeat(200_000), ")".repeat(200_000)),
        "a"
    ));
    let labels: Vec<_> = (0..20_000).map(|label| label.to_string()).collect();
    assert_eq!(
        parse(&labels.join("|"), Over::Nodes, &Limits::default())
            .unwrap()
            .states
            .len(),
        2
    );
}

#[test]
fn the_stand_in_is_the_wildcard_starred() {
    assert_eq!(
        Automaton::anything(),
        Ok(parse("_*", Over::Nodes, &Limits::default()).unwrap())
    );
}
