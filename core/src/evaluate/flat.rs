//! The flat form, which is the paper's: for each entry, every exit that it reaches.
//!
//! It has at most |I||O| terms whatever the interior, but can be far larger than the fragment. So
//! it is made under a budget, the size of the reduced form, and given up once it outgrows that.

use alloc::vec::Vec;
use core::ops::ControlFlow;

use super::{
    Steps,
    distance::{self, RowFinder},
    reach,
    reduce::Reduced,
};
use crate::{
    base::{Halt, Id, Meter, Sweep},
    protocol::{Rows, Summary, Term},
    query::VariableId,
};

/// Rows tried before the rest are begun.
const SAMPLE: usize = 32;

/// How much the flat form may take.
#[derive(Clone, Copy)]
pub(super) struct Budget {
    pub bytes: usize,
    pub terms: usize,
}

/// The encoded summary, or `None` if it is over the budget.
pub(super) fn encode(
    reduced: &Reduced,
    steps: Steps<'_>,
    budget: Budget,
    meter: &mut Meter<'_>,
) -> Result<Option<Vec<u8>>, Halt> {
    /// Fewer entries than this leave too much of a sweep empty.
    const FEWEST_TO_SWEEP: usize = Sweep::FEWEST_STARTS / 2;

    let mut bytes = Vec::new();
    let rows = Summary::begin(&mut bytes, steps.view, steps.plan, 0);
    let mut out = Output {
        bytes,
        rows,
        terms: 0,
        budget,
    };
    let mut finder = RowFinder::new(&reduced.graph, &reduced.exits);
    let Some(work_per_row) = sample(reduced, &mut finder, &out, meter)? else {
        return Ok(None);
    };

    // One pass over the whole graph gives many rows. That pays if so many searches cover it anyway.
    let is_boolean = !steps.plan.is_measured();
    let rows_per_pass = if is_boolean {
        reach::ROWS_PER_PASS
    } else {
        Sweep::FEWEST_STARTS
    };
    let passes_pay = work_per_row * rows_per_pass > reduced.graph.vertex_count();
    // Searching back from the exits must gain enough to pay for sorting the terms, or to beat passes.
    let entries_per_exit = if passes_pay { reach::ROWS_PER_PASS } else { 2 };

    let entries = &reduced.entries;
    if reduced.exits.len() * entries_per_exit < entries.len() {
        return from_exits(reduced, out, meter);
    }
    let done = if passes_pay && is_boolean {
        reach::flat_rows(reduced, meter, |left, row| out.put(left, row))?;
        entries.len()
    } else if passes_pay && entries.len() >= FEWEST_TO_SWEEP {
        distance::flat_rows(reduced, meter, |left, row| out.put(left, row))?
    } else {
        0
    };
    let mut row = Vec::new();
    for &entry in &entries[done..] {
        if !out.fits() {
            break;
        }
        finder.find(entry, &mut row, meter)?;
        _ = out.put(entry.variable, &row);
    }
    Ok(out.finish())
}

/// Tries some rows, and returns the vertices that a search for one settles. `None` if they put the
/// whole at over twice the budget.
///
/// Giving up on an estimate is safe: the reduced form is then smaller than a few rows times the
/// number of rows, and so within the paper's bound itself.
fn sample(
    reduced: &Reduced,
    finder: &mut RowFinder<'_>,
    out: &Output,
    meter: &mut Meter<'_>,
) -> Result<Option<usize>, Halt> {
    let count = reduced.entries.len();
    // With few rows a whole sample is too much of the work, and need only show that searches are long.
    let has_few_rows = count <= 8 * SAMPLE;
    let mut rows = out.rows.clone();
    let mut bytes = Vec::new();
    let mut row = Vec::new();
    let mut tried = 0;
    for &entry in reduced
        .entries
        .iter()
        .step_by(count.div_ceil(SAMPLE).max(1))
    {
        if has_few_rows && finder.work > reduced.graph.vertex_count() {
            break;
        }
        finder.find(entry, &mut row, meter)?;
        rows.put(&mut bytes, VariableId::new(tried), &row);
        tried += 1;
        let estimate = (bytes.len() / SAMPLE).saturating_mul(count);
        if estimate / 2 > out.budget.bytes {
            return Ok(None);
        }
    }
    Ok(Some(finder.work / tried.max(1)))
}

/// Takes a search for each exit, not for each entry.
fn from_exits(
    reduced: &Reduced,
    mut out: Output,
    meter: &mut Meter<'_>,
) -> Result<Option<Vec<u8>>, Halt> {
    // A term takes a bit at least.
    let most = out
        .budget
        .terms
        .min(out.budget.bytes.saturating_mul(u8::BITS as usize));
    let reversed = reduced.graph.reversed();
    let mut finder = RowFinder::new(&reversed, &reduced.entries);
    let mut found = Vec::new();
    let mut terms = Vec::new();
    for &exit in &reduced.exits {
        finder.find(exit, &mut found, meter)?;
        for entry in &found {
            terms.push((
                entry.variable,
                Term {
                    variable: exit.variable,
                    length: entry.length,
                },
            ));
        }
        if terms.len() > most {
            return Ok(None);
        }
    }
    terms.sort_unstable();

    let mut row = Vec::new();
    for equation in terms.chunk_by(|(a, _), (b, _)| a == b) {
        let (left, _) = equation[0];
        row.clear();
        row.extend(equation.iter().map(|&(_, term)| term));
        if out.put(left, &row).is_break() {
            break;
        }
    }
    Ok(out.finish())
}

struct Output {
    bytes: Vec<u8>,
    rows: Rows,
    terms: usize,
    budget: Budget,
}

impl Output {
    /// Adds a row, and breaks if that goes over the budget.
    fn put(&mut self, left: VariableId, terms: &[Term]) -> ControlFlow<()> {
        self.rows.put(&mut self.bytes, left, terms);
        self.terms += terms.len();
        if self.fits() {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    }

    fn fits(&self) -> bool {
        self.bytes.len() <= self.budget.bytes && self.terms <= self.budget.terms
    }

    fn finish(self) -> Option<Vec<u8>> {
        self.fits().then_some(self.bytes)
    }
}
