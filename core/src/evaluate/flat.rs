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
    let mut out = Output {
        bytes,
        rows,
        terms: 0,
        budget,
    };
    let mut finder = RowFinder::new(&core.graph, &core.exits);
    let mut row = Vec::new();

    // Giving up on an estimate is safe: the reduced form is then smaller than a few rows times the
    // number of rows, and so within the paper's bound itself.
    let (count, size) = (core.entries.len(), core.graph.vertices());
    let (mut sample, mut rows, mut tried) = (Vec::new(), out.rows.clone(), 0);
    for &entry in core.entries.iter().step_by(count.div_ceil(SAMPLE).max(1)) {
        // With few rows, the sample need only show whether searches are long.
        if count <= 8 * SAMPLE && finder.work > size {
            break;
        }
        finder.row(entry, &mut row, meter)?;
        rows.put(&mut sample, tried as u32, &row);
        tried += 1;
        if (sample.len() / SAMPLE).saturating_mul(count) / 2 > budget.bytes {
            return Ok(None);
        }
    }

    let boolean = !steps.plan.is_measured();
    let searches_are_long = finder.work / tried.max(1) * if boolean { 64 } else { 16 } > size;
    if core.exits.len() * if searches_are_long { 64 } else { 2 } < count {
        let most = budget.terms.min(budget.bytes.saturating_mul(8));
        let Some(terms) = distance::terms_from_exits(core, most, meter)? else {
            return Ok(None);
        };
        _ = terms.chunk_by(|a, b| a.0 == b.0).all(|terms| {
            row.clear();
            row.extend(terms.iter().map(|term| term.1));
            out.put(terms[0].0, &row)
        });
    } else if searches_are_long && boolean {
        by_blocks(core, &mut out, meter)?;
    } else {
        let put = |variable, row: &[Term]| out.put(variable, row);
        let done = if searches_are_long && count >= 8 {
            distance::flat_rows(core, meter, put)?
        } else {
            0
        };
        for &entry in &core.entries[done..] {
            if !out.fits() {
                break;
            }
            finder.row(entry, &mut row, meter)?;
            out.put(entry.variable, &row);
        }
    }
    Ok(out.fits().then_some(out.bytes))
}

fn by_blocks(core: &Core, out: &mut Output, meter: &mut Meter<'_>) -> Result<(), Halt> {
    let (mut masks, mut rows) = (Vec::new(), vec![Vec::new(); 64]);
    for entries in core.entries.chunks(64) {
        rows.iter_mut().for_each(Vec::clear);
        reach::flat_rows(core, entries, &mut masks, &mut rows, meter)?;
        if !entries
            .iter()
            .zip(&rows)
            .all(|(entry, row)| out.put(entry.variable, row))
        {
            break;
        }
    }
    Ok(())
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
        self.fits()
    }

    fn fits(&self) -> bool {
        self.bytes.len() <= self.budget.bytes && self.terms <= self.budget.terms
    }
}
