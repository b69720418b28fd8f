//! The flat form, which is the paper's: for each entry, every exit that it reaches.
//!
//! It has at most |I||O| terms whatever the interior, but can be far larger than the fragment. So
//! it is made under a budget, the size of the reduced form, and given up once it outgrows that.

use alloc::{vec, vec::Vec};

use super::{
    distance::{self, RowFinder},
    reach,
    reduce::Core,
    steps::Steps,
};
use crate::{
    meter::{Halt, Meter},
    wire::{Term, rows::Rows, summary::Summary},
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
    core: &Core,
    steps: Steps<'_>,
    budget: Budget,
    meter: &mut Meter<'_>,
) -> Result<Option<Vec<u8>>, Halt> {
    let mut bytes = Vec::new();
    let rows = Summary::begin(&mut bytes, steps.view, steps.plan, 0);
    let mut out = Output { bytes, rows, terms: 0, budget };
    let mut finder = RowFinder::new(&core.graph, &core.exits);
    let mut row = Vec::new();

    // Giving up on an estimate is safe: the reduced form is then smaller than a few rows times the
    // number of rows, and so within the paper's bound itself.
    if core.entries.len() > SAMPLE {
        let (mut sample, mut rows) = (Vec::new(), out.rows.clone());
        for (index, &entry) in
            core.entries.iter().step_by(core.entries.len() / SAMPLE).take(SAMPLE).enumerate()
        {
            finder.row(entry, &mut row, meter)?;
            rows.put(&mut sample, index as u32, &row);
            if (sample.len() / SAMPLE).saturating_mul(core.entries.len()) / 2 > budget.bytes {
                return Ok(None);
            }
        }
    }

    let (boolean, size) = (!steps.plan.is_measured(), core.graph.vertices());
    let searches_are_long = finder.work / SAMPLE * 64 > size;
    let fits = if core.exits.len() * if boolean { 64 } else { 2 } < core.entries.len() {
        let most = budget.terms.min(budget.bytes.saturating_mul(8));
        distance::terms_from_exits(core, most, meter)?.is_some_and(|terms| {
            terms.chunk_by(|a, b| a.0 == b.0).all(|terms| {
                row.clear();
                row.extend(terms.iter().map(|term| term.1));
                out.put(terms[0].0, &row)
            })
        })
    } else if boolean && searches_are_long {
        by_blocks(core, &mut out, meter)?
    } else {
        by_rows(core, &mut finder, &mut out, meter)?
    };
    Ok((fits && out.bytes.len() <= budget.bytes).then_some(out.bytes))
}

fn by_rows(
    core: &Core,
    finder: &mut RowFinder<'_>,
    out: &mut Output,
    meter: &mut Meter<'_>,
) -> Result<bool, Halt> {
    let mut row = Vec::new();
    for &entry in &core.entries {
        finder.row(entry, &mut row, meter)?;
        if !out.put(entry.variable, &row) {
            return Ok(false);
        }
    }
    Ok(true)
}

fn by_blocks(core: &Core, out: &mut Output, meter: &mut Meter<'_>) -> Result<bool, Halt> {
    let (mut masks, mut rows) = (Vec::new(), vec![Vec::new(); 64]);
    for entries in core.entries.chunks(64) {
        rows.iter_mut().for_each(Vec::clear);
        reach::flat_rows(core, entries, &mut masks, &mut rows, meter)?;
        if !entries.iter().zip(&rows).all(|(entry, row)| out.put(entry.variable, row)) {
            return Ok(false);
        }
    }
    Ok(true)
}

struct Output {
    bytes: Vec<u8>,
    rows: Rows,
    terms: usize,
    budget: Budget,
}

impl Output {
    /// Adds a row, and says whether the budget still holds.
    fn put(&mut self, variable: u32, terms: &[Term]) -> bool {
        self.rows.put(&mut self.bytes, variable, terms);
        self.terms += terms.len();
        self.bytes.len() <= self.budget.bytes && self.terms <= self.budget.terms
    }
}
