//! Random edges, made one node at a time so that memory does not follow their number.

use fastrand::Rng;

use super::{Random, distinct};
use crate::{ImportError, ImportErrorKind};

/// Draws the edges of a graph whose nodes are numbered from 0, with no repeats and no self-loops.
#[derive(Clone, Debug)]
pub struct EdgeGenerator {
    model: Model,
    nodes: u32,
    edges: u32,
}

/// How edges are drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Model {
    /// Both ends of each edge at random.
    Uniform,
    /// Nodes arrive one by one, edges grow as a power of the nodes, and degrees have a heavy tail.
    Densification,
}

impl EdgeGenerator {
    /// Fails if so few nodes cannot have so many edges.
    pub fn new(model: Model, nodes: u32, edges: u32) -> Result<Self, ImportError> {
        let most = pairs_of(nodes);
        if u64::from(edges) > most {
            let reason = format!("{edges} edges are more than the {most} pairs of {nodes} nodes");
            return Err(ImportError::new(ImportErrorKind::Options, reason));
        }
        Ok(Self {
            model,
            nodes,
            edges,
        })
    }

    /// Calls `each` with the start and the end of every edge, until it fails.
    pub fn each_edge<E>(
        &self,
        random: &mut Random,
        each: impl FnMut(u32, u32) -> Result<(), E>,
    ) -> Result<(), E> {
        let Random(random) = random;
        match self.model {
            Model::Uniform => self.uniform(random, each),
            Model::Densification => self.densifying(random, each),
        }
    }

    /// Draws how many edges each node has, and then where they go.
    fn uniform<E>(
        &self,
        random: &mut Rng,
        mut each: impl FnMut(u32, u32) -> Result<(), E>,
    ) -> Result<(), E> {
        let others = self.nodes.saturating_sub(1);
        let mut degrees = vec![0; self.nodes as usize];
        let mut left = self.edges;
        while left > 0 {
            let degree = &mut degrees[random.u32(..self.nodes) as usize];
            if *degree < others {
                *degree += 1;
                left -= 1;
            }
        }
        for (from, degree) in (0..self.nodes).zip(degrees) {
            for other in distinct(degree.into(), others.into(), |bound| random.u64(..bound)) {
                // The others are numbered as if `from` were not there.
                let other = other as u32;
                let to = if other < from { other } else { other + 1 };
                each(from, to)?;
            }
        }
        Ok(())
    }

    /// The densification law of Leskovec, Kleinberg and Faloutsos: with n nodes there are about nᵃ
    /// edges. Each node's edges go to and come from earlier nodes, the earliest most often.
    fn densifying<E>(
        &self,
        random: &mut Rng,
        mut each: impl FnMut(u32, u32) -> Result<(), E>,
    ) -> Result<(), E> {
        let all_nodes = f64::from(self.nodes);
        let all_edges = f64::from(self.edges);
        let power = (all_edges.ln() / all_nodes.ln()).max(1.0);
        let mut made = 0;
        for node in 1..self.nodes {
            // How many edges there should be once this node has arrived: as the law says, but not so
            // few that the later nodes could not hold the rest.
            let by_law = (all_edges * (f64::from(node + 1) / all_nodes).powf(power)) as u64;
            let room_later = pairs_of(self.nodes) - pairs_of(node + 1);
            let due = by_law.max(u64::from(self.edges).saturating_sub(room_later));

            // A choice is an earlier node, and in its low bit a direction.
            let choices = 2 * u64::from(node);
            let count = due.saturating_sub(made).min(choices);
            // Cubing gives degrees a power law with exponent 2.5.
            let draw = |bound| (bound as f64 * random.f64().powi(3)) as u64;
            for choice in distinct(count, choices, draw) {
                let other = (choice / 2) as u32;
                // Even choices are the likelier, so what they mean alternates from node to node.
                if (choice + u64::from(node)).is_multiple_of(2) {
                    each(node, other)?;
                } else {
                    each(other, node)?;
                }
            }
            made += count;
        }
        Ok(())
    }
}

/// The ordered pairs of different nodes.
fn pairs_of(nodes: u32) -> u64 {
    u64::from(nodes) * u64::from(nodes.saturating_sub(1))
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    fn edges(model: Model, nodes: u32, count: u32) -> BTreeSet<(u32, u32)> {
        let mut edges = BTreeSet::new();
        let add = |from: u32, to: u32| {
            if from != to && from.max(to) < nodes && edges.insert((from, to)) {
                Ok(())
            } else {
                Err((from, to))
            }
        };
        let generator = EdgeGenerator::new(model, nodes, count).unwrap();
        generator.each_edge(&mut Random::new(1), add).unwrap();
        edges
    }

    #[test]
    fn counts_are_exact_at_every_density() {
        for model in [Model::Uniform, Model::Densification] {
            for (nodes, count) in [
                (0, 0),
                (1, 0),
                (2, 1),
                (2, 2),
                (30, 0),
                (30, 7),
                (30, 800),
                (30, 870),
                (5_000, 40_000),
            ] {
                let found = edges(model, nodes, count).len();
                assert_eq!(found, count as usize, "{model:?} {nodes}");
            }
        }
    }

    #[test]
    fn more_edges_than_pairs_are_refused() {
        for (nodes, count) in [(0, 1), (1, 1), (30, 871)] {
            let error = EdgeGenerator::new(Model::Uniform, nodes, count).unwrap_err();
            assert_eq!(error.kind(), ImportErrorKind::Options);
        }
    }

    #[test]
    fn only_the_densifying_model_has_hubs() {
        let greatest_degree = |model| {
            let mut degrees = vec![0; 5_000];
            for (_, to) in edges(model, 5_000, 40_000) {
                degrees[to as usize] += 1;
            }
            degrees.into_iter().max().unwrap()
        };
        assert!(greatest_degree(Model::Uniform) < 30);
        assert!(greatest_degree(Model::Densification) > 500);
    }
}
