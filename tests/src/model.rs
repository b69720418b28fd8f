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
        let mut conditions = if self.weighted {
            Conditions::new().weighted()
        } else {
            Conditions::new()
        };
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

    pub fn turns_back(&self) -> bool {
        self.edges
            .as_ref()
            .is_some_and(|edges| edges.to_string().contains('^'))
    }

    fn starts(&self) -> [Rest; 2] {
        [&self.via, &self.edges]
            .map(|pattern| pattern.clone().unwrap_or_else(Pattern::anything).start())
    }

    fn length(&self, weight: Length) -> u128 {
        if self.weighted {
            weight
        } else {
            Length::from(1)
        }
        .billionths()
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
        self.nodes[node].0
    }

    pub fn is_in_node(&self, node: &str) -> bool {
        self.edges
            .keys()
            .any(|(from, to, _)| to == node && self.site_of(from) != self.site_of(node))
    }

    /// The graph of the nodes and edges that the sites picked by `holds` have.
    pub fn graph(&self, holds: impl Fn(usize) -> bool) -> Graph {
        let mut graph = Graph::new();
        for (name, (_, labels)) in self.nodes.iter().filter(|(_, (site, _))| holds(*site)) {
            let node = graph.add_node(name).unwrap();
            labels
                .iter()
                .for_each(|label| graph.add_label(node, label).unwrap());
        }
        for ((from, to, label), &weight) in self
            .edges
            .iter()
            .filter(|(edge, _)| holds(self.site_of(&edge.0)))
        {
            let (from, to) = (graph.add_node(from).unwrap(), graph.add_node(to).unwrap());
            graph
                .add_edge(from, to, label.as_deref(), Some(weight))
                .unwrap();
        }
        graph
    }

    pub fn fragments(&self) -> Vec<Fragment> {
        let sites: Vec<usize> = self.nodes.values().map(|node| node.0).collect();
        self.graph(|_| true)
            .split(self.sites, |node| sites[node.index()])
            .unwrap()
            .fragments()
            .collect()
    }

    pub fn distance(&self, from: &str, to: &str, rules: &Rules) -> Option<Length> {
        self.search(from, rules, &[]).ends.get(to).copied()
    }

    /// Searches without the edges and labels that the `silent` sites hold.
    pub fn search(&self, from: &str, rules: &Rules, silent: &[usize]) -> Reached {
        let heard = |node: &str| !silent.contains(&self.site_of(node));
        let ([via, edges], turns_back) = (rules.starts(), rules.turns_back());
        let (mut reached, mut settled) = (Reached::default(), HashSet::new());
        let mut waiting = BTreeSet::from([(0, from, true, via, edges)]);
        while let Some((length, node, is_start, via, edges)) = waiting.pop_first() {
            let within = rules
                .within
                .is_none_or(|bound| length <= bound.billionths());
            if !within || !settled.insert((node, is_start, via.clone(), edges.clone())) {
                continue;
            }
            if accepts(&via) && accepts(&edges) {
                reached
                    .ends
                    .entry(node.into())
                    .or_insert(Length::from_billionths(length));
            }
            reached.passed.insert(node.into());
            let vias = match is_start || rules.via.is_none() {
                true => vec![via],
                false if heard(node) => after(&via, &self.nodes[node].1, false),
                false => Vec::new(),
            };
            // Without a backward step, only the edges out of this node can matter.
            let near = self.edges.range(
                (
                    if turns_back { "" } else { node }.to_string(),
                    String::new(),
                    None,
                )..,
            );
            for ((tail, head, label), &weight) in near
                .take_while(|(edge, _)| turns_back || edge.0 == node)
                .filter(|(edge, _)| heard(&edge.0))
            {
                for (next, backward) in [
                    (tail == node).then_some((head, false)),
                    (head == node).then_some((tail, true)),
                ]
                .into_iter()
                .flatten()
                {
                    for edges in after(&edges, label.as_slice(), backward) {
                        waiting.extend(vias.iter().map(|via| {
                            (
                                length + rules.length(weight),
                                &**next,
                                false,
                                via.clone(),
                                edges.clone(),
                            )
                        }));
                    }
                }
            }
        }
        reached
    }

    /// Checks a walk edge by edge against the graph and the rules.
    pub fn check_walk(&self, walk: &Walk, to: &str, rules: &Rules) {
        let [mut vias, mut edges] = rules.starts().map(|start| BTreeSet::from([start]));
        let (mut node, mut length) = (&*walk.from, 0);
        for (index, step) in walk.steps.iter().enumerate() {
            if index > 0 {
                vias = vias
                    .iter()
                    .flat_map(|rest| after(rest, &self.nodes[node].1, false))
                    .collect();
            }
            let next = step.to.as_deref().expect("no site is private");
            let (tail, head) = if step.inverse {
                (next, node)
            } else {
                (node, next)
            };
            let weight = *self
                .edges
                .get(&(tail.into(), head.into(), step.label.clone()))
                .expect("the edge exists");
            assert_eq!(step.site.index(), self.site_of(tail));
            assert_eq!(step.weight, rules.weighted.then_some(weight));
            edges = edges
                .iter()
                .flat_map(|rest| after(rest, step.label.as_slice(), step.inverse))
                .collect();
            (node, length) = (next, length + rules.length(weight));
        }
        assert_eq!((node, length), (to, walk.length.billionths()));
        assert!(
            vias.iter().any(|rest| accepts(rest)) && edges.iter().any(|rest| accepts(rest)),
            "{walk:?} does not match"
        );
        assert!(rules.within.is_none_or(|bound| walk.length <= bound));
    }
}
