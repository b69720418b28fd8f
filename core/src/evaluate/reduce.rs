//! The reduced form: the part of a site's graph that lies between its entries and exits, less
//! every interior vertex that can be bypassed without adding terms. Those left are the helpers.
//!
//! It never has more terms than the graph has arcs. Each round is linear and bypasses vertices
//! that are not neighbours, which shortens any chain by a third at least.

use alloc::vec::Vec;

use super::{Steps, space::Port};
use crate::{
    base::{Arc, Digraph, Halt, Id, IdVec, Meter, Optional, Subset, Vertex, length::add},
    protocol::{Summary, Term},
    query::VariableId,
};

/// Enough for a chain of any length that a graph can hold.
const MAX_ROUNDS: usize = 64;
/// A round that bypasses under one vertex for so many arcs is not worth another.
const ARCS_PER_GAIN: usize = 256;

pub(super) struct Reduced {
    pub graph: Digraph,
    /// Both in order of variable.
    pub entries: Vec<Port>,
    pub exits: Vec<Port>,
    /// For each vertex, the one that it was in the site's graph.
    origins: Vec<Vertex>,
    /// For each vertex, its variable if it is a port.
    variables: IdVec<Vertex, Optional<VariableId>>,
}

/// What a round does with a vertex.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fate {
    Kept,
    /// Each way through it becomes an arc.
    Bypassed,
    Dropped,
}

impl Reduced {
    /// `is_between_ports` tells the vertices that an entry reaches and that reach an exit.
    pub fn new(
        whole: &Digraph,
        ports: &[Port],
        is_between_ports: impl Fn(Vertex) -> bool,
        meter: &mut Meter<'_>,
    ) -> Result<Self, Halt> {
        let mut ports: Vec<Port> = ports
            .iter()
            .copied()
            .filter(|port| is_between_ports(port.vertex))
            .collect();
        ports.sort_unstable_by_key(|port| port.variable);
        let mut origins: Vec<Vertex> = whole.vertices().collect();
        let fate = |vertex| {
            if is_between_ports(vertex) {
                Fate::Kept
            } else {
                Fate::Dropped
            }
        };
        let mut graph = shrink(whole, fate, &mut origins, &mut ports);
        for _ in 0..MAX_ROUNDS {
            meter.tick(graph.vertex_count() + graph.arc_count())?;
            let fates = choose_bypasses(&graph, &ports);
            let gain = fates.iter().filter(|&&fate| fate == Fate::Bypassed).count();
            if gain > 0 {
                graph = shrink(&graph, |vertex| fates[vertex], &mut origins, &mut ports);
            }
            if gain <= graph.arc_count() / ARCS_PER_GAIN {
                break;
            }
        }

        let mut variables = IdVec::filled(Optional::NONE, graph.vertex_count());
        for port in &ports {
            variables[port.vertex] = Optional::some(port.variable);
        }
        let entries = ports
            .iter()
            .copied()
            .filter(|port| port.crossing.entry)
            .collect();
        ports.retain(|port| port.crossing.exit);
        Ok(Self {
            graph,
            entries,
            exits: ports,
            origins,
            variables,
        })
    }

    /// The helpers in order, as vertices of the site's graph.
    pub fn helpers(&self) -> impl Iterator<Item = Vertex> {
        self.own_helpers()
            .map(|vertex| self.origins[vertex.index()])
    }

    fn own_helpers(&self) -> impl Iterator<Item = Vertex> {
        self.graph
            .vertices()
            .filter(|&vertex| self.variables[vertex].get().is_none())
    }

    pub fn encode(&self, steps: Steps<'_>, first_helper: VariableId) -> Vec<u8> {
        let mut helpers = 0;
        let mut variables = IdVec::with_capacity(self.variables.len());
        for port in self.variables.iter() {
            let variable = port.get().unwrap_or_else(|| {
                helpers += 1;
                VariableId(first_helper.0 + helpers - 1)
            });
            variables.push(variable);
        }

        let mut out = Vec::new();
        let mut rows = Summary::begin(&mut out, steps.view, steps.plan, helpers);
        let mut terms = Vec::new();
        // A port that is not an entry has no arcs.
        for vertex in self
            .entries
            .iter()
            .map(|entry| entry.vertex)
            .chain(self.own_helpers())
        {
            terms.clear();
            terms.extend(self.graph.arcs(vertex).map(|arc| Term {
                variable: variables[arc.head],
                length: arc.length,
            }));
            terms.sort_unstable();
            rows.put(&mut out, variables[vertex], &terms);
        }
        out
    }
}

/// The graph on the vertices that are kept, in their old order. The heads of one that is bypassed
/// must be kept. Renumbers `origins` and `ports` to match.
fn shrink(
    graph: &Digraph,
    fate: impl Fn(Vertex) -> Fate,
    origins: &mut Vec<Vertex>,
    ports: &mut [Port],
) -> Digraph {
    let kept = graph
        .vertices()
        .filter(|&vertex| fate(vertex) == Fate::Kept);
    let numbers = Subset::new(graph.vertex_count(), kept.clone());
    let mut smaller = Digraph::new(graph.unit());
    let mut arcs = Vec::new();
    for vertex in kept {
        for arc in graph.arcs(vertex) {
            match fate(arc.head) {
                Fate::Kept => arcs.push(Arc {
                    head: numbers.rank(arc.head),
                    length: arc.length,
                }),
                Fate::Bypassed => {
                    for next in graph.arcs(arc.head) {
                        arcs.push(Arc {
                            head: numbers.rank(next.head),
                            length: add(arc.length, next.length),
                        });
                    }
                }
                Fate::Dropped => {}
            }
        }
        origins[smaller.vertex_count()] = origins[vertex.index()];
        smaller.push_vertex(&mut arcs);
    }
    origins.truncate(smaller.vertex_count());
    for port in ports {
        port.vertex = numbers.rank(port.vertex);
    }
    smaller
}

/// The arcs into a vertex: how many, and about how many bytes their terms take.
#[derive(Clone, Copy, Default)]
struct Incoming {
    count: u32,
    bytes: u32,
}

/// Picks interior vertices, no two of them neighbours, whose bypasses add neither terms nor bytes.
fn choose_bypasses(graph: &Digraph, ports: &[Port]) -> IdVec<Vertex, Fate> {
    let mut incoming = IdVec::filled(Incoming::default(), graph.vertex_count());
    for tail in graph.vertices() {
        for arc in graph.arcs(tail) {
            let incoming: &mut Incoming = &mut incoming[arc.head];
            incoming.count += 1;
            incoming.bytes = incoming
                .bytes
                .saturating_add(term_bytes(graph, arc.length) as u32);
        }
    }

    let mut fates = IdVec::filled(Fate::Kept, graph.vertex_count());
    let mut must_stay = IdVec::filled(false, graph.vertex_count());
    for port in ports {
        must_stay[port.vertex] = true;
    }
    for vertex in graph.vertices() {
        let heads = graph.heads(vertex);
        if !must_stay[vertex]
            && bypass_pays(graph, vertex, incoming[vertex])
            && heads.iter().all(|&head| fates[head] == Fate::Kept)
        {
            fates[vertex] = Fate::Bypassed;
            for &head in heads {
                must_stay[head] = true;
            }
        }
    }
    fates
}

/// About what a row's head takes, and a term of unit length. Any other length takes a byte more.
const ROW_BYTES: u64 = 2;
const TERM_BYTES: u64 = 2;

#[inline]
fn term_bytes(graph: &Digraph, length: u64) -> u64 {
    TERM_BYTES + u64::from(length != graph.unit())
}

#[inline]
fn bypass_pays(graph: &Digraph, vertex: Vertex, incoming: Incoming) -> bool {
    let heads = graph.heads(vertex);
    let ins = u64::from(incoming.count);
    let outs = heads.len() as u64;
    // A way from a neighbour straight back to it needs no term. Most vertices fail even if there
    // are as many of those as there can be, which spares counting them.
    if ins * outs - ins.min(outs) > ins + outs {
        return false;
    }
    let is_measured = graph.unit() != 0;
    let mut new_terms = ins * outs;
    // Boolean graphs have no cycles left.
    if is_measured {
        let mutual = heads
            .iter()
            .filter(|&&head| graph.heads(head).binary_search(&vertex).is_ok());
        new_terms -= mutual.count() as u64;
    }
    // A new term stands for two arcs, so if lengths are measured it has to spell its own.
    let new_bytes = new_terms * (TERM_BYTES + u64::from(is_measured));
    let outgoing_bytes: u64 = graph
        .arcs(vertex)
        .map(|arc| term_bytes(graph, arc.length))
        .sum();
    let old_bytes = u64::from(incoming.bytes) + ROW_BYTES + outgoing_bytes;
    new_terms <= ins + outs && new_bytes <= old_bytes
}
