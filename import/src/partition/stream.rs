//! Linear deterministic greedy partitioning (Stanton and Kliot, 2012), streamed a few times over.
//!
//! Each node goes to the site that has most of its neighbours, discounted by how full that is. It
//! cuts more edges than METIS, but takes linear time and two bytes per node.

use super::neighbours::Neighbours;

const PASSES: usize = 4;

/// A site may take more than an even share, by one part in this many.
const SLACK: usize = 32;

/// The last site is at most one less.
const NO_SITE: u16 = u16::MAX;

/// Each node's site.
pub(super) fn assign(neighbours: &Neighbours, sites: usize) -> Vec<u16> {
    let nodes = neighbours.nodes();
    let capacity = (nodes + nodes / SLACK).div_ceil(sites) as u64;
    let mut owners = vec![NO_SITE; nodes];
    let mut ballot = Ballot {
        votes: vec![0; sites],
        candidates: Vec::new(),
    };
    for _ in 0..PASSES {
        // Sites start each pass empty, and neighbours not yet moved vote from where they were.
        let mut room = vec![capacity; sites];
        let mut fallback = 0;
        for node in 0..nodes {
            for &neighbour in neighbours.of_node(node) {
                let owner = owners[neighbour as usize];
                if owner != NO_SITE {
                    ballot.vote(owner.into());
                }
            }
            let site = match ballot.take_winner(&room) {
                Some(winner) => winner,
                None => {
                    fallback = next_with_room(fallback, &room);
                    fallback
                }
            };
            owners[node] = site as u16;
            room[site] -= 1;
        }
    }
    owners
}

/// The votes of one node's neighbours.
struct Ballot {
    /// By site.
    votes: Vec<u64>,
    /// The sites that have any, so that counting does not visit the others.
    candidates: Vec<usize>,
}

impl Ballot {
    fn vote(&mut self, site: usize) {
        if self.votes[site] == 0 {
            self.candidates.push(site);
        }
        self.votes[site] += 1;
    }

    /// The best site that has votes and room, and the last of equals. Clears the votes.
    fn take_winner(&mut self, room: &[u64]) -> Option<usize> {
        let scores = self.candidates.drain(..).map(|site| {
            let votes = std::mem::take(&mut self.votes[site]);
            (votes * room[site], site)
        });
        let (score, site) = scores.max()?;
        if score > 0 { Some(site) } else { None }
    }
}

fn next_with_room(after: usize, room: &[u64]) -> usize {
    (1..=room.len())
        .map(|step| (after + step) % room.len())
        .find(|&site| room[site] > 0)
        .expect("there is room for every node")
}

#[cfg(test)]
mod tests {
    use farreach_core::Graph;

    use super::*;

    #[test]
    fn it_is_balanced_and_cuts_far_fewer_edges_than_chance() {
        // Eighty clusters of a hundred nodes, each of the nodes that are equal modulo 80.
        let mut graph = Graph::new();
        let mut random = fastrand::Rng::with_seed(1);
        let nodes: Vec<_> = (0..8_000)
            .map(|node| graph.add_node(&node.to_string()).unwrap())
            .collect();
        for from in (0..8_000).cycle().take(64_000) {
            let to = random.usize(..100) * 80 + from % 80;
            graph.add_edge(nodes[from], nodes[to], None, None).unwrap();
        }

        let owners = assign(&Neighbours::of(&graph).unwrap(), 4);
        let cut = graph
            .edges()
            .filter(|(from, to, ..)| owners[from.index()] != owners[to.index()])
            .count();
        assert!(
            cut < 64_000 / 3,
            "{cut} edges are cut, and chance cuts three in four"
        );
        for site in 0..4 {
            assert!(owners.iter().filter(|&&owner| owner == site).count() <= 2_063);
        }
    }
}
