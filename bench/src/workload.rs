//! A graph, and classes of queries on it with their answers.

use std::sync::Arc;

use anyhow::{Context, Result};
use farreach_core::{Conditions, Fragment, Graph, Query};
use farreach_import::generate::{EdgeGenerator, Model, PatternGenerator, Random};
use farreach_import::{Import, Method, Partitioning};
use fastrand::Rng;

use crate::whole::{Automaton, Rows, Walker};

const LABELS: u32 = 50;

/// Nodes are renamed to their numbers in name order, so that rivals need no dictionary. Each has
/// one of 50 labels, at random.
pub struct Workload {
    pub title: String,
    /// For the classes that use no labels.
    bare: Graph,
    labelled: Graph,
    pub forward: Rows,
    pub labels: Vec<u8>,
}

#[derive(Clone)]
pub struct Class {
    pub name: &'static str,
    pub bound: Option<u64>,
    pub weighted: bool,
    pub automaton: Option<Automaton>,
    conditions: Conditions,
}

pub struct Case {
    pub from: u32,
    pub to: u32,
    pub query: Query<'static>,
    pub answer: bool,
}

pub struct Layout {
    pub name: String,
    pub owners: Vec<u16>,
    fragments: [Vec<Fragment<Arc<[u8]>>>; 2],
}

impl Layout {
    pub fn fragments(&self, class: &Class) -> &[Fragment<Arc<[u8]>>] {
        &self.fragments[usize::from(class.automaton.is_some())]
    }

    pub fn renamed(self, name: impl ToString) -> Self {
        Self {
            name: name.to_string(),
            ..self
        }
    }
}

impl Workload {
    pub fn of(title: &str, graph: &Graph) -> Result<Self> {
        let mut order: Vec<_> = graph.nodes().collect();
        order.sort_unstable_by_key(|node| (node.1.len(), node.1));
        let mut numbers = vec![0; order.len()];
        order
            .iter()
            .zip(0..)
            .for_each(|(node, number)| numbers[node.0.index()] = number);
        let edges = graph.edges().map(|(from, to, _, weight)| {
            (
                numbers[from.index()],
                numbers[to.index()],
                (weight.billionths() / 1_000_000_000) as u32,
            )
        });
        Self::new(title, order.len() as u32, edges.collect())
    }

    pub fn generated(nodes: u32, edges: u32) -> Result<Self> {
        let mut list = Vec::with_capacity(edges as usize);
        let generator = EdgeGenerator::new(Model::Densification, nodes, edges)?;
        generator.each_edge(&mut Random::new(1), |from, to| {
            list.push((from, to, 1));
            anyhow::Ok(())
        })?;
        Self::new(&format!("{nodes} nodes"), nodes, list)
    }

    fn new(title: &str, nodes: u32, edges: Vec<(u32, u32, u32)>) -> Result<Self> {
        let forward = Rows::new(nodes, edges);
        let mut bare = Graph::new();
        let mut ids = Vec::new();
        for node in 0..nodes {
            ids.push(bare.add_node(&node.to_string())?);
        }
        for (from, to, weight) in forward.edges() {
            let weight = Some(u64::from(weight).into());
            bare.add_edge(ids[from as usize], ids[to as usize], None, weight)?;
        }

        let mut random = Rng::with_seed(1);
        let labels: Vec<u8> = (0..nodes).map(|_| random.u8(..LABELS as u8)).collect();
        let mut labelled = bare.clone();
        for (&id, label) in ids.iter().zip(&labels) {
            labelled.add_label(id, &format!("L{label}"))?;
        }
        Ok(Self {
            title: title.into(),
            bare,
            labelled,
            forward,
            labels,
        })
    }

    pub fn split(&self, method: Method, sites: u16) -> Result<Layout> {
        let name = match method {
            Method::Hash => "hash",
            _ => "auto",
        };
        let owners = self.owners(&Partitioning::new().sites(sites).method(method))?;
        let cut = |graph: &Graph| {
            let split = graph.split(sites.into(), |node| owners[node.index()].into())?;
            anyhow::Ok(split.fragments().map(Fragment::convert).collect())
        };
        Ok(Layout {
            name: name.into(),
            fragments: [cut(&self.bare)?, cut(&self.labelled)?],
            owners,
        })
    }

    fn owners(&self, partitioning: &Partitioning) -> Result<Vec<u16>> {
        let partitioned = Import::from(self.bare.clone()).partition(partitioning)?;
        let mut owners = Vec::new();
        for (node, _) in self.bare.nodes() {
            let site = partitioned.site_of(node).context("a node has no site")?;
            owners.push(site.index() as u16);
        }
        Ok(owners)
    }

    /// Uniform pairs, answered by a one-way search of the whole graph.
    pub fn cases(&self, class: &Class, count: usize) -> Vec<Case> {
        let (mut random, mut walker) = (Rng::with_seed(2), Walker::new(self.labels.len()));
        let case = |[from, to]: [u32; 2]| Case {
            from,
            to,
            query: Query::new(from.to_string(), to.to_string())
                .with_conditions(class.conditions.clone()),
            answer: walker.one_way(&self.forward, &self.labels, class, from, to),
        };
        (0..count)
            .map(|_| [0; 2].map(|_| random.u32(..self.labels.len() as u32)))
            .map(case)
            .collect()
    }

    /// Uniform pairs that are not those of [`Self::cases`], to warm up on.
    pub fn other_queries(&self, class: &Class) -> impl Iterator<Item = Query<'static>> {
        let mut random = Rng::with_seed(5);
        let mut node = move || random.usize(..self.labels.len()).to_string();
        std::iter::repeat_with(move || {
            Query::new(node(), node()).with_conditions(class.conditions.clone())
        })
    }

    /// Within the median distance of a few uniform pairs, if the graph has weights.
    pub fn weighted(&self) -> Option<Class> {
        let (mut random, mut walker) = (Rng::with_seed(3), Walker::new(self.labels.len()));
        let mut pair = || [0; 2].map(|_| random.u32(..self.labels.len() as u32));
        let distance = |[from, to]: [u32; 2]| walker.cheapest(&self.forward, from, to, u64::MAX);
        let mut distances: Vec<u64> = (0..if self.forward.has_weights() { 21 } else { 0 })
            .map(|_| pair())
            .filter_map(distance)
            .collect();
        distances.sort_unstable();
        let bound = *distances.get(distances.len() / 2)?;
        Some(Class {
            name: "weighted",
            bound: Some(bound),
            weighted: true,
            automaton: None,
            conditions: Conditions::new().weighted().within(bound),
        })
    }
}

impl Class {
    pub fn reach() -> Self {
        Self {
            name: "reach",
            bound: None,
            weighted: false,
            automaton: None,
            conditions: Conditions::new(),
        }
    }

    pub fn bounded() -> Self {
        Self {
            name: "bounded",
            bound: Some(10),
            conditions: Conditions::new().within(10),
            ..Self::reach()
        }
    }

    /// The paper's kind of pattern: twice as many transitions as states, and 8 of the 50 labels.
    /// Few walks match it.
    pub fn regular(states: u32) -> Self {
        let generator = PatternGenerator::new(states, LABELS).expect("the size is in range");
        let pattern = generator.mentioning(8).draw(&mut Random::new(1));
        // The rivals' automaton has no final state, but says which states accept.
        let final_state = states as usize - 1;
        let mut automaton = Automaton {
            next: vec![0; final_state],
            takes: vec![0; LABELS as usize],
            accepting: 0,
        };
        for state in 0..final_state {
            for &label in pattern.labels(state) {
                automaton.takes[label as usize] |= 1 << state;
            }
            for successor in pattern.successors(state) {
                if successor == final_state {
                    automaton.accepting |= 1 << state;
                } else {
                    automaton.next[state] |= 1 << successor;
                }
            }
        }
        Self::of_pattern("regular", pattern.text(), automaton)
    }

    /// `(A B?)*`, where A is 35 of the labels and B the others. Long walks match it.
    pub fn broad() -> Self {
        const LABELS_IN_A: u32 = 35;
        const START: u64 = 0b001;
        const A: u64 = 0b010;
        const B: u64 = 0b100;
        let state_of = |label| if label < LABELS_IN_A { A } else { B };
        let automaton = Automaton {
            next: vec![A, A | B, A],
            takes: (0..LABELS).map(state_of).collect(),
            accepting: START | A | B,
        };
        let [a, b] = [0..LABELS_IN_A, LABELS_IN_A..LABELS].map(|labels| {
            let names: Vec<_> = labels.map(|label| format!("L{label}")).collect();
            names.join("|")
        });
        Self::of_pattern("broad", &format!("(({a}) ({b})?)*"), automaton)
    }

    fn of_pattern(name: &'static str, text: &str, automaton: Automaton) -> Self {
        Self {
            name,
            automaton: Some(automaton),
            conditions: Conditions::new().via(text.parse().expect("the pattern is valid")),
            ..Self::reach()
        }
    }

    /// The class that a rival's site is told of.
    pub fn bare(bound: Option<u64>, weighted: bool, automaton: Option<Automaton>) -> Self {
        Self {
            bound,
            weighted,
            automaton,
            ..Self::reach()
        }
    }
}
