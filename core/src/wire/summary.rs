//! A site's equations among its boundary and helper variables, for one plan.
//!
//! Variable `b × states + s` is boundary node `b` in state `s`. The helpers come after those.

use alloc::vec::Vec;

use super::{DecodeError, Digest, Reader, Sink, put_varint, rows::Rows};
use crate::{
    Length, Limit, Limits,
    fragment::View,
    plan::{Measure, Plan},
};

/// A summary that has been checked. It stays encoded, which is several times smaller.
pub(crate) struct Summary {
    pub digest: Digest,
    pub bytes: Vec<u8>,
    pub boundary_nodes: u32,
    pub first_helper: u32,
    pub helpers: u32,
    /// The decimal places of the unit that this site's lengths count in.
    pub places: u8,
    pub terms: usize,
    unit: u64,
    labels_at: usize,
    rows_at: usize,
}

impl Summary {
    /// Writes what comes before the rows, and returns the writer for those.
    pub fn begin(out: &mut impl Sink, view: View<'_>, plan: &Plan, helpers: u32) -> Rows {
        put_varint(out, view.boundary_count() as u64);
        put_varint(out, helpers.into());
        out.put_byte(plan.places(view));
        let on_nodes = plan
            .via
            .labels()
            .map(|label| view.node_labels().search(label).is_ok());
        let on_edges = plan
            .edges
            .labels()
            .map(|label| view.edge_labels().search(label).is_ok());
        let mut present = on_nodes.chain(on_edges).peekable();
        while present.peek().is_some() {
            out.put_byte(
                (0..8)
                    .zip(present.by_ref())
                    .map(|(bit, present)| u8::from(present) << bit)
                    .sum(),
            );
        }
        Rows::new(plan.unit(), view.boundary_count() as u32 * plan.states)
    }

    pub fn decode(
        digest: Digest,
        bytes: Vec<u8>,
        plan: &Plan,
        limits: &Limits,
    ) -> Result<Self, DecodeError> {
        let mut reader = Reader::new(&bytes);
        let boundary_nodes = reader.below(u32::MAX.into())? as u32;
        let first_helper = plan.variables(boundary_nodes as usize, 0, limits)?;
        let helpers = reader.count()?;
        plan.variables(boundary_nodes as usize, helpers, limits)?;
        let places = reader.below(if plan.measure == Measure::Weight {
            u64::from(Length::PLACES) + 1
        } else {
            1
        })? as u8;
        let labels_at = bytes.len() - reader.rest().len();
        reader.bytes((plan.via.labels().len() + plan.edges.labels().len()).div_ceil(8))?;
        let rows_at = bytes.len() - reader.rest().len();

        let (helpers, unit, mut terms) = (helpers as u32, plan.unit(), 0usize);
        Rows::new(unit, first_helper).read(reader, first_helper + helpers, |_, _, _| {
            terms = terms.saturating_add(1)
        })?;
        limits.check(Limit::Terms, terms.saturating_add(helpers as usize))?;
        Ok(Self {
            digest,
            bytes,
            boundary_nodes,
            first_helper,
            helpers,
            places,
            terms,
            unit,
            labels_at,
            rows_at,
        })
    }

    pub fn variables(&self) -> u32 {
        self.first_helper + self.helpers
    }

    /// Whether the site has the plan's label of this number, counting node labels first.
    pub fn has_label(&self, label: usize) -> bool {
        self.bytes[self.labels_at + label / 8] >> (label % 8) & 1 != 0
    }

    pub fn each_term(&self, each: impl FnMut(u32, u32, u64)) {
        let rows = Rows::new(self.unit, self.first_helper);
        rows.read(
            Reader::new(&self.bytes[self.rows_at..]),
            self.variables(),
            each,
        )
        .expect("checked when decoded");
    }
}
