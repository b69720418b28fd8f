//! The part of a partial answer that depends on the query's ends: the variables that the source
//! reaches *first*, those that reach the target *last*, and a *direct* walk that stays at the site.
//!
//! Both searches stop where the summary takes over, so with the reduced form they are short.

use super::{Evaluation, Mode, PortDistances, Portals, Scratch, Steps};
use crate::{
    base::{ByDirection, Direction, Halt, Meeting, Meter, Search, Vertex, Want, length::add},
    fragment::{Node, View},
    protocol::Term,
    query::Measure,
};

/// One query at one site.
#[derive(Clone, Copy)]
pub(crate) struct EndsQuery<'a> {
    pub view: View<'a>,
    /// The source and the target, where the site knows them.
    pub ends: ByDirection<Option<Node>>,
    pub bound: u64,
    pub portals: Option<&'a Portals>,
}

impl Evaluation {
    /// Fills `scratch.terms`, sorted, and returns the length of a direct walk if it found one.
    /// Leaves out whatever is over the bound or no better than that walk.
    pub fn ends(
        &self,
        query: EndsQuery<'_>,
        scratch: &mut Scratch,
        meter: &mut Meter<'_>,
    ) -> Result<Option<u64>, Halt> {
        scratch.terms.forward.clear();
        scratch.terms.backward.clear();
        let steps = self.steps(query.view);
        let mut direct = Meeting::new(Want::Shortest, query.bound + 1);
        if let (Some(source), Some(target)) = (query.ends.forward, query.ends.backward)
            && let Some(length) = steps.short_walk(source, target)
            && length <= query.bound
        {
            // Nothing beats the empty walk, and when edges are counted nothing else beats one edge.
            if length == 0 || self.plan.measure == Measure::Edges {
                return Ok(Some(length));
            }
            direct.below = length;
        }

        let mut searcher = Searcher {
            evaluation: self,
            steps,
            direct,
            scratch,
            meter,
        };
        match &self.mode {
            Mode::Boolean(_) | Mode::ReducedDistances => {
                searcher.search_to_variables(query.ends)?
            }
            Mode::FlatDistances(distances) => searcher.search_to_ports(query, distances)?,
        }
        let below = searcher.direct.below;
        for terms in [&mut scratch.terms.forward, &mut scratch.terms.backward] {
            terms.retain(|term| term.length < below);
            terms.sort_unstable();
        }
        Ok((below <= query.bound).then_some(below))
    }

    /// Makes room for the largest ends that this evaluation can have, so that no later query allocates.
    #[inline]
    pub fn reserve(&self, scratch: &mut Scratch) {
        /// A variable may be a term of both ends, and a delta takes up to five bytes.
        const BYTES_PER_VERTEX: usize = 2 * 5;

        let most = self.vertices.len();
        if scratch.bytes.capacity() < BYTES_PER_VERTEX * most {
            scratch.searches.begin(most);
            scratch.terms.forward.reserve(most);
            scratch.terms.backward.reserve(most);
            scratch.bytes.reserve(BYTES_PER_VERTEX * most);
        }
    }

    /// Starts a search at the vertices next to one end of the walk.
    #[inline]
    pub(super) fn start_at(
        &self,
        steps: Steps<'_>,
        end: Node,
        direction: Direction,
        search: &mut Search,
    ) {
        self.space.attach(steps, end, direction, |vertex, length| {
            search.start_at(self.in_graph(vertex), length)
        });
    }
}

struct Searcher<'a, 'm> {
    evaluation: &'a Evaluation,
    steps: Steps<'a>,
    /// Only walks shorter than the best direct one are of interest.
    direct: Meeting,
    scratch: &'a mut Scratch,
    meter: &'a mut Meter<'m>,
}

/// What the search from the source is for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Seek {
    Variables,
    VariablesAndTarget,
}

impl Searcher<'_, '_> {
    /// The two searches find the direct walk on their way.
    fn search_to_variables(&mut self, ends: ByDirection<Option<Node>>) -> Result<(), Halt> {
        self.begin(ends);
        let seek = if ends.backward.is_some() {
            Seek::VariablesAndTarget
        } else {
            Seek::Variables
        };
        self.search_back(|_, _, _| true)?;
        self.search_on(seek, |_, _, _| true)
    }

    /// With flat distances the searches are long, so each is given one job and pruned for it.
    fn search_to_ports(
        &mut self,
        query: EndsQuery<'_>,
        distances: &PortDistances,
    ) -> Result<(), Halt> {
        let evaluation = self.evaluation;
        let mut ends = query.ends;
        if let (Some(source), Some(_)) = (ends.forward, ends.backward) {
            self.begin(ends);
            let searches = &mut self.scratch.searches;
            evaluation
                .space
                .attach(self.steps, source, Direction::Forward, |vertex, length| {
                    self.direct.consider(vertex, length, &searches.backward);
                });
            self.direct.search(
                evaluation.graphs.as_ref(),
                evaluation.least_arc,
                searches,
                self.meter,
            )?;
        }

        // An end that can be looked up needs no search.
        for direction in Direction::BOTH {
            if let Some(table) = query.portals.and_then(|portals| portals.table(direction))
                && let Some(end) = ends[direction].take()
            {
                let terms = &mut self.scratch.terms[direction];
                distances.list_unreached(direction, terms);
                evaluation
                    .space
                    .attach(self.steps, end, direction, |vertex, length| {
                        table.lower(vertex, length, terms)
                    });
            }
        }

        self.begin(ends);
        let is_promising = |direction| {
            move |vertex, length, below| {
                add(length, distances.least_to_port(vertex, direction)) < below
            }
        };
        self.search_back(is_promising(Direction::Backward))?;
        self.search_on(Seek::Variables, is_promising(Direction::Forward))?;
        distances.note_search(self.scratch.searches.sum(Search::settled_count));
        Ok(())
    }

    #[inline]
    fn begin(&mut self, ends: ByDirection<Option<Node>>) {
        self.scratch.searches.begin(self.evaluation.vertices.len());
        for direction in Direction::BOTH {
            if let Some(end) = ends[direction] {
                self.evaluation.start_at(
                    self.steps,
                    end,
                    direction,
                    &mut self.scratch.searches[direction],
                );
            }
        }
    }

    /// `is_promising` is told a vertex, the length of a way to it, and the length to beat.
    fn search_back(&mut self, is_promising: impl Fn(Vertex, u64, u64) -> bool) -> Result<(), Halt> {
        let graph = &self.evaluation.graphs.backward;
        let search = &mut self.scratch.searches.backward;
        while let Some((at, length)) = search.settle_below(self.direct.below) {
            let vertex = self.evaluation.vertices[at];
            // No other site can bring a walk to a vertex that is not fed, or to any before it.
            if !vertex.fed {
                continue;
            }
            if let Some(variable) = vertex.variable.get() {
                self.scratch.terms.backward.push(Term { variable, length });
            }
            if vertex.summarised {
                continue;
            }
            self.meter.tick(1 + graph.heads(at).len())?;
            for arc in graph.arcs(at) {
                let length = add(length, arc.length);
                if is_promising(arc.head, length, self.direct.below) {
                    search.offer(arc.head, length, at);
                }
            }
        }
        Ok(())
    }

    /// Runs after [`Self::search_back`].
    fn search_on(
        &mut self,
        seek: Seek,
        is_promising: impl Fn(Vertex, u64, u64) -> bool,
    ) -> Result<(), Halt> {
        let graph = &self.evaluation.graphs.forward;
        let (search, from_target) = self.scratch.searches.split(Direction::Forward);
        while let Some((at, length)) = search.settle_below(self.direct.below) {
            let vertex = self.evaluation.vertices[at];
            if seek == Seek::VariablesAndTarget {
                self.direct.consider(at, length, from_target);
            }
            // A vertex that is not live leads to no exit, so it matters only for a direct walk. If
            // it is fed, so is all that follows it, and none of that is summarised. The search back
            // has then come this far already, if there is any way.
            if !vertex.live && (vertex.fed || seek == Seek::Variables) {
                continue;
            }
            if let Some(variable) = vertex.variable.get() {
                self.scratch.terms.forward.push(Term { variable, length });
                continue;
            }
            self.meter.tick(1 + graph.heads(at).len())?;
            for arc in graph.arcs(at) {
                let length = add(length, arc.length);
                if is_promising(arc.head, length, self.direct.below) {
                    search.offer(arc.head, length, at);
                }
            }
        }
        Ok(())
    }
}
