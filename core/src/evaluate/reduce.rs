//! The reduced form: the part of a site's graph that lies between its entries and exits, less
//! every interior vertex that can be bypassed without adding terms. Those left are the helpers.
//!
//! It never has more terms than the graph has arcs. Each round is linear and bypasses vertices
//! that are not neighbours, which shortens any chain by a third at least.

use alloc::{vec, vec::Vec};

use super::{space::Port, steps::Steps};
use crate::{
    digraph::{Digraph, NONE},
    length::add,
    meter::{Halt, Meter},
    table::Subset,
    wire::summary::Summary,
};

pub(super) struct Core {
    pub graph: Digraph,
    /// Both in order of variable.
    pub entries: Vec<Port>,
    pub exits: Vec<Port>,
    /// For each vertex, the one that it was in the site's graph, and its variable if it is a port.
    origins: Vec<u32>,
    variables: Vec<u32>,
}

impl Core {
    /// `on_a_way` tells the vertices that an entry reaches and that reach an exit.
    pub fn new(
        graph: &Digraph,
        ports: &[Port],
        on_a_way: impl Fn(u32) -> bool,
        meter: &mut Meter<'_>,
    ) -> Result<Self, Halt> {
        let mut ports: Vec<Port> = ports
            .iter()
            .copied()
            .filter(|port| on_a_way(port.vertex))
            .collect();
        ports.sort_unstable_by_key(|port| port.variable);
        let mut origins: Vec<u32> = (0..graph.vertices() as u32).collect();
        let mut graph = restrict(graph, on_a_way, |_| false, &mut origins, &mut ports);
        for _ in 0..64 {
            meter.tick(graph.vertices() + graph.arc_count())?;
            let bypassed = choose(&graph, &ports);
            let count = bypassed.iter().filter(|&&bypassed| bypassed).count();
            if count > 0 {
                let is_bypassed = |vertex: u32| bypassed[vertex as usize];
                graph = restrict(
                    &graph,
                    |vertex| !is_bypassed(vertex),
                    is_bypassed,
                    &mut origins,
                    &mut ports,
                );
            }
            // A round that gains under one part in 256 is not worth another.
            if count <= graph.arc_count() / 256 {
                break;
            }
        }
        let mut variables = vec![NONE; graph.vertices()];
        ports
            .iter()
            .for_each(|port| variables[port.vertex as usize] = port.variable);
        let entries = ports.iter().copied().filter(|port| port.entry).collect();
        ports.retain(|port| port.exit);
        Ok(Self {
            graph,
            entries,
            exits: ports,
            origins,
            variables,
        })
    }

    /// The helpers in order, as vertices of the site's graph.
    pub fn helpers(&self) -> impl Iterator<Item = u32> {
        self.origins
            .iter()
            .zip(&self.variables)
            .filter(|(_, variable)| **variable == NONE)
            .map(|(&origin, _)| origin)
    }

    pub fn encode(&self, steps: Steps<'_>, first_helper: u32) -> Vec<u8> {
        let mut helpers = first_helper..;
        let number = |&variable: &u32| {
            if variable == NONE {
                helpers.next().unwrap_or(NONE)
            } else {
                variable
            }
        };
        let variables: Vec<u32> = self.variables.iter().map(number).collect();
        let helper_vertices = (0..self.graph.vertices() as u32)
            .filter(|&vertex| self.variables[vertex as usize] == NONE);

        let (mut out, mut terms) = (Vec::new(), Vec::new());
        let mut rows = Summary::begin(
            &mut out,
            steps.view,
            steps.plan,
            helpers.start - first_helper,
        );
        // A port that is not an entry has no arcs.
        for vertex in self
            .entries
            .iter()
            .map(|entry| entry.vertex)
            .chain(helper_vertices)
        {
            terms.clear();
            terms.extend(
                self.graph
                    .arcs(vertex)
                    .map(|(head, length)| (variables[head as usize], length)),
            );
            terms.sort_unstable();
            rows.put(&mut out, variables[vertex as usize], &terms);
        }
        out
    }
}

/// The graph on the `kept` vertices, in their old order, with an arc for each way through a
/// `bypassed` one. Renumbers `origins` and `ports` to match.
fn restrict(
    graph: &Digraph,
    kept: impl Fn(u32) -> bool,
    bypassed: impl Fn(u32) -> bool,
    origins: &mut Vec<u32>,
    ports: &mut [Port],
) -> Digraph {
    let subset = Subset::new(
        graph.vertices(),
        (0..graph.vertices() as u32).filter(|&vertex| kept(vertex)),
    );
    let (mut smaller, mut arcs) = (Digraph::new(graph.unit), Vec::new());
    for vertex in (0..graph.vertices() as u32).filter(|&vertex| kept(vertex)) {
        for (head, length) in graph.arcs(vertex) {
            if kept(head) {
                arcs.push((subset.rank(head), length));
            } else if bypassed(head) {
                arcs.extend(
                    graph
                        .arcs(head)
                        .map(|(beyond, rest)| (subset.rank(beyond), add(length, rest))),
                );
            }
        }
        origins[smaller.vertices()] = origins[vertex as usize];
        smaller.push_vertex(&mut arcs);
    }
    origins.truncate(smaller.vertices());
    ports
        .iter_mut()
        .for_each(|port| port.vertex = subset.rank(port.vertex));
    smaller
}

/// Picks interior vertices, no two of them neighbours, whose bypasses add neither terms nor bytes.
fn choose(graph: &Digraph, ports: &[Port]) -> Vec<bool> {
    // Rough bytes: a term, a term with its length, and the head of a row.
    let (plain, measured, row) = (2, 2 + graph.unit, 2);
    let bytes = |length| {
        if length == graph.unit {
            plain
        } else {
            measured
        }
    };
    let mut incoming = vec![(0u32, 0u32); graph.vertices()];
    for (head, length) in (0..graph.vertices() as u32).flat_map(|vertex| graph.arcs(vertex)) {
        let (count, total) = &mut incoming[head as usize];
        (*count, *total) = (*count + 1, total.saturating_add(bytes(length) as u32));
    }
    let (mut chosen, mut barred) = (vec![false; graph.vertices()], vec![false; graph.vertices()]);
    ports
        .iter()
        .for_each(|port| barred[port.vertex as usize] = true);
    for vertex in 0..graph.vertices() as u32 {
        let heads = graph.heads(vertex);
        let (ins, outs) = (u64::from(incoming[vertex as usize].0), heads.len() as u64);
        if barred[vertex as usize]
            || ins * outs - ins.min(outs) > ins + outs
            || heads.iter().any(|&head| chosen[head as usize])
        {
            continue;
        }
        // A way out to a neighbour and straight back needs no term.
        // Boolean graphs have no cycles left.
        let cyclic = heads.iter().filter(|_| graph.unit != 0);
        let mutual = cyclic
            .filter(|&&head| graph.heads(head).binary_search(&vertex).is_ok())
            .count();
        let terms = ins * outs - mutual as u64;
        let saved = u64::from(incoming[vertex as usize].1)
            + graph.arcs(vertex).map(|arc| bytes(arc.1)).sum::<u64>()
            + row;
        if terms <= ins + outs && terms * measured <= saved {
            chosen[vertex as usize] = true;
            heads.iter().for_each(|&head| barred[head as usize] = true);
        }
    }
    chosen
}
