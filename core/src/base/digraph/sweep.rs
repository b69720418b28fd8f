//! The distances from many starts at once.
//!
//! Each vertex has a *block* of 64 bytes with a distance per start, and an arc relaxes the whole
//! block in a few vector instructions. A vertex is scanned again whenever its block improves. Where
//! the starts share their ways, as a site's ports do, that takes a few scans for all of them.

use alloc::{vec, vec::Vec};
use core::ops::{ControlFlow, Range};

use super::{Digraph, Search, Vertex};
use crate::base::{Halt, IdVec, Meter};

/// A sweep of more vertices would take over 256 MiB.
const MAX_VERTICES: usize = 1 << 22;

/// Every vertex's distance from each of some starts, in the narrowest numbers that hold them.
pub(crate) enum Sweep {
    Bytes(IdVec<Vertex, Block<u8, 64>>),
    Shorts(IdVec<Vertex, Block<u16, 32>>),
    Words(IdVec<Vertex, Block<u32, 16>>),
}

impl Sweep {
    /// What a sweep takes for each vertex.
    pub const BLOCK_BYTES: usize = 64;
    /// How many starts it takes at once if all distances fit in a byte, and if they need four.
    pub const MOST_STARTS: usize = 64;
    pub const FEWEST_STARTS: usize = 16;

    /// Calls `each` with one stretch of `starts` after another and its sweep, until it breaks.
    /// Returns how many starts it got through: it stops where a sweep does not pay, or distances
    /// are too long for one.
    pub fn in_stretches(
        graph: &Digraph,
        starts: &[Vertex],
        meter: &mut Meter<'_>,
        mut each: impl FnMut(Range<usize>, Self) -> ControlFlow<()>,
    ) -> Result<usize, Halt> {
        if graph.vertex_count() > MAX_VERTICES {
            return Ok(0);
        }
        let mut search = Search::default();
        let mut width = Self::MOST_STARTS;
        let mut done = 0;
        while done < starts.len() && width >= Self::FEWEST_STARTS {
            let stretch = done..starts.len().min(done + width);
            match Self::new(graph, &starts[stretch.clone()], width, &mut search, meter)? {
                Some(sweep) => {
                    done = stretch.end;
                    if each(stretch, sweep).is_break() {
                        break;
                    }
                }
                // Half as many starts leave twice the room for each distance.
                None => width /= 2,
            }
        }
        Ok(done)
    }

    fn new(
        graph: &Digraph,
        starts: &[Vertex],
        width: usize,
        search: &mut Search,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Self>, Halt> {
        search.begin(graph.vertex_count());
        for &start in starts {
            search.start_at(start, 0);
        }
        let mut order = Vec::new();
        let mut farthest = 0;
        search.exhaust(graph, u64::MAX, meter, |vertex, length| {
            order.push(vertex);
            farthest = length;
        })?;
        Ok(match width {
            Self::MOST_STARTS if farthest < u8::MAX.into() => {
                relax(graph, starts, &order, meter)?.map(Self::Bytes)
            }
            Self::MOST_STARTS => None,
            Self::FEWEST_STARTS => relax(graph, starts, &order, meter)?.map(Self::Words),
            _ if farthest < u16::MAX.into() => {
                relax(graph, starts, &order, meter)?.map(Self::Shorts)
            }
            _ => None,
        })
    }

    /// Calls `each` with the index of every start that reaches `vertex`, and the distance.
    #[inline]
    pub fn distances(&self, vertex: Vertex, each: impl FnMut(usize, u64)) {
        match self {
            Self::Bytes(blocks) => blocks[vertex].distances(each),
            Self::Shorts(blocks) => blocks[vertex].distances(each),
            Self::Words(blocks) => blocks[vertex].distances(each),
        }
    }

    pub fn heap_bytes(&self) -> usize {
        match self {
            Self::Bytes(blocks) => blocks.heap_bytes(),
            Self::Shorts(blocks) => blocks.heap_bytes(),
            Self::Words(blocks) => blocks.heap_bytes(),
        }
    }
}

/// `order` has the vertices that some start reaches, nearest first. `None` if a distance does not
/// fit, or if this proves to be more work than a search per start.
fn relax<T: Cell, const N: usize>(
    graph: &Digraph,
    starts: &[Vertex],
    order: &[Vertex],
    meter: &mut Meter<'_>,
) -> Result<Option<IdVec<Vertex, Block<T, N>>>, Halt> {
    /// The vertices are taken in over about this many rounds, and at least so many words at a time.
    const ROUNDS: usize = 16;
    const LEAST_WORDS: usize = 64;
    /// Looking through this many words of the agenda costs about as much as scanning a vertex.
    const WORDS_PER_SCAN: usize = 8;

    // Below this, adding an arc cannot be mistaken for "unreachable".
    let Ok(ceiling) = T::try_from(T::UNREACHABLE.into().saturating_sub(graph.longest_arc())) else {
        return Ok(None);
    };
    let mut blocks = IdVec::filled(Block([T::UNREACHABLE; N]), graph.vertex_count());
    let mut agenda = Agenda::new(order, graph.vertex_count());
    for (index, &start) in starts.iter().enumerate() {
        blocks[start].0[index] = T::default();
        agenda.add(start);
    }

    // Passes go out and back over the nearer vertices until those are settled. Only then are more
    // taken in, so that the starts' waves catch up with each other and travel on as one.
    let all_words = agenda.words.len();
    let more_words = all_words.div_ceil(ROUNDS).max(LEAST_WORDS);
    let mut scans_left = 2 * N * order.len();
    for words in (more_words..all_words)
        .step_by(more_words)
        .chain([all_words])
    {
        let mut pass = Pass::Outward;
        while agenda.has_any_in(words) {
            for word in pass.over(words) {
                while let Some(vertex) = agenda.take(word, pass) {
                    let block = blocks[vertex];
                    if scans_left == 0 || block.has_any_from(ceiling) {
                        return Ok(None);
                    }
                    scans_left -= 1;
                    meter.tick(1 + graph.heads(vertex).len())?;
                    for arc in graph.arcs(vertex) {
                        let length = T::try_from(arc.length).unwrap_or(T::UNREACHABLE);
                        if blocks[arc.head].lower(&block, length) {
                            agenda.add(arc.head);
                        }
                    }
                }
            }
            pass = pass.opposite();
            scans_left = scans_left.saturating_sub(words / WORDS_PER_SCAN);
        }
    }
    Ok(Some(blocks))
}

/// The vertices whose blocks have improved since they were scanned: a bit for each, nearest first.
struct Agenda<'a> {
    order: &'a [Vertex],
    /// Each vertex's index in `order`.
    ranks: IdVec<Vertex, u32>,
    words: Vec<u64>,
}

impl<'a> Agenda<'a> {
    const WORD_BITS: usize = u64::BITS as usize;

    fn new(order: &'a [Vertex], vertices: usize) -> Self {
        let mut ranks = IdVec::filled(0, vertices);
        for (rank, &vertex) in order.iter().enumerate() {
            ranks[vertex] = rank as u32;
        }
        Self {
            order,
            ranks,
            words: vec![0; order.len().div_ceil(Self::WORD_BITS)],
        }
    }

    #[inline]
    fn add(&mut self, vertex: Vertex) {
        let rank = self.ranks[vertex] as usize;
        self.words[rank / Self::WORD_BITS] |= 1 << (rank % Self::WORD_BITS);
    }

    fn has_any_in(&self, words: usize) -> bool {
        self.words[..words].iter().any(|&word| word != 0)
    }

    #[inline]
    fn take(&mut self, word: usize, pass: Pass) -> Option<Vertex> {
        let bits = &mut self.words[word];
        if *bits == 0 {
            return None;
        }
        let bit = match pass {
            Pass::Outward => bits.trailing_zeros(),
            Pass::Inward => bits.ilog2(),
        };
        *bits ^= 1 << bit;
        Some(self.order[word * Self::WORD_BITS + bit as usize])
    }
}

#[derive(Clone, Copy)]
enum Pass {
    Outward,
    Inward,
}

impl Pass {
    fn over(self, words: usize) -> impl Iterator<Item = usize> {
        (0..words).map(move |word| match self {
            Self::Outward => word,
            Self::Inward => words - 1 - word,
        })
    }

    fn opposite(self) -> Self {
        match self {
            Self::Outward => Self::Inward,
            Self::Inward => Self::Outward,
        }
    }
}

/// One vertex's distances, aligned to the processor's cache. The loops over it have no branches,
/// so that they become vector instructions.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct Block<T, const N: usize>([T; N]);

impl<T: Cell, const N: usize> Block<T, N> {
    #[inline]
    fn distances(&self, mut each: impl FnMut(usize, u64)) {
        for (start, &cell) in self.0.iter().enumerate() {
            if cell != T::UNREACHABLE {
                each(start, cell.into());
            }
        }
    }

    #[inline]
    fn has_any_from(&self, ceiling: T) -> bool {
        let mut any = false;
        for &cell in &self.0 {
            any |= (cell >= ceiling) & (cell != T::UNREACHABLE);
        }
        any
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

/// One distance.
pub(crate) trait Cell: Copy + Ord + Into<u64> + TryFrom<u64> + Default {
    const UNREACHABLE: Self;

    fn plus(self, other: Self) -> Self;
}

macro_rules! cells {
    ($($number:ty),*) => {$(
        impl Cell for $number {
            const UNREACHABLE: Self = Self::MAX;

            #[inline]
            fn plus(self, other: Self) -> Self {
                self.saturating_add(other)
            }
        }
    )*};
}

cells!(u8, u16, u32);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::{Arc, Id};

    #[test]
    fn agrees_with_one_search_per_start_at_every_width() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut search = Search::default();
        // Sweeps of each width, and runs that gave up.
        let mut outcomes = [0; 4];
        for round in 0..120 {
            let vertices = random.u32(1..if round < 8 { 9000 } else { 300 });
            let longest = 1 << (round % 34);
            let mut graph = Digraph::new(1);
            for _ in 0..vertices {
                let arcs = (0..random.u8(..4)).map(|_| Arc {
                    head: Vertex(random.u32(..vertices)),
                    length: random.u64(0..=longest),
                });
                graph.push_vertex(&mut arcs.collect());
            }
            let starts =
                Vec::from_iter((0..random.u8(1..100)).map(|_| Vertex(random.u32(..vertices))));

            let mut found = vec![vec![None; vertices as usize]; starts.len()];
            let record = |stretch: Range<usize>, sweep: Sweep| {
                match sweep {
                    Sweep::Bytes(_) => outcomes[0] += 1,
                    Sweep::Shorts(_) => outcomes[1] += 1,
                    Sweep::Words(_) => outcomes[2] += 1,
                }
                for vertex in graph.vertices() {
                    sweep.distances(vertex, |at, length| {
                        found[stretch.start + at][vertex.index()] = Some(length)
                    });
                }
                ControlFlow::Continue(())
            };
            let done =
                Meter::unmetered(|meter| Sweep::in_stretches(&graph, &starts, meter, record));
            outcomes[3] += usize::from(done < starts.len());

            for (&start, found) in starts.iter().zip(&found).take(done) {
                search.begin(graph.vertex_count());
                search.start_at(start, 0);
                Meter::unmetered(|meter| search.exhaust(&graph, u64::MAX, meter, |_, _| {}));
                assert_eq!(
                    *found,
                    Vec::from_iter(graph.vertices().map(|vertex| search.length(vertex)))
                );
            }
        }
        assert!(outcomes.iter().all(|&count| count > 5), "{outcomes:?}");
    }
}
