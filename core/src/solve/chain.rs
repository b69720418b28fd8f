//! Reads back the terms that a proof is made of.

use alloc::{vec, vec::Vec};

use super::{Proof, Route, Seed, Solver, System};
use crate::{
    base::{IdVec, Vertex},
    protocol::SiteId,
    query::VariableId,
};

/// One term of a proof, in its site's own numbers. `None` is the source or the target.
#[derive(Clone, Copy)]
pub(crate) struct Leg {
    pub site: SiteId,
    pub from: Option<VariableId>,
    pub to: Option<VariableId>,
    pub length: u64,
}

impl Leg {
    fn first(seed: Seed) -> Self {
        Self {
            site: seed.site,
            from: None,
            to: Some(seed.variable),
            length: seed.length,
        }
    }

    fn last(seed: Seed) -> Self {
        Self {
            site: seed.site,
            from: Some(seed.variable),
            to: None,
            length: seed.length,
        }
    }
}

impl Solver {
    /// The terms behind the proof that [`Self::solve`] last returned, in order.
    pub fn legs(&self, system: &System, proof: Proof, replied: &IdVec<SiteId, bool>) -> Vec<Leg> {
        match proof.route {
            Route::Direct(site) => vec![Leg {
                site,
                from: None,
                to: None,
                length: proof.length,
            }],
            Route::Loose(seeds) => vec![Leg::first(seeds.forward), Leg::last(seeds.backward)],
            Route::Through(at) => self.legs_of(system, &self.searches.way_through(at), replied),
            Route::Indexed => Vec::new(),
        }
    }

    /// Several sites may give the same term. The search went by the shortest.
    fn legs_of(&self, system: &System, way: &[Vertex], replied: &IdVec<SiteId, bool>) -> Vec<Leg> {
        let seed_at = |seeds: &[Seed], vertex: Option<&Vertex>| {
            let there = seeds.iter().filter(|seed| seed.vertex.as_ref() == vertex);
            there.copied().min_by_key(|seed| seed.length)
        };
        let mut legs = Vec::with_capacity(way.len() + 1);
        legs.extend(seed_at(&self.seeds.forward, way.first()).map(Leg::first));
        for &[tail, head] in way.array_windows() {
            let arcs = system
                .arcs(tail, replied)
                .filter(|(arc, _)| arc.head == head);
            if let Some((arc, site)) = arcs.min_by_key(|(arc, _)| arc.length) {
                legs.push(Leg {
                    site,
                    from: Some(system.numbering.at_site(site, tail)),
                    to: Some(system.numbering.at_site(site, head)),
                    length: arc.length,
                });
            }
        }
        legs.extend(seed_at(&self.seeds.backward, way.last()).map(Leg::last));
        debug_assert_eq!(legs.len(), way.len() + 1);
        legs
    }
}
