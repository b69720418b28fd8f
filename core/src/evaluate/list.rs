//! Finds the nodes of one site that are the other ends of matching walks. Linear in the fragment.

use super::{Evaluation, Scratch};
use crate::{
    base::{Halt, IdVec, Meter, length::add},
    fragment::{Node, View},
    protocol::{Listing, Terms},
};

impl Evaluation {
    /// For each node that the fragment knows, whether it is such an end.
    pub fn list(
        &self,
        view: View<'_>,
        listing: Listing<'_>,
        scratch: &mut Scratch,
        meter: &mut Meter<'_>,
    ) -> Result<IdVec<Node, bool>, Halt> {
        let steps = self.steps(view);
        let bound = self.plan.decode_bound(listing.bound, view);
        let direction = listing.direction();
        let mut found = IdVec::filled(false, view.node_count());

        let search = &mut scratch.searches.forward;
        search.begin(self.vertices.len());
        for seed in Terms::new(listing.seeds.0, self.first_helper.0, &self.plan) {
            let seed = seed?;
            if let Some(vertex) = self.vertex_of(steps, seed.variable) {
                search.start_at(vertex, seed.length);
            }
        }
        if let Some(node) = view.find(listing.node.0) {
            self.start_at(steps, node, direction, search);
            steps.short_walks(node, direction, |end, length| found[end] |= length <= bound);
        }
        search.exhaust(&self.graphs[direction], bound, meter, |_, _| {})?;

        // A node is an end if a walk that ends at it passes a vertex that was reached.
        for node in view.nodes() {
            meter.tick(1)?;
            self.space
                .attach(steps, node, direction.opposite(), |vertex, rest| {
                    if let Some(length) = search.length(self.in_graph(vertex)) {
                        found[node] |= add(length, rest) <= bound;
                    }
                });
        }
        Ok(found)
    }
}
