//! Asks a command every kind of question, and checks each answer against the whole graph.

use std::collections::{BTreeMap, BTreeSet};

use farreach_core::Length;
use farreach_tests::{
    golden::SITES,
    model::{Model, Rules},
    pattern::Pattern,
};
use serde_json::{Value, json};

use crate::program::Shell;

/// In-nodes and interior nodes, on all three sites.
const SOURCES: [&str; 4] = ["Ann", "13", "hub", "vault"];

const TRUE: i32 = 0;
const FALSE: i32 = 1;

/// Checks that `graph`, a folder or a cluster file, holds just the model.
pub fn check_everything(shell: Shell<'_>, graph: &str, model: &Model) {
    let cases = cases(model, &all_rules());
    check_queries(shell, graph, &cases);
    check_distances(shell, graph, &cases);
    check_paths(shell, graph, &cases, model);
    for rules in all_rules() {
        check_lists(shell, graph, &rules, model);
        check_single_queries(shell, graph, &rules, model);
    }
    check_explanation(shell, graph, model);
    check_status(shell, graph, model);
}

/// Each condition alone, an inverse step, and all together.
pub fn all_rules() -> Vec<Rules> {
    let label = |text: &str| Pattern::Label(text.into());
    let star = |inner| Pattern::Repeat(Box::new(inner), 0, None);
    let not_b = Pattern::Not(vec![("B".into(), false)]);
    let via = star(Pattern::Either(vec![
        not_b,
        Pattern::Sequence(vec![label("B"), label("A")]),
    ]));
    let p_or_back_along_q = star(Pattern::Either(vec![
        label("p"),
        Pattern::Inverse(Box::new(label("q"))),
    ]));
    vec![
        Rules::default(),
        Rules {
            within: Some(4.into()),
            ..Rules::default()
        },
        Rules {
            via: Some(via.clone()),
            ..Rules::default()
        },
        Rules {
            edges: Some(star(label("p"))),
            ..Rules::default()
        },
        Rules {
            weighted: true,
            ..Rules::default()
        },
        Rules {
            within: Some("6.5".parse().unwrap()),
            weighted: true,
            via: Some(via),
            edges: Some(p_or_back_along_q),
        },
    ]
}

/// A query, with the length of its shortest walk.
pub struct CheckedQuery {
    from: String,
    to: String,
    rules: Rules,
    pub distance: Option<Length>,
}

/// From each of the sources to every node, under each of the rules.
pub fn cases(model: &Model, all_rules: &[Rules]) -> Vec<CheckedQuery> {
    let mut cases = Vec::new();
    for rules in all_rules {
        let mut outcomes = BTreeSet::new();
        for from in SOURCES {
            let reached = model.search(from, rules, &[]).ends;
            for to in model.nodes.keys() {
                let distance = reached.get(to).copied();
                if to != from {
                    outcomes.insert(distance.is_some());
                }
                cases.push(CheckedQuery {
                    from: from.into(),
                    to: to.clone(),
                    rules: rules.clone(),
                    distance,
                });
            }
        }
        assert_eq!(outcomes.len(), 2, "{rules:?} gives only one answer");
    }
    cases
}

/// The cases as JSON Lines, each with its index as its id.
pub fn batch(cases: &[CheckedQuery]) -> String {
    let mut batch = String::new();
    for (id, case) in cases.iter().enumerate() {
        let rules = &case.rules;
        let query = json!({
            "id": id,
            "from": case.from,
            "to": case.to,
            "within": rules.within.map(number),
            "weighted": rules.weighted,
            "via": rules.via.as_ref().map(Pattern::to_string),
            "edges": rules.edges.as_ref().map(Pattern::to_string),
        });
        batch += &format!("{query}\n");
    }
    batch
}

/// Checks the output of `query --json` for the [`batch`] of these cases.
pub fn check_answers(objects: &[Value], cases: &[CheckedQuery]) {
    assert_eq!(objects.len(), cases.len());
    for (id, (object, case)) in objects.iter().zip(cases).enumerate() {
        assert_eq!(object["id"], id);
        let expected = case.distance.is_some();
        assert_eq!(object["answer"], expected, "{} to {}", case.from, case.to);
    }
}

/// Runs a command on the cases, checks the answers, and returns the objects for more checks.
fn ask(shell: Shell<'_>, command: &str, graph: &str, cases: &[CheckedQuery]) -> Vec<Value> {
    let args = [command, graph, "--batch", "-", "--json"];
    let objects = shell.feed(&args, &batch(cases)).objects();
    check_answers(&objects, cases);
    objects
}

pub fn check_queries(shell: Shell<'_>, graph: &str, cases: &[CheckedQuery]) {
    ask(shell, "query", graph, cases);
}

pub fn check_distances(shell: Shell<'_>, graph: &str, cases: &[CheckedQuery]) {
    for (object, case) in ask(shell, "distance", graph, cases).iter().zip(cases) {
        assert_eq!(object.get("distance").map(length), case.distance);
    }
}

fn check_paths(shell: Shell<'_>, graph: &str, cases: &[CheckedQuery], model: &Model) {
    for (object, case) in ask(shell, "path", graph, cases).iter().zip(cases) {
        assert_eq!(object.get("distance").map(length), case.distance);
        if case.distance.is_some() {
            check_path(object, case, model);
        }
    }
}

/// Copies the path's edges out of the graph into a chain. The chain has a matching walk of the
/// least length only if the path is one.
fn check_path(object: &Value, case: &CheckedQuery, model: &Model) {
    let mut chain = Model::default();
    let mut node = case.from.as_str();
    let mut nodes = vec![node];
    chain.nodes.insert("0".into(), model.nodes[node].clone());
    let steps = object["steps"].as_array().unwrap();
    for (index, step) in steps.iter().enumerate() {
        let next = step["to"].as_str().unwrap();
        let label = step["label"].as_str();
        let mut ends = [node, next];
        let mut links = [index, index + 1].map(|link| link.to_string());
        chain
            .nodes
            .insert(links[1].clone(), model.nodes[next].clone());
        if step["direction"] != "forward" {
            assert_eq!(step["direction"], "backward");
            ends.reverse();
            links.reverse();
        }
        let [tail, head] = ends;
        let weight = model.edges[&(tail.into(), head.into(), label.map(String::from))];
        chain.add_edge(&links[0], &links[1], label, weight);
        assert_eq!(step["site"], SITES[model.site_of(tail)], "{object}");
        if case.rules.weighted {
            assert_eq!(length(&step["weight"]), weight, "{object}");
        }
        nodes.push(next);
        node = next;
    }
    assert_eq!(node, case.to, "{object}");
    assert_eq!(object["path"], json!(nodes));
    let walked = chain.distance("0", &steps.len().to_string(), &case.rules);
    assert_eq!(walked, case.distance, "{object}");
}

fn check_lists(shell: Shell<'_>, graph: &str, rules: &Rules, model: &Model) {
    const NODE: &str = "13";
    let list = |more: &[&str]| {
        let mut command = shell.command(&["list", graph]);
        shell.finish(command.args(more).args(flags(rules)))
    };

    let reached = model.search(NODE, rules, &[]).ends;
    let outcome = list(&["--from", NODE]);
    let mut names: Vec<&str> = outcome.succeeds().lines().collect();
    names.sort_unstable();
    assert_eq!(names, Vec::from_iter(reached.keys()), "{rules:?}");

    let mut reaching = Vec::from_iter(model.nodes.keys());
    reaching.retain(|from| model.distance(from, NODE, rules).is_some());
    let mut objects = list(&["--to", NODE, "--json"]).objects();
    let last = objects.pop().unwrap();
    let mut names = Vec::from_iter(objects.iter().map(|node| node["node"].as_str().unwrap()));
    names.sort_unstable();
    assert_eq!(names, reaching, "{rules:?}");
    assert_eq!(last["count"], reaching.len());
    assert_eq!(last["complete"], true);

    let count = list(&["--to", NODE, "--count"]);
    assert_eq!(count.succeeds(), format!("{}\n", reaching.len()));
}

/// Conditions as flags, and answers as text and as exit statuses.
fn check_single_queries(shell: Shell<'_>, graph: &str, rules: &Rules, model: &Model) {
    for (command, from, to) in [("query", "Ann", "gate"), ("distance", "13", "10")] {
        let (status, expected) = match (command, model.distance(from, to, rules)) {
            ("query", Some(_)) => (TRUE, "true".into()),
            ("query", None) => (FALSE, "false".into()),
            (_, Some(distance)) => (TRUE, distance.to_string()),
            (_, None) => (FALSE, "unreachable".into()),
        };
        let mut command = shell.command(&[command, graph, from, to]);
        let outcome = shell.finish(command.args(flags(rules)));
        assert_eq!(outcome.exits_with(status), format!("{expected}\n"));
    }
}

/// The equation of `gate` starts with the length of its walk to the target, which stays in `west`.
fn check_explanation(shell: Shell<'_>, graph: &str, model: &Model) {
    let inside_west = model.distance("gate", "exit", &Rules::default()).unwrap();
    let outcome = shell.run(&["explain", graph, "Ann", "exit", "--flat", "--within", "99"]);
    let equation = format!("x(gate) = min({inside_west},");
    let text = outcome.exits_with(TRUE);
    assert!(text.contains(&equation), "no {equation} in {text}");
}

/// Returns each site's object, by its name.
pub fn check_status(shell: Shell<'_>, graph: &str, model: &Model) -> BTreeMap<String, Value> {
    let objects = shell.run(&["status", graph, "--json"]).objects();
    assert_eq!(objects.len(), SITES.len());
    let mut by_name = BTreeMap::new();
    for (site, object) in objects.into_iter().enumerate() {
        let owns = |node: &str| model.site_of(node) == site;
        let nodes = model.nodes.keys().filter(|node| owns(node));
        let edges = model.edges.keys().filter(|(from, ..)| owns(from));
        let cross_edges = edges.clone().filter(|(_, to, _)| !owns(to));
        assert_eq!(object["site"], SITES[site]);
        assert_eq!(object["up"], true);
        assert_eq!(object["linked"], true);
        assert_eq!(object["nodes"], nodes.count());
        assert_eq!(object["edges"], edges.count());
        assert_eq!(object["cross_edges"], cross_edges.count());
        by_name.insert(SITES[site].into(), object);
    }
    by_name
}

fn flags(rules: &Rules) -> Vec<String> {
    let mut flags = Vec::new();
    if let Some(bound) = rules.within {
        flags.push(format!("--within={bound}"));
    }
    if rules.weighted {
        flags.push("--weighted".into());
    }
    if let Some(via) = &rules.via {
        flags.push(format!("--via={via}"));
    }
    if let Some(edges) = &rules.edges {
        flags.push(format!("--edges={edges}"));
    }
    flags
}

// The graph's weights are sums of a few powers of two, so they pass through a float unchanged.
fn number(length: Length) -> Value {
    length.to_string().parse().unwrap()
}

fn length(number: &Value) -> Length {
    number.to_string().parse().unwrap()
}
