//! Strongly connected components, by Tarjan's method on an explicit stack. Linear time.

use alloc::vec::Vec;
use core::slice;

use super::{Digraph, Vertex};
use crate::base::{Id, IdVec, Optional, Table};

/// Components are the vertices of the [condensed](Self::condense) graph. They are numbered sinks
/// first: every arc between two goes to the lower number.
pub(crate) struct Components {
    /// Each vertex's component.
    pub of: IdVec<Vertex, Vertex>,
    members: Table<Vertex, Vertex>,
}

impl Components {
    pub fn new(graph: &Digraph) -> Self {
        let mut tarjan = Tarjan {
            graph,
            low: IdVec::filled(UNSEEN, graph.vertex_count()),
            open: Vec::new(),
            path: Vec::new(),
            found: Self {
                of: IdVec::filled(Vertex::default(), graph.vertex_count()),
                members: Table::default(),
            },
        };
        for root in graph.vertices() {
            if tarjan.low[root] == UNSEEN {
                tarjan.search_from(root);
            }
        }
        tarjan.found
    }

    pub fn count(&self) -> usize {
        self.members.len()
    }

    /// The graph of components. `more` may add heads to each one's row.
    pub fn condense(
        &self,
        graph: &Digraph,
        mut more: impl FnMut(Vertex, &mut Vec<Vertex>),
    ) -> Digraph {
        let mut rows = Table::default();
        let mut row = Vec::new();
        // The last component to have had an arc to each. Most arcs are repeats, and this drops them
        // before they are sorted.
        let mut last_tail = IdVec::filled(Optional::NONE, self.count());
        for component in Vertex::all(self.count()) {
            let own = Optional::some(component);
            last_tail[component] = own;
            for &member in self.members.row(component) {
                for &head in graph.heads(member) {
                    let head = self.of[head];
                    if last_tail[head] != own {
                        last_tail[head] = own;
                        row.push(head);
                    }
                }
            }
            more(component, &mut row);
            row.sort_unstable();
            rows.push_row(row.drain(..));
        }
        Digraph::uniform(rows, 0)
    }
}

const UNSEEN: u32 = 0;
/// Above every height, so that a finished vertex lowers nothing.
const CLOSED: u32 = u32::MAX;

struct Tarjan<'a> {
    graph: &'a Digraph,
    /// Per open vertex, the least height on `open` that it is known to reach. Heights count from 1.
    low: IdVec<Vertex, u32>,
    /// The vertices that have been seen and are in no component yet.
    open: Vec<Vertex>,
    path: Vec<Frame<'a>>,
    found: Components,
}

/// What a recursive search would keep on the call stack.
struct Frame<'a> {
    vertex: Vertex,
    height: u32,
    heads_left: slice::Iter<'a, Vertex>,
}

impl Tarjan<'_> {
    fn search_from(&mut self, root: Vertex) {
        self.enter(root);
        while let Some(frame) = self.path.last_mut() {
            let mut least = self.low[frame.vertex];
            let mut unseen = None;
            for &head in &mut frame.heads_left {
                if self.low[head] == UNSEEN {
                    unseen = Some(head);
                    break;
                }
                least = least.min(self.low[head]);
            }
            self.low[frame.vertex] = least;
            if let Some(head) = unseen {
                self.enter(head);
                continue;
            }

            let height = frame.height;
            self.path.pop();
            if least == height {
                self.close_from(height);
            } else if let Some(parent) = self.path.last() {
                self.low[parent.vertex] = self.low[parent.vertex].min(least);
            }
        }
    }

    #[inline]
    fn enter(&mut self, vertex: Vertex) {
        self.open.push(vertex);
        let height = self.open.len() as u32;
        self.low[vertex] = height;
        self.path.push(Frame {
            vertex,
            height,
            heads_left: self.graph.heads(vertex).iter(),
        });
    }

    /// Nothing from this height up reaches an open vertex below it, so those are one component.
    #[inline]
    fn close_from(&mut self, height: u32) {
        let component = self
            .found
            .members
            .push_row(self.open.drain(height as usize - 1..));
        for &member in self.found.members.row(component) {
            self.found.of[member] = component;
            self.low[member] = CLOSED;
        }
    }
}
