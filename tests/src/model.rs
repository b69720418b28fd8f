//! A whole graph in plain collections, and the answers that the definitions give on it.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use farreach_core::{Conditions, Fragment, Graph, Length, Walk};

use crate::pattern::{Pattern, Rest, accepts, after};

#[derive(Clone, Debug, Default)]
pub struct Model {
    /// Each node's site and labels.
    pub nodes: BTreeMap<String, (usize, Vec<String>)>,
    /// The weight of each edge, by its ends and label.
    pub edges: BTreeMap<(String, String, Option<String>), Length>,
    pub sites: usize,
}

impl Model {
    /// Adds an edge, keeping the lesser weight if it is there already.
    pub fn add_edge(&mut self, from: &str, to: &str, label: Option<&str>, weight: Length) {
        let kept = self
            .edges
            .entry((from.into(), to.into(), label.map(String::from)))
            .or_insert(weight);
        *kept = weight.min(*kept);
    }

    pub fn site_of(&self, node: &str) -> usize {
        let (site, _) = self.nodes[node];
        site
    }

    fn labels_of(&self, node: &str) -> &[String] {
        let (_, labels) = &self.nodes[node];
        labels
    }

    pub fn is_in_node(&self, node: &str) -> bool {
        self.edges
            .keys()
            .any(|(from, to, _)| to == node && self.site_of(from) != self.site_of(node))
    }

    /// The graph of the nodes and edges that the sites picked by `holds` have.
    pub fn graph(&self, holds: impl Fn(usize) -> bool) -> Graph {
        let mut graph = Graph::new();
        for (name, (site, labels)) in &self.nodes {
            if holds(*site) {
                let node = graph.add_node(name).unwrap();
                for label in labels {
                    graph.add_label(node, label).unwrap();
                }
            }
        }
        for ((from, to, label), &weight) in &self.edges {
            if holds(self.site_of(from)) {
                let from = graph.add_node(from).unwrap();
                let to = graph.add_node(to).unwrap();
                graph
                    .add_edge(from, to, label.as_deref(), Some(weight))
                    .unwrap();
            }
        }
        graph
    }

    pub fn fragments(&self) -> Vec<Fragment> {
        let sites: Vec<usize> = self.nodes.values().map(|(site, _)| *site).collect();
        self.graph(|_| true)
            .split(self.sites, |node| sites[node.index()])
            .unwrap()
            .fragments()
            .collect()
    }

    pub fn distance(&self, from: &str, to: &str, rules: &Rules) -> Option<Length> {
        self.search(from, rules, &[]).ends.get(to).copied()
    }

    /// Dijkstra's search, without the edges and labels that the `silent` sites hold.
    pub fn search(&self, from: &str, rules: &Rules, silent: &[usize]) -> Reached {
        let is_heard = |node: &str| !silent.contains(&self.site_of(node));
        let turns_back = rules.turns_back();
        let [via, edges] = rules.starts();
        let start = WalkSoFar {
            node: from,
            is_start: true,
            via,
            edges,
        };
        let mut waiting = BTreeSet::from([(0, start)]);
        let mut settled = HashSet::new();
        let mut reached = Reached::default();
        while let Some((length, walk)) = waiting.pop_first() {
            let is_too_long = rules
                .within
                .is_some_and(|bound| length > bound.billionths());
            if is_too_long || !settled.insert(walk.clone()) {
                continue;
            }
            let node = walk.node;
            if accepts(&walk.via) && accepts(&walk.edges) {
                let length = Length::from_billionths(length);
                reached.ends.entry(node.into()).or_insert(length);
            }
            reached.passed.insert(node.into());

            // By going on, the walk makes this node one of those between its ends.
            let vias = if walk.is_start || rules.via.is_none() {
                vec![walk.via]
            } else if is_heard(node) {
                after(&walk.via, self.labels_of(node), false)
            } else {
                continue;
            };
            let mut crossings = self.crossings_out_of(node);
            if turns_back {
                crossings.extend(self.crossings_back_from(node));
            }
            crossings.retain(|crossing| is_heard(crossing.tail));
            for crossing in crossings {
                let length = length + rules.length(crossing.weight);
                for edges in after(&walk.edges, crossing.labels, crossing.backward) {
                    for via in &vias {
                        let next = WalkSoFar {
                            node: crossing.next,
                            is_start: false,
                            via: via.clone(),
                            edges: edges.clone(),
                        };
                        waiting.insert((length, next));
                    }
                }
            }
        }
        reached
    }

    fn crossings_out_of(&self, node: &str) -> Vec<Crossing<'_>> {
        let first = (node.to_string(), String::new(), None);
        let edges = self.edges.range(first..);
        edges
            .take_while(|((tail, ..), _)| tail == node)
            .map(|((tail, head, label), &weight)| Crossing {
                next: head,
                backward: false,
                tail,
                labels: label.as_slice(),
                weight,
            })
            .collect()
    }

    fn crossings_back_from(&self, node: &str) -> Vec<Crossing<'_>> {
        let edges = self.edges.iter();
        edges
            .filter(|((_, head, _), _)| head == node)
            .map(|((tail, _, label), &weight)| Crossing {
                next: tail,
                backward: true,
                tail,
                labels: label.as_slice(),
                weight,
            })
            .collect()
    }

    /// Checks a walk edge by edge against the graph and the rules.
    pub fn check_walk(&self, walk: &Walk, to: &str, rules: &Rules) {
        let [mut vias, mut edges] = rules.starts().map(|start| BTreeSet::from([start]));
        let mut node = walk.from.as_str();
        let mut length = 0;
        for (index, step) in walk.steps.iter().enumerate() {
            if index > 0 {
                vias = vias
                    .iter()
                    .flat_map(|rest| after(rest, self.labels_of(node), false))
                    .collect();
            }
            let next = step.to.as_deref().expect("no site is private");
            let tail = if step.inverse { next } else { node };
            let head = if step.inverse { node } else { next };
            let edge = (tail.into(), head.into(), step.label.clone());
            let weight = *self.edges.get(&edge).expect("the edge exists");
            assert_eq!(step.site.index(), self.site_of(tail));
            assert_eq!(step.weight, rules.weighted.then_some(weight));
            edges = edges
                .iter()
                .flat_map(|rest| after(rest, step.label.as_slice(), step.inverse))
                .collect();
            node = next;
            length += rules.length(weight);
        }
        assert_eq!(node, to);
        assert_eq!(length, walk.length.billionths());
        for rests in [vias, edges] {
            assert!(
                rests.iter().any(|rest| accepts(rest)),
                "{walk:?} does not match"
            );
        }
        assert!(rules.within.is_none_or(|bound| walk.length <= bound));
    }
}

/// Where a walk is, and what is left of the two patterns.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct WalkSoFar<'a> {
    node: &'a str,
    /// The walk has no edge yet, so the node's labels are not matched.
    is_start: bool,
    via: Rest,
    edges: Rest,
}

/// An edge, as a walk may cross it from one of its ends.
struct Crossing<'a> {
    next: &'a str,
    backward: bool,
    /// The edge's own source, whose site stores it.
    tail: &'a str,
    /// One or none.
    labels: &'a [String],
    weight: Length,
}

/// A query's conditions.
#[derive(Clone, Debug, Default)]
pub struct Rules {
    pub within: Option<Length>,
    pub weighted: bool,
    pub via: Option<Pattern>,
    pub edges: Option<Pattern>,
}

impl Rules {
    pub fn conditions(&self) -> Conditions {
        let mut conditions = Conditions::new();
        if self.weighted {
            conditions = conditions.weighted();
        }
        if let Some(bound) = self.within {
            conditions = conditions.within(bound);
        }
        if let Some(via) = &self.via {
            conditions = conditions.via(via.to_string().parse().unwrap());
        }
        if let Some(edges) = &self.edges {
            conditions = conditions.edges(edges.to_string().parse().unwrap());
        }
        conditions
    }

    /// Whether a walk may cross an edge backwards.
    pub fn turns_back(&self) -> bool {
        self.edges
            .as_ref()
            .is_some_and(|edges| edges.to_string().contains('^'))
    }

    /// The whole of the node pattern and of the edge pattern.
    fn starts(&self) -> [Rest; 2] {
        [&self.via, &self.edges]
            .map(|pattern| pattern.clone().unwrap_or_else(Pattern::anything).start())
    }

    /// What an edge of this weight adds to a walk, in billionths.
    fn length(&self, weight: Length) -> u128 {
        let length = if self.weighted { weight } else { 1.into() };
        length.billionths()
    }
}

/// What a search from one node found.
#[derive(Default)]
pub struct Reached {
    /// The least length of a matching walk to each node that has one.
    pub ends: BTreeMap<String, Length>,
    /// The nodes that some walk comes to and might go on from, whatever their labels.
    pub passed: BTreeSet<String>,
}
