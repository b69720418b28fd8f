//! Random edges, made one node at a time so that memory does not follow their number.

use std::collections::BTreeSet;

use fastrand::Rng;

/// How edges are drawn.
#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
pub enum Model {
    /// Both ends of each edge at random
    Uniform,
    /// Nodes arrive in turn, edges grow as a power of the nodes, and degrees have a heavy tail
    #[value(aliases = ["heavy-tailed", "power-law"])]
    Densification,
}

/// Calls `each` with exactly `edges` distinct pairs of distinct nodes. So many must exist.
pub fn each_edge<E>(
    model: Model,
    nodes: u32,
    edges: u32,
    random: &mut Rng,
    each: impl FnMut(u32, u32) -> Result<(), E>,
) -> Result<(), E> {
    match model {
        Model::Uniform => uniform(nodes, edges, random, each),
        Model::Densification => densifying(nodes, edges, random, each),
    }
}

fn uniform<E>(
    nodes: u32,
    edges: u32,
    random: &mut Rng,
    mut each: impl FnMut(u32, u32) -> Result<(), E>,
) -> Result<(), E> {
    let (mut degrees, mut left) = (vec![0; nodes as usize], edges);
    while left > 0 {
        let degree = &mut degrees[random.u32(..nodes) as usize];
        if *degree < nodes - 1 {
            (*degree, left) = (*degree + 1, left - 1);
        }
    }
    for (degree, from) in degrees.into_iter().zip(0..) {
        let others = distinct(degree.into(), u64::from(nodes) - 1, |bound| {
            random.u64(..bound)
        });
        others
            .into_iter()
            .try_for_each(|other| each(from, other as u32 + u32::from(other >= from.into())))?;
    }
    Ok(())
}

/// The densification law of Leskovec, Kleinberg and Faloutsos: with n nodes there are about nᵃ edges.
/// Each node's edges go to and come from earlier nodes, the earliest most often.
fn densifying<E>(
    nodes: u32,
    edges: u32,
    random: &mut Rng,
    mut each: impl FnMut(u32, u32) -> Result<(), E>,
) -> Result<(), E> {
    let pairs = |nodes: u32| u64::from(nodes) * u64::from(nodes - 1);
    let (power, mut made) = ((f64::from(edges).ln() / f64::from(nodes).ln()).max(1.0), 0);
    for node in 1..nodes {
        let by_law =
            (f64::from(edges) * (f64::from(node + 1) / f64::from(nodes)).powf(power)) as u64;
        let least = u64::from(edges).saturating_sub(pairs(nodes) - pairs(node + 1));
        let count = by_law
            .max(least)
            .saturating_sub(made)
            .min(2 * u64::from(node));
        // Cubing gives degrees a power law with exponent 2.5. The low bit is the direction.
        for pick in distinct(count, 2 * u64::from(node), |bound| {
            (bound as f64 * random.f64().powi(3)) as u64
        }) {
            let other = (pick / 2) as u32;
            if (pick + u64::from(node)) % 2 == 0 {
                each(node, other)
            } else {
                each(other, node)
            }?;
        }
        made += count;
    }
    Ok(())
}

/// `count` different numbers below `bound`, by Floyd's method. `draw` gives one below its argument.
pub(super) fn distinct(count: u64, bound: u64, mut draw: impl FnMut(u64) -> u64) -> BTreeSet<u64> {
    let mut chosen = BTreeSet::new();
    for last in bound - count..bound {
        if !chosen.insert(draw(last + 1).min(last)) {
            chosen.insert(last);
        }
    }
    chosen
}

#[cfg(test)]
mod tests {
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
        each_edge(model, nodes, count, &mut Rng::with_seed(1), add).unwrap();
        edges
    }

    #[test]
    fn counts_are_exact_at_every_density() {
        for model in [Model::Uniform, Model::Densification] {
            for (nodes, count) in [
                (1, 0),
                (2, 1),
                (2, 2),
                (30, 0),
                (30, 7),
                (30, 800),
                (30, 870),
                (5_000, 40_000),
            ] {
                assert_eq!(
                    edges(model, nodes, count).len(),
                    count as usize,
                    "{model:?} {nodes}"
                );
            }
        }
    }

    #[test]
    fn only_the_densifying_model_has_hubs() {
        let greatest_degree = |model| {
            let mut degrees = vec![0; 5_000];
            edges(model, 5_000, 40_000)
                .iter()
                .for_each(|edge| degrees[edge.1 as usize] += 1);
            degrees.into_iter().max().unwrap()
        };
        assert!(
            greatest_degree(Model::Uniform) < 30 && greatest_degree(Model::Densification) > 500
        );
    }
}
