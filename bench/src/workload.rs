//! A graph, and classes of queries on it with their answers.

use std::sync::Arc;

use anyhow::Result;
use farreach::unstable::{Import, Method, Model, Partitioning, Shape, Size, each_edge, pattern};
use farreach_core::{Conditions, Fragment, Graph, Query};
use fastrand::Rng;

use crate::whole::{Automaton, Rows, Walker};

const LABELS: u32 = 50;

/// Nodes are renamed to their numbers in name order, so that rivals need no dictionary. Each has
/// one of 50 labels, at random.
pub struct Workload {
    pub title: String,
    /// The graph without its labels, for the classes that use none, and with them.
    imports: [Import; 2],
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
        each_edge(
            Model::Densification,
            nodes,
            edges,
            &mut Rng::with_seed(1),
            |from, to| {
                list.push((from, to, 1));
                anyhow::Ok(())
            },
        )?;
        Self::new(&format!("{nodes} nodes"), nodes, list)
    }

    fn new(title: &str, nodes: u32, edges: Vec<(u32, u32, u32)>) -> Result<Self> {
        let (forward, mut import, mut random) = (
            Rows::new(nodes, edges),
            Import::default(),
            Rng::with_seed(1),
        );
        let (graph, labels) = (
            &mut import.graph,
            Vec::from_iter((0..nodes).map(|_| random.u8(..LABELS as u8))),
        );
        let ids: Vec<_> = (0..nodes)
            .map(|node| graph.add_node(&node.to_string()))
            .collect::<Result<_, _>>()?;
        for (node, &id) in (0..).zip(&ids) {
            forward.arcs(node).try_for_each(|(to, weight)| {
                graph.add_edge(id, ids[to as usize], None, Some(u64::from(weight).into()))
            })?;
        }
        let mut labelled = Import::default();
        labelled.graph = graph.clone();
        ids.iter()
            .zip(&labels)
            .try_for_each(|(&id, label)| labelled.graph.add_label(id, &format!("L{label}")))?;
        Ok(Self {
            title: title.into(),
            imports: [import, labelled],
            forward,
            labels,
        })
    }

    pub fn split(&mut self, method: Method, sites: u16) -> Result<Layout> {
        let name = if method == Method::Hash {
            "hash"
        } else {
            "auto"
        }
        .into();
        let owners = Partitioning {
            sites: Some(sites),
            partition: Some(method),
        }
        .assign(&mut self.imports[0])?
        .owner;
        let cut = |import: &Import| {
            anyhow::Ok(
                import
                    .graph
                    .split(sites.into(), |node| owners[node.index()].into())?
                    .fragments()
                    .map(Fragment::convert)
                    .collect(),
            )
        };
        let fragments = [cut(&self.imports[0])?, cut(&self.imports[1])?];
        Ok(Layout {
            name,
            owners,
            fragments,
        })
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
        Self::of_shape(
            "regular",
            &pattern(
                Size {
                    states,
                    transitions: None,
                    pattern_labels: 8,
                },
                LABELS,
                &mut Rng::with_seed(1),
            ),
        )
    }

    /// `(A B?)*`, where A is 35 of the labels and B the others. Long walks match it.
    pub fn broad() -> Self {
        let tests = vec![Vec::from_iter(0..35), Vec::from_iter(35..LABELS)];
        let [a, b] = [0, 1].map(|state| {
            tests[state]
                .iter()
                .map(|label| format!("L{label}"))
                .collect::<Vec<_>>()
                .join("|")
        });
        Self::of_shape(
            "broad",
            &Shape {
                text: format!("(({a}) ({b})?)*"),
                tests,
                first: 0b01,
                follow: vec![0b11, 0b01],
                last: 0b11,
                nullable: true,
            },
        )
    }

    fn of_shape(name: &'static str, shape: &Shape) -> Self {
        // The rivals' state 0 is the start.
        let takes = |label| {
            shape
                .tests
                .iter()
                .enumerate()
                .filter(|(_, test)| test.contains(&label))
                .map(|(state, _)| 2 << state)
                .sum()
        };
        let next = [shape.first]
            .iter()
            .chain(&shape.follow)
            .map(|states| states << 1)
            .collect();
        let automaton = Automaton {
            next,
            takes: (0..LABELS).map(takes).collect(),
            accepting: shape.last << 1 | u64::from(shape.nullable),
        };
        let conditions =
            Conditions::new().via(shape.text.parse().expect("generated patterns parse"));
        Self {
            name,
            automaton: Some(automaton),
            conditions,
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
