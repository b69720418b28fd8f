//! Linear deterministic greedy partitioning (Stanton and Kliot, 2012), streamed a few times over.
//!
//! Each node goes to the site that has most of its neighbours, discounted by how full that is. It
//! cuts more edges than METIS, but takes linear time and two bytes per node.

use super::auto::Links;

const PASSES: usize = 4;
const UNPLACED: u16 = u16::MAX;

pub(super) fn assign(links: &Links, sites: usize) -> Vec<u16> {
    let nodes = links.nodes();
    let capacity = (nodes + nodes / 32).div_ceil(sites) as u64;
    let (mut owner, mut votes, mut voted) = (vec![UNPLACED; nodes], vec![0u64; sites], Vec::new());
    for _ in 0..PASSES {
        // Sites start each pass empty, and neighbours not yet moved vote from where they were.
        let (mut room, mut next) = (vec![capacity; sites], 0);
        for node in 0..nodes {
            for site in links
                .of_node(node)
                .iter()
                .map(|&other| owner[other as usize])
                .filter(|&site| site != UNPLACED)
                .map(usize::from)
            {
                voted.extend((votes[site] == 0).then_some(site));
                votes[site] += 1;
            }
            let best = voted
                .drain(..)
                .map(|site| (std::mem::take(&mut votes[site]) * room[site], site))
                .max();
            let site = best
                .filter(|best| best.0 > 0)
                .map(|best| best.1)
                .unwrap_or_else(|| {
                    next = (1..=sites)
                        .map(|step| (next + step) % sites)
                        .find(|&site| room[site] > 0)
                        .expect("there is room for every node");
                    next
                });
            (owner[node], room[site]) = (site as u16, room[site] - 1);
        }
    }
    owner
}

#[cfg(test)]
mod tests {
    use farreach_core::Graph;

    use super::*;

    #[test]
    fn it_is_balanced_and_cuts_far_fewer_edges_than_chance() {
        let (mut graph, mut random) = (Graph::new(), fastrand::Rng::with_seed(1));
        let nodes: Vec<_> = (0..8_000)
            .map(|node| graph.add_node(&node.to_string()).unwrap())
            .collect();
        for from in (0..8_000).cycle().take(64_000) {
            graph
                .add_edge(
                    nodes[from],
                    nodes[random.usize(..100) * 80 + from % 80],
                    None,
                    None,
                )
                .unwrap();
        }
        let owner = assign(&Links::of(&graph).unwrap(), 4);
        let cut = graph
            .edges()
            .filter(|edge| owner[edge.0.index()] != owner[edge.1.index()])
            .count();
        assert!(
            cut < 64_000 / 3,
            "{cut} edges are cut, and chance cuts three in four"
        );
        assert!((0..4).all(|site| owner.iter().filter(|&&own| own == site).count() <= 2_063));
    }
}
