//! Any text is a pattern or an error with a place. A pattern's answer does not depend on the split.

use std::sync::LazyLock;

use farreach_core::{
    Conditions, EdgePattern, Fragment, Limit, Limits, NodePattern, Query, Shortest,
};
use farreach_tests::{golden, model::Model};

use crate::rig::{self, FRAGMENTS};

/// The same graph, all at one site.
static WHOLE: LazyLock<Vec<Fragment>> = LazyLock::new(|| {
    let mut model: Model = golden::model();
    model.nodes.values_mut().for_each(|node| node.0 = 0);
    model.fragments()
});

pub fn run(bytes: &[u8]) -> bool {
    let text = String::from_utf8_lossy(bytes);
    let outcomes = [
        text.parse::<NodePattern>().map(drop),
        text.parse::<EdgePattern>().map(drop),
    ];
    for error in outcomes.iter().filter_map(|outcome| outcome.as_ref().err()) {
        assert!(text.get(error.span()).is_some());
    }
    let small = Limits::default().with(Limit::States, 24);
    let via = NodePattern::new(&text, &small).map(|pattern| Conditions::new().via(pattern));
    let edges = EdgePattern::new(&text, &small).map(|pattern| Conditions::new().edges(pattern));
    for conditions in [via, edges].into_iter().flatten() {
        let queries = ["10", "11", "15", "hub"]
            .map(|to| Query::new("12", to).with_conditions(conditions.clone()));
        let [split, whole] = [&FRAGMENTS[..], &WHOLE].map(|fragments| {
            let mut sites = Vec::from_iter(fragments.iter().map(rig::site));
            rig::coordinator(|site, request| Ok(rig::answer(&mut sites[site], request)))
                .distances(&queries)
        });
        let is_unknown = |outcome: &_| matches!(outcome, Ok(Shortest::Unknown(_)));
        assert!(
            split == whole || split.iter().chain(&whole).any(is_unknown),
            "{text:?}"
        );
    }
    outcomes[1].is_ok()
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
