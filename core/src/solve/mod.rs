//! Solves the sites' equations together. Knows equations, and nothing of requests or caches.
//!
//! `join` matches boundaries by name, `numbering` gives the variables their vertices, and `system`
//! links the summaries into one graph. Then each query is a search from the variables that its
//! source reaches first to those that reach its target last: by `reach` or `distance` when nothing
//! is missing, and by `partial` when something is. `chain` reads back the terms of a walk that was
//! found, and `spread` serves lists.

mod chain;
mod distance;
mod join;
mod landmarks;
mod numbering;
mod partial;
mod reach;
mod spread;
mod system;

use alloc::vec::Vec;

use crate::{
    base::{ByDirection, Direction, IdVec, Meeting, Search, Vertex, Want, length::add},
    protocol::{SiteId, Term},
    query::VariableId,
};
pub(crate) use chain::Leg;
pub(crate) use distance::Steering;
pub(crate) use join::{Join, JoinedNode, Owner};
pub(crate) use numbering::JoinedVariable;
use numbering::Meaning;
pub(crate) use partial::Gap;
use reach::ReachScratch;
use system::Index;
pub(crate) use system::System;

/// One query's ends, and working memory that is kept between queries.
#[derive(Default)]
pub(crate) struct Solver {
    /// The variables that the source reaches first, and those that reach the target last.
    seeds: ByDirection<Vec<Seed>>,
    /// The shortest walk that stays at one site.
    direct: Option<(u64, SiteId)>,
    searches: ByDirection<Search>,
    reach: ReachScratch,
}

/// A term of one of the ends.
#[derive(Clone, Copy)]
struct Seed {
    site: SiteId,
    variable: VariableId,
    /// `None` if the seed is *loose*: no summary mentions its variable.
    vertex: Option<Vertex>,
    length: u64,
}

impl Seed {
    /// `None` for a helper, which is never loose.
    fn joined(&self, system: &System) -> Option<JoinedVariable> {
        match system.numbering.meaning(self.site, self.variable) {
            Meaning::Boundary(variable) => Some(variable),
            Meaning::Helper(_) => None,
        }
    }
}

/// The vertices of the seeds that have one, each with its length.
fn starts(seeds: &[Seed]) -> impl Iterator<Item = (Vertex, u64)> + Clone {
    seeds
        .iter()
        .filter_map(|seed| Some((seed.vertex?, seed.length)))
}

/// Which of a system's equations a search may use.
#[derive(Clone, Copy)]
pub(crate) enum Basis<'a> {
    /// All of them, and so its indexes too. Every site has replied, and every name has one owner.
    Whole(&'a Steering),
    /// Those of the sites that are marked.
    Replied(&'a IdVec<SiteId, bool>),
}

pub(crate) struct Solution {
    pub proof: Option<Proof>,
    /// The nearest gap, if that may matter. The whole of a system has none.
    pub gap: Option<Gap>,
}

/// A walk that the equations prove. Its length is in the system's units.
#[derive(Clone, Copy)]
pub(crate) struct Proof {
    pub length: u64,
    route: Route,
}

#[derive(Clone, Copy)]
enum Route {
    Direct(SiteId),
    /// By one loose variable that is a seed of both ends.
    Loose(ByDirection<Seed>),
    /// The two searches hold the halves, which join here.
    Through(Vertex),
    /// The reach index keeps no record.
    Indexed,
}

impl Solver {
    pub fn clear(&mut self) {
        self.seeds.forward.clear();
        self.seeds.backward.clear();
        self.direct = None;
    }

    /// Takes what one site says of the query's ends, in that site's numbers and units.
    #[inline]
    pub fn add_ends(
        &mut self,
        system: &System,
        site: SiteId,
        direct: Option<u64>,
        terms: ByDirection<impl Iterator<Item = Term>>,
    ) {
        let seed = |Term { variable, length }| Seed {
            site,
            variable,
            vertex: system.numbering.vertex(site, variable),
            length: system.rescale(site, length),
        };
        self.seeds.forward.extend(terms.forward.map(seed));
        self.seeds.backward.extend(terms.backward.map(seed));
        if let Some(length) = direct {
            let own = (system.rescale(site, length), site);
            self.direct = Some(self.direct.map_or(own, |best| best.min(own)));
        }
    }

    /// Looks for a walk within `bound`.
    pub fn solve(&mut self, system: &System, basis: Basis<'_>, bound: u64, want: Want) -> Solution {
        let simple = self
            .best_without_summaries(system)
            .filter(|proof| proof.length <= bound);
        if simple.is_some_and(|proof| want == Want::Any || proof.length == 0) {
            return Solution {
                proof: simple,
                gap: None,
            };
        }
        let mut meeting = Meeting::new(want, simple.map_or(bound + 1, |proof| proof.length));
        let mut gap = None;
        match (basis, &system.index) {
            (Basis::Replied(replied), _) => {
                gap = self.search_replied(system, replied, &mut meeting)
            }
            _ if self.seeds.forward.is_empty() || self.seeds.backward.is_empty() => {}
            (Basis::Whole(_), Index::Reach(index)) => {
                let ends = self
                    .seeds
                    .as_ref()
                    .map(|seeds| starts(seeds).map(|(vertex, _)| vertex));
                let proof = Proof {
                    length: 0,
                    route: Route::Indexed,
                };
                return Solution {
                    proof: index.reaches(ends, &mut self.reach).then_some(proof),
                    gap: None,
                };
            }
            (Basis::Whole(steering), Index::Distance(index)) => {
                self.search_distance(system, index, steering, &mut meeting)
            }
        }
        let proof = meeting.at.map(|at| Proof {
            length: meeting.below,
            route: Route::Through(at),
        });
        Solution {
            proof: proof.or(simple),
            gap,
        }
    }

    /// The best of the walks that no search of the system would find.
    fn best_without_summaries(&self, system: &System) -> Option<Proof> {
        let mut best = self.direct.map(|(length, site)| Proof {
            length,
            route: Route::Direct(site),
        });
        let loose = |direction: Direction| {
            self.seeds[direction]
                .iter()
                .filter(|seed| seed.vertex.is_none())
        };
        if loose(Direction::Forward).next().is_none() {
            return best;
        }
        let mut lasts: Vec<_> = loose(Direction::Backward)
            .map(|&seed| (seed.joined(system), seed))
            .collect();
        lasts.sort_unstable_by_key(|&(variable, seed)| (variable, seed.length));
        for &first in loose(Direction::Forward) {
            let variable = first.joined(system);
            let nearest = lasts.partition_point(|&(other, _)| other < variable);
            if let Some(&(other, last)) = lasts.get(nearest)
                && other == variable
            {
                let length = add(first.length, last.length);
                if best.is_none_or(|best| length < best.length) {
                    best = Some(Proof {
                        length,
                        route: Route::Loose(ByDirection::new(first, last)),
                    });
                }
            }
        }
        best
    }

    fn begin_searches(&mut self, system: &System, meeting: &mut Meeting) {
        self.searches.begin(system.graph.vertex_count());
        for (vertex, length) in starts(&self.seeds.backward) {
            self.searches.backward.start_at(vertex, length);
        }
        for (vertex, length) in starts(&self.seeds.forward) {
            self.searches.forward.start_at(vertex, length);
            meeting.consider(vertex, length, &self.searches.backward);
        }
    }
}
