//! All sites' summaries for one plan, joined into one dependency graph and indexed. Built once, in
//! time linear in the terms, and kept until a summary changes.

use alloc::vec::Vec;

use super::{Join, distance::DistanceIndex, reach::ReachIndex, regular::Numbering};
use crate::{
    Limit, LimitExceeded, Limits, Shared, SiteId,
    digraph::Digraph,
    length::TOO_FAR,
    plan::Plan,
    table::{Table, heap_bytes},
    wire::summary::Summary,
};

pub(crate) struct System {
    pub numbering: Numbering,
    pub forward: Digraph,
    /// The site that each arc of `forward` came from.
    pub sites: Vec<u32>,
    pub(super) index: Index,
    /// Lengths count in the finest of the sites' units, which has this many decimal places.
    pub places: u8,
    factors: Vec<u64>,
}

pub(super) enum Index {
    Reach(ReachIndex),
    Distance(DistanceIndex),
}

impl System {
    pub fn new(
        join: Shared<Join>,
        plan: &Plan,
        summaries: &[Option<Shared<Summary>>],
        limits: &Limits,
    ) -> Result<Self, LimitExceeded> {
        // A site that has not replied may have left a summary of another boundary than is held.
        let fitting = summaries.iter().zip(&join.nodes);
        let summaries: Vec<Option<&Summary>> = fitting
            .map(|(summary, nodes)| {
                summary
                    .as_deref()
                    .filter(|summary| summary.boundary_nodes as usize == nodes.len())
            })
            .collect();
        let total = |count: fn(&Summary) -> u64| {
            summaries
                .iter()
                .flatten()
                .map(|summary| count(summary))
                .sum::<u64>()
        };
        let terms = total(|summary| summary.terms as u64);
        limits.check(
            Limit::Terms,
            terms + total(|summary| summary.helpers.into()) + join.len() as u64,
        )?;

        let places = summaries
            .iter()
            .flatten()
            .map(|summary| summary.places)
            .max()
            .unwrap_or(0);
        let factors: Vec<u64> = summaries
            .iter()
            .map(|summary| summary.map_or(1, |own| 10u64.pow((places - own.places).into())))
            .collect();
        let helpers = summaries
            .iter()
            .map(|summary| summary.map_or(0, |summary| summary.helpers));
        let mut numbering = Numbering::new(join, plan.states, helpers);
        let (mut arcs, mut lengths, mut ends) =
            (Vec::with_capacity(terms as usize), Vec::new(), Vec::new());
        for ((summary, &factor), site) in summaries.iter().zip(&factors).zip((0..).map(SiteId)) {
            let mut row = (u32::MAX, 0);
            summary.iter().for_each(|summary| {
                summary.each_term(|left, right, length| {
                    if left != row.0 {
                        row = (left, numbering.enrol(site, left));
                    }
                    let length = length.saturating_mul(factor).min(TOO_FAR);
                    if length != plan.unit() {
                        lengths.resize(arcs.len(), plan.unit());
                        lengths.push(length);
                    }
                    arcs.push((row.1, numbering.enrol(site, right)));
                });
            });
            ends.push(arcs.len());
        }

        let forward =
            Digraph::from_arcs(numbering.len(), plan.unit(), arcs.iter().copied(), &lengths);
        let starts = [0].into_iter().chain(ends.iter().copied());
        let tagged = starts
            .zip(&ends)
            .zip(0..)
            .flat_map(|((start, &end), site)| {
                arcs[start..end].iter().map(move |arc| (arc.0, site))
            });
        let sites = Table::group(numbering.len(), tagged).items;
        drop((arcs, lengths));
        let index = match plan.is_measured() {
            false => Index::Reach(ReachIndex::new(&forward)),
            true => Index::Distance(DistanceIndex::new(&forward)),
        };
        Ok(Self {
            numbering,
            forward,
            sites,
            index,
            places,
            factors,
        })
    }

    /// A site's length in the system's units.
    #[inline]
    pub fn rescale(&self, site: SiteId, length: u64) -> u64 {
        length
            .saturating_mul(self.factors[site.index()])
            .min(TOO_FAR)
    }

    /// A vertex's arcs, each with its site.
    #[inline]
    pub fn arcs(&self, vertex: u32) -> impl Iterator<Item = (u32, u64, SiteId)> + Clone {
        let sites = &self.sites[self.forward.first_arc(vertex)..];
        self.forward
            .arcs(vertex)
            .zip(sites)
            .map(|((head, length), &site)| (head, length, SiteId(site)))
    }

    pub fn heap_bytes(&self) -> usize {
        let index = match &self.index {
            Index::Reach(index) => index.heap_bytes(),
            Index::Distance(index) => index.heap_bytes(),
        };
        self.numbering.heap_bytes() + self.forward.heap_bytes() + heap_bytes(&self.sites) + index
    }
}
