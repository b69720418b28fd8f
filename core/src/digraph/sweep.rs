//! The distances from many starts at once.
//!
//! Each vertex has a cache line with a distance per start, and an arc relaxes the whole line in a
//! few vector instructions. A vertex is scanned again whenever its line improves. Where the starts
//! share their ways, as a site's ports do, that takes a few scans in place of one per start.

use alloc::{vec, vec::Vec};
use core::ops::Range;

use super::{Digraph, NONE, Search};
use crate::{
    meter::{Halt, Meter},
    table::heap_bytes,
};

/// A sweep of more vertices would take over 256 MiB.
const MAX_VERTICES: usize = 1 << 22;

/// Every vertex's distance from each of up to 64 starts, in the narrowest numbers that hold them.
pub(crate) enum Sweep {
    Bytes(Vec<Line<u8, 64>>),
    Shorts(Vec<Line<u16, 32>>),
    Words(Vec<Line<u32, 16>>),
}

/// The greatest number stands for "unreachable".
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct Line<T, const N: usize>([T; N]);

pub(crate) trait Cell: Copy + Ord + Into<u64> + TryFrom<u64> + Default {
    const FAR: Self;
    fn plus(self, other: Self) -> Self;
}

macro_rules! cells {
    ($($number:ty),*) => {$(
        impl Cell for $number {
            const FAR: Self = Self::MAX;

            #[inline]
            fn plus(self, other: Self) -> Self {
                self.saturating_add(other)
            }
        }
    )*};
}

cells!(u8, u16, u32);

impl Sweep {
    /// Calls `each` with one stretch of `starts` after another and its sweep, while it returns
    /// true. Returns how many starts it got through: it stops where a sweep does not pay, or
    /// distances are too long for one.
    pub fn in_stretches(
        graph: &Digraph,
        starts: &[u32],
        meter: &mut Meter<'_>,
        mut each: impl FnMut(Range<usize>, Self) -> bool,
    ) -> Result<usize, Halt> {
        let (mut done, mut width, mut search) = (0, 64, Search::default());
        while done < starts.len() && width >= 16 && graph.vertices() <= MAX_VERTICES {
            let stretch = done..starts.len().min(done + width);
            let starts = &starts[stretch.clone()];
            let (mut order, mut farthest) = (Vec::new(), 0);
            search.begin(graph.vertices());
            starts
                .iter()
                .for_each(|&start| _ = search.offer(start, 0, NONE));
            search.exhaust(graph, u64::MAX, meter, |vertex, length| {
                order.push(vertex);
                farthest = length;
            })?;
            let sweep = match width {
                64 if farthest < u8::MAX.into() => {
                    relax(graph, starts, &order, meter)?.map(Self::Bytes)
                }
                32 if farthest < u16::MAX.into() => {
                    relax(graph, starts, &order, meter)?.map(Self::Shorts)
                }
                16 => relax(graph, starts, &order, meter)?.map(Self::Words),
                _ => None,
            };
            let Some(sweep) = sweep else {
                width /= 2;
                continue;
            };
            done = stretch.end;
            if !each(stretch, sweep) {
                break;
            }
        }
        Ok(done)
    }

    /// Calls `each` with the place of every start that reaches `vertex`, and the distance.
    #[inline]
    pub fn distances(&self, vertex: u32, each: impl FnMut(usize, u64)) {
        match self {
            Self::Bytes(lines) => lines[vertex as usize].distances(each),
            Self::Shorts(lines) => lines[vertex as usize].distances(each),
            Self::Words(lines) => lines[vertex as usize].distances(each),
        }
    }

    pub fn heap_bytes(&self) -> usize {
        match self {
            Self::Bytes(lines) => heap_bytes(lines),
            Self::Shorts(lines) => heap_bytes(lines),
            Self::Words(lines) => heap_bytes(lines),
        }
    }
}

impl<T: Cell, const N: usize> Line<T, N> {
    #[inline]
    fn distances(&self, mut each: impl FnMut(usize, u64)) {
        let reached = self
            .0
            .iter()
            .enumerate()
            .filter(|(_, cell)| **cell != T::FAR);
        reached.for_each(|(start, &cell)| each(start, cell.into()));
    }

    #[inline]
    fn has_any_from(&self, ceiling: T) -> bool {
        self.0.iter().fold(false, |any, &cell| {
            any | (cell >= ceiling) & (cell != T::FAR)
        })
    }

    /// Says whether the way through `from` improved anything.
    #[inline]
    fn lower(&mut self, from: &Self, arc: T) -> bool {
        let mut improved = false;
        for (cell, from) in self.0.iter_mut().zip(&from.0) {
            let least = from.plus(arc).min(*cell);
            improved |= least != *cell;
            *cell = least;
        }
        improved
    }
}

/// `order` has the vertices that some start reaches, nearest first. `None` if a distance does not
/// fit, or if this proves to be more work than a search per start.
fn relax<T: Cell, const N: usize>(
    graph: &Digraph,
    starts: &[u32],
    order: &[u32],
    meter: &mut Meter<'_>,
) -> Result<Option<Vec<Line<T, N>>>, Halt> {
    // Below this, adding an arc cannot be mistaken for "unreachable".
    let Ok(ceiling) = T::try_from(T::FAR.into().saturating_sub(graph.longest_arc())) else {
        return Ok(None);
    };
    let (mut lines, mut ranks) = (
        vec![Line([T::FAR; N]); graph.vertices()],
        vec![0u32; graph.vertices()],
    );
    order
        .iter()
        .zip(0..)
        .for_each(|(&vertex, rank)| ranks[vertex as usize] = rank);
    // A bit for each rank whose line has improved since it was scanned.
    let mut stale = vec![0u64; order.len().div_ceil(64)];
    let mark = |stale: &mut [u64], vertex: u32| {
        stale[ranks[vertex as usize] as usize / 64] |= 1 << (ranks[vertex as usize] % 64)
    };
    for (place, &start) in starts.iter().enumerate() {
        lines[start as usize].0[place] = T::default();
        mark(&mut stale, start);
    }

    // Passes go out and back over the nearer vertices until those are settled. Only then are more
    // taken in, so that the starts' waves catch up with each other and travel on as one.
    let (step, mut scans_left) = (stale.len().div_ceil(16).max(64), 2 * N * order.len());
    for end in (step..stale.len()).step_by(step).chain([stale.len()]) {
        let mut outward = true;
        while stale[..end].iter().any(|&word| word != 0) {
            for word in (0..end).map(|word| if outward { word } else { end - 1 - word }) {
                while stale[word] != 0 {
                    let bit = if outward {
                        stale[word].trailing_zeros()
                    } else {
                        stale[word].ilog2()
                    };
                    stale[word] ^= 1 << bit;
                    let vertex = order[word * 64 + bit as usize];
                    let line = lines[vertex as usize];
                    if scans_left == 0 || line.has_any_from(ceiling) {
                        return Ok(None);
                    }
                    scans_left -= 1;
                    meter.tick(1 + graph.heads(vertex).len())?;
                    for (head, arc) in graph.arcs(vertex) {
                        if lines[head as usize].lower(&line, T::try_from(arc).unwrap_or(T::FAR)) {
                            mark(&mut stale, head);
                        }
                    }
                }
            }
            (outward, scans_left) = (!outward, scans_left.saturating_sub(end / 8));
        }
    }
    Ok(Some(lines))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_one_search_per_start_at_every_width() {
        let (mut random, mut search, mut widths) =
            (fastrand::Rng::with_seed(1), Search::default(), [0; 4]);
        for round in 0..120 {
            let (vertices, longest) = (
                random.u32(1..if round < 8 { 9000 } else { 300 }),
                1 << (round % 34),
            );
            let (mut graph, mut arcs) = (Digraph::new(1), Vec::new());
            for _ in 0..vertices {
                arcs.extend(
                    (0..random.u8(..4)).map(|_| (random.u32(..vertices), random.u64(0..=longest))),
                );
                graph.push_vertex(&mut arcs);
            }
            let starts: Vec<u32> = (0..random.u8(1..100))
                .map(|_| random.u32(..vertices))
                .collect();
            let mut found = vec![vec![None; vertices as usize]; starts.len()];
            let done =
                Sweep::in_stretches(&graph, &starts, &mut Meter::endless(), |stretch, sweep| {
                    widths[match sweep {
                        Sweep::Bytes(_) => 0,
                        Sweep::Shorts(_) => 1,
                        Sweep::Words(_) => 2,
                    }] += 1;
                    for vertex in 0..vertices {
                        sweep.distances(vertex, |at, length| {
                            found[stretch.start + at][vertex as usize] = Some(length)
                        });
                    }
                    true
                });
            let done = done.unwrap();
            widths[3] += usize::from(done < starts.len());
            for (&start, found) in starts.iter().zip(&found).take(done) {
                search.begin(graph.vertices());
                search.offer(start, 0, NONE);
                search
                    .exhaust(&graph, u64::MAX, &mut Meter::endless(), |_, _| {})
                    .unwrap();
                assert_eq!(
                    *found,
                    Vec::from_iter((0..vertices).map(|vertex| search.length(vertex)))
                );
            }
        }
        assert!(widths.iter().all(|&count| count > 5), "{widths:?}");
    }
}
