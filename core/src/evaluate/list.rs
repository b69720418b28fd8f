//! Finds the nodes of one site that are the other ends of matching walks. Linear in the fragment.

use bitvec::{bitvec, vec::BitVec};

use super::{Evaluation, Scratch, steps::Direction};
use crate::{
    digraph::NONE,
    fragment::View,
    length::add,
    meter::{Halt, Meter},
    wire::{Listing, rows::Terms},
};

impl Evaluation {
    /// One bit for each node that the fragment knows.
    pub fn list(
        &self,
        view: View<'_>,
        listing: Listing<'_>,
        scratch: &mut Scratch,
        meter: &mut Meter<'_>,
    ) -> Result<BitVec, Halt> {
        let steps = self.steps(view);
        let bound = self.plan.decode_bound(listing.bound, view);
        let (graph, out, back) = match listing.backward {
            false => (&self.forward, Direction::Forward, Direction::Backward),
            true => (&self.backward, Direction::Backward, Direction::Forward),
        };
        let search = &mut scratch.ahead;
        let mut found = bitvec![0; view.node_count()];
        search.begin(self.vertices.len());
        for seed in Terms::new(listing.seeds.0, self.first_helper, self.plan.is_measured()) {
            let (variable, length) = seed?;
            if let Some(vertex) = self.vertex_of(steps, variable) {
                search.offer(vertex, length, NONE);
            }
        }
        if let Some(node) = view.find(listing.node.0) {
            self.space.attach(steps, node, out, |vertex, length| {
                _ = search.offer(self.place(vertex), length, NONE)
            });
            steps.short_walks(node, out, |end, length| {
                if length <= bound {
                    found.set(end as usize, true);
                }
            });
        }
        search.exhaust(graph, bound, meter, |_, _| {})?;

        for node in 0..view.node_count() as u32 {
            meter.tick(1)?;
            self.space.attach(steps, node, back, |vertex, rest| {
                if search
                    .length(self.place(vertex))
                    .is_some_and(|length| add(length, rest) <= bound)
                {
                    found.set(node as usize, true);
                }
            });
        }
        Ok(found)
    }
}
