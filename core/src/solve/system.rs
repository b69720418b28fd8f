//! All sites' summaries for one plan, joined into one graph and indexed. Built once, in time linear
//! in the terms, and kept until a summary changes.

use alloc::vec::Vec;

use super::{Join, distance::DistanceIndex, numbering::Numbering, reach::ReachIndex};
use crate::{
    base::{
        Arc, Digraph, IdVec, Limit, LimitExceeded, Limits, Shared, Table, Vertex, heap_bytes,
        length::TOO_FAR,
    },
    protocol::{SiteId, Summary},
    query::Plan,
};

/// A variable is a vertex, and each term of its equation an arc.
pub(crate) struct System {
    pub(super) plan: Shared<Plan>,
    pub(super) numbering: Numbering,
    pub(super) graph: Digraph,
    /// The site that each arc of `graph` came from.
    arc_sites: Vec<u32>,
    pub(super) index: Index,
    /// Lengths count in the finest of the sites' units, which has this many decimal places.
    pub places: u8,
    /// How many of those make each site's own unit.
    factors: IdVec<SiteId, u64>,
}

pub(super) enum Index {
    Reach(ReachIndex),
    Distance(DistanceIndex),
}

impl System {
    pub fn new(
        join: Shared<Join>,
        plan: Shared<Plan>,
        summaries: &IdVec<SiteId, Option<Shared<Summary>>>,
        limits: &Limits,
    ) -> Result<Self, LimitExceeded> {
        // A site that has not replied may have left a summary of another boundary than is held.
        let fitting = |(site, summary): (SiteId, &'_ Option<Shared<Summary>>)| {
            summary
                .clone()
                .filter(|summary| summary.boundary_nodes as usize == join.nodes[site].len())
        };
        let summaries: IdVec<SiteId, _> = summaries.entries().map(fitting).collect();
        let terms: u64 = summaries
            .iter()
            .flatten()
            .map(|summary| summary.terms as u64)
            .sum();
        let helpers = summaries
            .iter()
            .map(|summary| summary.as_ref().map_or(0, |summary| summary.helpers));
        let variables = join.len() as u64 + helpers.clone().map(u64::from).sum::<u64>();
        limits.check(Limit::Terms, terms + variables)?;

        let places = summaries
            .iter()
            .flatten()
            .map(|summary| summary.places)
            .max()
            .unwrap_or(0);
        let factor = |summary: &Option<Shared<Summary>>| {
            summary
                .as_ref()
                .map_or(1, |own| 10u64.pow((places - own.places).into()))
        };
        let factors: IdVec<SiteId, u64> = summaries.iter().map(factor).collect();

        let mut numbering = Numbering::new(join, plan.clone(), helpers);
        let mut arcs = ArcList {
            unit: plan.unit(),
            ends: Table::default(),
            lengths: Vec::new(),
        };
        arcs.ends.items.reserve_exact(terms as usize);
        for (site, summary) in summaries.entries() {
            if let Some(summary) = summary {
                arcs.add(site, summary, factors[site], &mut numbering);
            }
            arcs.ends.end_row();
        }
        let (graph, arc_sites) = arcs.into_graph(numbering.vertex_count());
        let index = if plan.is_measured() {
            Index::Distance(DistanceIndex::new(&graph))
        } else {
            Index::Reach(ReachIndex::new(&graph))
        };
        Ok(Self {
            plan,
            numbering,
            graph,
            arc_sites,
            index,
            places,
            factors,
        })
    }

    #[inline]
    pub fn join(&self) -> &Shared<Join> {
        &self.numbering.join
    }

    /// A site's length in the system's units.
    #[inline]
    pub fn rescale(&self, site: SiteId, length: u64) -> u64 {
        scale(length, self.factors[site])
    }

    /// Those of a vertex's arcs that came from a site that is marked, each with its site.
    #[inline]
    pub(super) fn arcs(
        &self,
        tail: Vertex,
        marked: &IdVec<SiteId, bool>,
    ) -> impl Iterator<Item = (Arc, SiteId)> + Clone {
        let sites = self.arc_sites[self.graph.first_arc(tail)..]
            .iter()
            .map(|&site| SiteId::new(site as usize));
        self.graph
            .arcs(tail)
            .zip(sites)
            .filter(|&(_, site)| marked[site])
    }

    pub fn heap_bytes(&self) -> usize {
        let index = match &self.index {
            Index::Reach(index) => index.heap_bytes(),
            Index::Distance(index) => index.heap_bytes(),
        };
        self.numbering.heap_bytes() + self.graph.heap_bytes() + heap_bytes(&self.arc_sites) + index
    }
}

#[inline]
fn scale(length: u64, factor: u64) -> u64 {
    length.saturating_mul(factor).min(TOO_FAR)
}

/// The arcs in the order that the summaries have them.
struct ArcList {
    unit: u64,
    /// Each site's tails and heads.
    ends: Table<SiteId, (Vertex, Vertex)>,
    /// Per arc. Those past its end have the length `unit`.
    lengths: Vec<u64>,
}

impl ArcList {
    fn add(&mut self, site: SiteId, summary: &Summary, factor: u64, numbering: &mut Numbering) {
        // The terms of an equation come together, so its left side is looked up once.
        let mut equation = None;
        let mut tail = Vertex::default();
        summary.each_term(|left, term| {
            if equation != Some(left) {
                equation = Some(left);
                tail = numbering.enrol(site, left);
            }
            let length = scale(term.length, factor);
            if length != self.unit {
                self.lengths.resize(self.ends.items.len(), self.unit);
                self.lengths.push(length);
            }
            self.ends
                .items
                .push((tail, numbering.enrol(site, term.variable)));
        });
    }

    /// Also returns the site of each of the graph's arcs. Both are sorted by tail in the same way.
    fn into_graph(self, vertices: usize) -> (Digraph, Vec<u32>) {
        let graph = Digraph::from_arcs(
            vertices,
            self.unit,
            self.ends.items.iter().copied(),
            &self.lengths,
        );
        let by_site = self.ends.rows().zip(0..);
        let sites =
            by_site.flat_map(|(arcs, site)| arcs.iter().map(move |&(tail, _)| (tail, site)));
        (graph, Table::group(vertices, sites).items)
    }
}
