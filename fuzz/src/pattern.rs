//! Any text is a pattern or an error with a span. A pattern's answer does not depend on the split.

use std::sync::LazyLock;

use farreach_core::{
    Conditions, EdgePattern, Fragment, Limit, Limits, NodePattern, Query, Shortest,
};
use farreach_tests::{golden, model::Model};

use crate::rig::{self, FRAGMENTS};

/// The same graph, all at one site.
static WHOLE: LazyLock<Vec<Fragment>> = LazyLock::new(|| {
    let mut model: Model = golden::model();
    for (site, _) in model.nodes.values_mut() {
        *site = 0;
    }
    model.fragments()
});

pub fn run(bytes: &[u8]) -> bool {
    let text = String::from_utf8_lossy(bytes);
    let node_error = text.parse::<NodePattern>().err();
    let edge_error = text.parse::<EdgePattern>().err();
    for error in [&node_error, &edge_error].into_iter().flatten() {
        assert!(text.get(error.span()).is_some());
    }
    let small = Limits::default().with(Limit::States, 24);
    if let Ok(pattern) = NodePattern::new(&text, &small) {
        assert!(splits_agree(&Conditions::new().via(pattern)), "{text:?}");
    }
    if let Ok(pattern) = EdgePattern::new(&text, &small) {
        assert!(splits_agree(&Conditions::new().edges(pattern)), "{text:?}");
    }
    edge_error.is_none()
}

/// One split may pass a limit that the other does not, which is no disagreement.
fn splits_agree(conditions: &Conditions) -> bool {
    let query = |to| Query::new("12", to).with_conditions(conditions.clone());
    let queries = ["10", "11", "15", "hub"].map(query);
    let distances = |fragments: &[Fragment]| {
        let mut sites: Vec<_> = fragments.iter().map(rig::site).collect();
        rig::coordinator_of(&mut sites).distances(&queries)
    };
    let split = distances(&*FRAGMENTS);
    let whole = distances(&WHOLE);
    let is_unknown = |outcome: &_| matches!(outcome, Ok(Shortest::Unknown(_)));
    split == whole || split.iter().chain(&whole).any(is_unknown)
}

pub fn seeds() -> Vec<Vec<u8>> {
    let texts = [
        "A* | B+",
        "(p/^q){2,5} _?",
        "!(p|^q) ∪ ε",
        r#""two \"words\"" <http://x/p> !A{3,} ()"#,
        "^(p q*){2}",
    ];
    texts.map(Vec::from).into()
}
