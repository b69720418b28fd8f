//! A graph, its splits, and queries on it with their answers.

use std::sync::Arc;

use anyhow::{Context, Result};
use farreach_core::{Coordinator, Fragment, Graph, Query, Site, Transport};
use farreach_import::generate::{EdgeGenerator, Model, Random};
use farreach_import::{Import, Method, Partitioning};
use farreach_transport_mem::MemTransport;
use fastrand::Rng;

use crate::{
    class::{Class, LABELS},
    rows::{CompactRows, NumberedEdge},
    whole::{NO_BOUND, WholeSearcher},
};

/// Nodes are renamed to their numbers in name order, so that rivals need no dictionary. Each has
/// one of the labels, at random.
pub struct Workload {
    pub title: String,
    /// For the classes that use no labels.
    bare: Graph,
    labelled: Graph,
    pub forward: CompactRows,
    pub labels: Vec<u8>,
}

pub struct AnsweredPair {
    pub from: u32,
    pub to: u32,
    pub query: Query<'static>,
    pub answer: bool,
}

/// A workload spread over sites.
pub struct Placement {
    pub name: &'static str,
    /// Each node's site.
    pub owners: Vec<u16>,
    bare: Vec<Fragment<Arc<[u8]>>>,
    labelled: Vec<Fragment<Arc<[u8]>>>,
}

impl Workload {
    /// Weights are cut to whole numbers.
    pub fn of(title: &str, graph: &Graph) -> Result<Self> {
        const BILLION: u128 = 1_000_000_000;
        // Shorter names first, which puts numbers in their order.
        let mut order: Vec<_> = graph.nodes().collect();
        order.sort_unstable_by_key(|&(_, name)| (name.len(), name));
        let mut numbers = vec![0; order.len()];
        for (number, (node, _)) in (0..).zip(&order) {
            numbers[node.index()] = number;
        }
        let edges = graph.edges().map(|(from, to, _, weight)| NumberedEdge {
            from: numbers[from.index()],
            to: numbers[to.index()],
            weight: (weight.billionths() / BILLION) as u32,
        });
        Self::new(title, order.len() as u32, edges.collect())
    }

    pub fn generated(nodes: u32, edges: u32) -> Result<Self> {
        let mut list = Vec::with_capacity(edges as usize);
        let generator = EdgeGenerator::new(Model::Densification, nodes, edges)?;
        generator.each_edge(&mut Random::new(1), |from, to| {
            let weight = 1;
            list.push(NumberedEdge { from, to, weight });
            anyhow::Ok(())
        })?;
        Self::new(&format!("{nodes} nodes"), nodes, list)
    }

    fn new(title: &str, nodes: u32, edges: Vec<NumberedEdge>) -> Result<Self> {
        let forward = CompactRows::new(nodes, edges);
        let mut bare = Graph::new();
        let mut ids = Vec::new();
        for node in 0..nodes {
            ids.push(bare.add_node(&node.to_string())?);
        }
        for NumberedEdge { from, to, weight } in forward.edges() {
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

    pub fn split(&self, method: Method, sites: u16) -> Result<Placement> {
        let name = match method {
            Method::Hash => "hash",
            _ => "auto",
        };
        let owners = self.owners(&Partitioning::new().with_sites(sites).with_method(method))?;
        let cut = |graph: &Graph| {
            let split = graph.split(sites.into(), |node| owners[node.index()].into())?;
            anyhow::Ok(split.fragments().map(Fragment::convert).collect())
        };
        Ok(Placement {
            name,
            bare: cut(&self.bare)?,
            labelled: cut(&self.labelled)?,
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

    pub fn nodes(&self) -> usize {
        self.labels.len()
    }

    /// Uniform pairs, answered by a one-way search of the whole graph.
    pub fn cases(&self, class: &Class, count: usize) -> Vec<AnsweredPair> {
        let mut random = Rng::with_seed(2);
        let mut searcher = WholeSearcher::new(self.nodes());
        let mut cases = Vec::new();
        for _ in 0..count {
            let [from, to] = self.draw_pair(&mut random);
            let query = Query::new(from.to_string(), to.to_string());
            cases.push(AnsweredPair {
                from,
                to,
                query: query.with_conditions(class.conditions.clone()),
                answer: self.search(&mut searcher, class, from, to),
            });
        }
        cases
    }

    /// A one-way search of the whole graph.
    pub fn search(&self, searcher: &mut WholeSearcher, class: &Class, from: u32, to: u32) -> bool {
        searcher.one_way(&self.forward, &self.labels, class, from, to)
    }

    /// Uniform pairs that are not those of [`Self::cases`], to warm up on.
    pub fn other_queries(&self, class: &Class) -> impl Iterator<Item = Query<'static>> {
        let mut random = Rng::with_seed(5);
        let mut node = move || random.usize(..self.nodes()).to_string();
        std::iter::repeat_with(move || {
            Query::new(node(), node()).with_conditions(class.conditions.clone())
        })
    }

    /// Within the median distance of a few uniform pairs, if the graph has weights.
    pub fn weighted(&self) -> Option<Class> {
        const PAIRS: usize = 21;
        if !self.forward.has_weights() {
            return None;
        }
        let mut random = Rng::with_seed(3);
        let mut searcher = WholeSearcher::new(self.nodes());
        let mut distances = Vec::new();
        for _ in 0..PAIRS {
            let [from, to] = self.draw_pair(&mut random);
            distances.extend(searcher.cheapest(&self.forward, from, to, NO_BOUND));
        }
        distances.sort_unstable();
        let median = *distances.get(distances.len() / 2)?;
        Some(Class::weighted(median))
    }

    fn draw_pair(&self, random: &mut Rng) -> [u32; 2] {
        let nodes = self.nodes() as u32;
        [random.u32(..nodes), random.u32(..nodes)]
    }
}

impl Placement {
    pub fn sites(&self) -> usize {
        self.bare.len()
    }

    pub fn fragments(&self, class: &Class) -> &[Fragment<Arc<[u8]>>] {
        match class.automaton {
            Some(_) => &self.labelled,
            None => &self.bare,
        }
    }

    /// A cold coordinator, with cold sites in this process.
    pub fn in_memory(&self, class: &Class) -> Coordinator<impl Transport + use<>> {
        let sites = self.fragments(class).iter().cloned().map(Site::new);
        Coordinator::new(MemTransport::new(sites))
    }
}
