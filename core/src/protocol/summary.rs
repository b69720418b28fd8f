//! A site's equations among its boundary and helper variables, for one plan.

use alloc::vec::Vec;

use super::{Digest, Digested, Rows, Term};
use crate::{
    base::{DecodeError, Length, Limit, Limits, Reader, Sink},
    fragment::View,
    query::{Measure, Plan, VariableId},
};

const BYTE_BITS: usize = u8::BITS as usize;

/// A summary that has been checked. It stays encoded, which is several times smaller.
pub(crate) struct Summary {
    pub digest: Digest,
    pub bytes: Vec<u8>,
    pub boundary_nodes: u32,
    pub helpers: u32,
    /// The decimal places of the unit that this site's lengths count in.
    pub places: u8,
    pub terms: usize,
    first_helper: VariableId,
    unit: u64,
    labels_at: usize,
    rows_at: usize,
}

impl Summary {
    /// Writes what comes before the rows, and returns the writer for those.
    pub fn begin(out: &mut impl Sink, view: View<'_>, plan: &Plan, helpers: u32) -> Rows {
        out.put_varint(view.boundary_count() as u64);
        out.put_varint(helpers.into());
        out.put_byte(plan.places(view));

        // A bit for each of the plan's labels, which says whether this site has it.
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
            let mut byte = 0;
            for (bit, is_present) in present.by_ref().take(BYTE_BITS).enumerate() {
                byte |= u8::from(is_present) << bit;
            }
            out.put_byte(byte);
        }
        Rows::new(
            plan.unit(),
            VariableId(view.boundary_count() as u32 * plan.state_count()),
        )
    }

    pub fn decode(
        Digested { digest, bytes }: Digested,
        plan: &Plan,
        limits: &Limits,
    ) -> Result<Self, DecodeError> {
        let mut reader = Reader::new(&bytes);
        let boundary_nodes = reader.below(u32::MAX.into())? as usize;
        let first_helper = VariableId(plan.variable_count(boundary_nodes, 0, limits)?);
        let helpers = reader.count()?;
        let variable_count = plan.variable_count(boundary_nodes, helpers, limits)?;
        let most_places = if plan.measure == Measure::Weight {
            Length::PLACES
        } else {
            0
        };
        let places = reader.below(u64::from(most_places) + 1)? as u8;
        let labels_at = reader.offset();
        let labels = plan.via.labels().len() + plan.edges.labels().len();
        reader.bytes(labels.div_ceil(BYTE_BITS))?;
        let rows_at = reader.offset();

        let unit = plan.unit();
        let mut terms = 0usize;
        Rows::new(unit, first_helper).read(reader, variable_count, |_, _| {
            terms = terms.saturating_add(1)
        })?;
        limits.check(Limit::Terms, terms.saturating_add(helpers))?;
        Ok(Self {
            digest,
            bytes,
            boundary_nodes: boundary_nodes as u32,
            helpers: helpers as u32,
            places,
            terms,
            first_helper,
            unit,
            labels_at,
            rows_at,
        })
    }

    pub fn variable_count(&self) -> u32 {
        self.first_helper.0 + self.helpers
    }

    /// Whether the site has the plan's label of this number, counting node labels first.
    pub fn has_label(&self, label: usize) -> bool {
        self.bytes[self.labels_at + label / BYTE_BITS] >> (label % BYTE_BITS) & 1 != 0
    }

    /// Calls `each` with every term, and the left side of its equation.
    pub fn each_term(&self, each: impl FnMut(VariableId, Term)) {
        let reader = Reader::new(&self.bytes[self.rows_at..]);
        Rows::new(self.unit, self.first_helper)
            .read(reader, self.variable_count(), each)
            .expect("checked when decoded");
    }
}
