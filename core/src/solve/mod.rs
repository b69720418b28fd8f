//! Solves the sites' equations together. Knows equations, and nothing of requests or caches.
//!
//! `join` matches boundaries by name, `regular` numbers the variables and `system` links the
//! summaries into one graph. Then each query is a search from its sources to its targets, by
//! `reach` or `distance` when every site has replied and by `partial` when not.

mod distance;
mod join;
mod landmarks;
mod partial;
mod reach;
mod regular;
mod system;

use alloc::vec::Vec;

use crate::{
    SiteId,
    digraph::{Meeting, NONE, Search},
    length::add,
    plan::Plan,
    wire::Term,
};
pub(crate) use join::{Join, Owner};
pub(crate) use landmarks::Landmarks;
pub(crate) use partial::Gap;
use reach::ReachScratch;
pub(crate) use regular::Variable;
use system::Index;
pub(crate) use system::System;

/// One query's ends, and working memory that is kept between queries.
#[derive(Default)]
pub(crate) struct Solver {
    sources: Vec<Seed>,
    targets: Vec<Seed>,
    direct: Option<(u64, SiteId)>,
    ahead: Search,
    behind: Search,
    reach: ReachScratch,
}

/// A variable that the source reaches first, or that reaches the target last.
#[derive(Clone, Copy)]
pub(crate) struct Seed {
    site: SiteId,
    local: u32,
    /// [`NONE`] if no equation mentions it.
    vertex: u32,
    length: u64,
}

impl Seed {
    fn variable(&self, system: &System) -> Option<Variable> {
        system.numbering.translate(self.site, self.local).ok()
    }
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
    /// By one variable that is both a source and a target.
    Shared(Seed, Seed),
    /// The two searches hold the halves.
    Through(u32),
    /// The reach index keeps no record.
    Indexed,
}

/// One term of a proof, in its site's own numbers. `None` is the source or the target.
#[derive(Clone, Copy)]
pub(crate) struct Leg {
    pub site: SiteId,
    pub from: Option<u32>,
    pub to: Option<u32>,
    pub length: u64,
}

impl Solver {
    pub fn clear(&mut self) {
        self.sources.clear();
        self.targets.clear();
        self.direct = None;
    }

    pub fn add_ends(
        &mut self,
        system: &System,
        site: SiteId,
        direct: Option<u64>,
        first: impl Iterator<Item = Term>,
        last: impl Iterator<Item = Term>,
    ) {
        let seed = |(local, length): Term| Seed {
            site,
            local,
            vertex: system.numbering.vertex(site, local),
            length: system.rescale(site, length),
        };
        self.sources.extend(first.map(seed));
        self.targets.extend(last.map(seed));
        self.direct = direct
            .map(|length| (system.rescale(site, length), site))
            .into_iter()
            .chain(self.direct)
            .min();
    }

    /// Looks for a walk within `bound`: any one if `any`, and otherwise a shortest. With `replied`
    /// it uses those sites only, and also returns the nearest gap.
    pub fn solve(
        &mut self,
        system: &System,
        landmarks: Option<&Landmarks>,
        plan: &Plan,
        bound: u64,
        any: bool,
        replied: Option<&[bool]>,
    ) -> (Option<Proof>, Option<Gap>) {
        let shortcut = self.shortcut(system).filter(|proof| proof.length <= bound);
        if shortcut.is_some_and(|proof| any || proof.length == 0) {
            return (shortcut, None);
        }
        let mut meeting = Meeting {
            below: shortcut.map_or(bound + 1, |proof| proof.length),
            at: None,
            any,
            least_arc: 0,
        };
        let mut gap = None;
        match (&system.index, replied) {
            (_, Some(replied)) => gap = self.search_known(system, plan, replied, &mut meeting),
            _ if self.sources.is_empty() || self.targets.is_empty() => {}
            (Index::Reach(index), None) => {
                let ends = [&self.sources, &self.targets].map(|seeds| {
                    seeds
                        .iter()
                        .map(|seed| seed.vertex)
                        .filter(|&vertex| vertex != NONE)
                });
                return (
                    index.reaches(ends, &mut self.reach).then_some(Proof {
                        length: 0,
                        route: Route::Indexed,
                    }),
                    None,
                );
            }
            (Index::Distance(index), None) => self.shortest(system, index, landmarks, &mut meeting),
        }
        (
            meeting
                .at
                .map(|at| Proof {
                    length: meeting.below,
                    route: Route::Through(at),
                })
                .or(shortcut),
            gap,
        )
    }

    /// The best walk that uses no summary.
    fn shortcut(&mut self, system: &System) -> Option<Proof> {
        let mut best = self.direct.map(|(length, site)| Proof {
            length,
            route: Route::Direct(site),
        });
        let is_loose = |seed: &&Seed| seed.vertex == NONE;
        if self.sources.iter().any(|seed| is_loose(&seed)) {
            let mut targets: Vec<_> = self
                .targets
                .iter()
                .filter(is_loose)
                .map(|seed| (seed.variable(system), *seed))
                .collect();
            targets.sort_unstable_by_key(|(variable, seed)| (*variable, seed.length));
            for source in self.sources.iter().filter(is_loose) {
                let variable = source.variable(system);
                let target = targets
                    .get(targets.partition_point(|target| target.0 < variable))
                    .filter(|target| target.0 == variable);
                let proof = target.map(|&(_, target)| Proof {
                    length: add(source.length, target.length),
                    route: Route::Shared(*source, target),
                });
                best = best
                    .into_iter()
                    .chain(proof)
                    .min_by_key(|proof| proof.length);
            }
        }
        best
    }

    fn begin_searches(&mut self, system: &System, meeting: &mut Meeting) {
        self.ahead.begin(system.forward.vertices());
        self.behind.begin(system.forward.vertices());
        for seed in self.targets.iter().filter(|seed| seed.vertex != NONE) {
            self.behind.offer(seed.vertex, seed.length, NONE);
        }
        for seed in self.sources.iter().filter(|seed| seed.vertex != NONE) {
            self.ahead.offer(seed.vertex, seed.length, NONE);
            meeting.consider(seed.vertex, seed.length, &self.behind);
        }
    }

    /// The terms behind the proof that [`Self::solve`] last returned, in order.
    pub fn legs(
        &self,
        system: &System,
        proof: Proof,
        replied: impl Fn(SiteId) -> bool,
    ) -> Vec<Leg> {
        let first = |seed: Seed| Leg {
            site: seed.site,
            from: None,
            to: Some(seed.local),
            length: seed.length,
        };
        let last = |seed: Seed| Leg {
            site: seed.site,
            from: Some(seed.local),
            to: None,
            length: seed.length,
        };
        let at = match proof.route {
            Route::Direct(site) => {
                return alloc::vec![Leg {
                    site,
                    from: None,
                    to: None,
                    length: proof.length
                }];
            }
            Route::Shared(source, target) => return alloc::vec![first(source), last(target)],
            Route::Indexed => return Vec::new(),
            Route::Through(at) => at,
        };
        let mut chain: Vec<u32> = self.ahead.trail(at).collect();
        chain.reverse();
        chain.extend(self.behind.trail(at).skip(1));
        let seed = |seeds: &[Seed], vertex| {
            seeds
                .iter()
                .copied()
                .filter(|seed| seed.vertex == vertex)
                .min_by_key(|seed| seed.length)
        };
        let middle = chain.windows(2).filter_map(|pair| {
            let arcs = system
                .arcs(pair[0])
                .filter(|arc| arc.0 == pair[1] && replied(arc.2));
            let (_, length, site) = arcs.min_by_key(|arc| arc.1)?;
            let [from, to] =
                [pair[0], pair[1]].map(|vertex| Some(system.numbering.local(site, vertex)));
            Some(Leg {
                site,
                from,
                to,
                length,
            })
        });
        let (source, target) = (
            seed(&self.sources, chain[0]),
            seed(&self.targets, chain[chain.len() - 1]),
        );
        source
            .map(first)
            .into_iter()
            .chain(middle)
            .chain(target.map(last))
            .collect()
    }
}
