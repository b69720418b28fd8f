//! Traffic follows the boundary, not the graph.

use std::cmp::Ordering;

use farreach_core::{Answer, Coordinator, Form, Graph, Query, Scratch, Site};
use farreach_tests::network::{Network, Tap};
use farreach_transport_mem::MemTransport;
use fastrand::Rng;

use crate::{connect, shapes::numbered, sketch};

on_every_transport!(
    a_larger_interior_ships_no_more_than_the_papers_bound,
    a_repeated_query_ships_only_its_ends,
    interior_names_stay_home,
);

const SITES: usize = 4;
const PORTS: usize = 12;

/// Sites in a ring, each a random graph with [`PORTS`] in-nodes and as many virtual nodes. Without
/// cycles inside, nothing collapses.
fn ring(interior: usize, cycles: bool) -> Vec<Site> {
    let mut random = Rng::with_seed(5);
    let mut edges = Vec::new();
    let node = |site: usize, rank: usize| rank * SITES + site % SITES;
    for site in 0..SITES {
        for rank in 0..interior - 1 {
            let nearest = if cycles { 0 } else { rank + 1 };
            edges.extend((0..3).map(|_| {
                (
                    node(site, rank),
                    node(site, random.usize(nearest..interior.min(rank + 200))),
                )
            }));
            edges.push((node(site, rank), node(site, rank + 1)));
        }
        edges
            .extend((0..PORTS).map(|port| (node(site, interior - 1 - port), node(site + 1, port))));
    }
    numbered(interior * SITES, edges.into_iter(), SITES, |node| {
        node % SITES
    })
}

fn a_larger_interior_ships_no_more_than_the_papers_bound<N: Network>() {
    let query = Query::new("80", "83");
    let classes = [
        (query.clone(), 1),
        (query.clone().within(1_000_000), 1),
        (query.via("(A A)* A?".parse().unwrap()), 3),
    ];
    for (cycles, interior) in [(false, 100), (false, 10_000), (true, 100), (true, 10_000)] {
        for (query, states) in &classes {
            let mut coordinator = Coordinator::new(Tap::new(N::start(ring(interior, cycles))));
            assert_eq!(coordinator.ask(query), Ok(Answer::True));
            coordinator.settle();
            // Three bytes for each term that the paper allows, and a hundred for names and envelopes.
            let bound = SITES * (3 * (states * PORTS + 1).pow(2) + 100);
            let bytes = coordinator.transport_mut().take().1;
            assert!(bytes <= bound, "{bytes} bytes for {query:?} on {interior}");
        }
    }
}

fn a_repeated_query_ships_only_its_ends<N: Network>() {
    let mut random = Rng::with_seed(1);
    let edges = (0..20_000).map(|_| (random.usize(..5_000), random.usize(..5_000)));
    let mut coordinator = Coordinator::new(Tap::new(N::start(numbered(5_000, edges, 4, |node| {
        node % 4
    }))));
    for (query, allowed) in [
        (Query::new("1", "2"), 10_000..100_000),
        (Query::new("3", "4"), 0..256),
    ] {
        assert!(coordinator.ask(&query).unwrap().known().is_some());
        coordinator.settle();
        let traffic = coordinator.traffic();
        let bytes = coordinator.transport_mut().take().1;
        assert!(allowed.contains(&bytes), "{bytes}");
        assert_eq!(
            (traffic.visits, traffic.bytes_sent + traffic.bytes_received),
            (1, bytes as u64)
        );
    }
}

fn interior_names_stay_home<N: Network>() {
    let mut model = sketch("start>secret secret>gate gate>hidden hidden>end", 2);
    model
        .nodes
        .iter_mut()
        .for_each(|(name, node)| node.0 = usize::from(!name.starts_with('s')));
    let mut coordinator = connect::<N>(&model);
    assert_eq!(
        coordinator.ask(&Query::new("start", "end").within(4)),
        Ok(Answer::True)
    );
    let said = |word: &str| {
        coordinator
            .transport()
            .replies
            .iter()
            .any(|reply| String::from_utf8_lossy(&reply.1).contains(word))
    };
    assert!(said("gate") && !said("ecret") && !said("idden"));
}

/// The worst case: nearly every node is on several boundaries, and there are few edges to show for it.
#[test]
fn a_scattered_grid_ships_little_more_than_its_edges() {
    const SIDE: usize = 200;
    let mut random = Rng::with_seed(3);
    let mut graph = Graph::new();
    let nodes: Vec<_> = (0..SIDE * SIDE)
        .map(|node| graph.add_node(&node.to_string()).unwrap())
        .collect();
    // Two bytes for a row's head and its node, and one or two for the gap to each neighbour.
    let mut shipped = 2 * nodes.len();
    for (node, gap) in (0..nodes.len() - SIDE).flat_map(|node| [(node, 1), (node, SIDE)]) {
        if random.u8(..10) < 7 {
            graph
                .add_edge(nodes[node], nodes[node + gap], None, None)
                .unwrap();
            graph
                .add_edge(nodes[node + gap], nodes[node], None, None)
                .unwrap();
            shipped += if gap == 1 { 2 } else { 4 };
        }
    }
    let split = graph.split(4, |_| random.usize(..4)).unwrap();
    for query in [Query::new("0", "1"), Query::new("0", "1").within(10)] {
        let mut coordinator = Coordinator::new(MemTransport::new(split.fragments().map(Site::new)));
        assert!(coordinator.ask(&query).unwrap().known().is_some());
        let bytes = coordinator.traffic().bytes_received as usize;
        assert!(10 * bytes <= 11 * shipped, "{bytes} against {shipped}");
    }
}

#[test]
fn the_smaller_form_is_sent() {
    let mut orders = Vec::new();
    for sites in [ring(2_000, false), ring(2_000, true), ring(14, false)] {
        let mut coordinator = Coordinator::new(MemTransport::new(sites));
        for query in [Query::new("0", "1"), Query::new("0", "1").within(9)] {
            let [smaller, flat, reduced] = [Form::Smaller, Form::Flat, Form::Reduced].map(|form| {
                coordinator.set_form(form);
                coordinator.explain(&query, 0).unwrap().sites[0].summary_bytes
            });
            assert_eq!(smaller, flat.min(reduced));
            orders.push(flat.cmp(&reduced));
        }
    }
    // Each form is the smaller somewhere, so always sending the same one would not do.
    assert!(orders.contains(&Ordering::Less), "{orders:?}");
    assert!(orders.contains(&Ordering::Greater), "{orders:?}");
}

#[test]
fn a_site_allocates_nothing_for_a_warm_reach_query() {
    let mut random = Rng::with_seed(2);
    let edges: Vec<_> = (0..9_000)
        .map(|_| (random.usize(..6_000), random.usize(..6_000)))
        .collect();
    let mut sites = numbered(6_000, edges.into_iter(), 2, |node| {
        usize::from(node % 10 == 0)
    });
    let mut coordinator = Coordinator::new(Tap::new(MemTransport::new(sites.clone())));
    for _ in 0..1_000 {
        let from = random.usize(..6_000).to_string();
        let to = random.usize(..6_000).to_string();
        // A site that refused every request would allocate nothing too.
        assert!(
            coordinator
                .ask(&Query::new(from, to))
                .unwrap()
                .known()
                .is_some()
        );
    }
    let mut scratch = Scratch::default();
    let mut reply = Vec::new();
    let (cold, warm) = coordinator.transport().requests.split_at(2);
    let mut replay = |requests: &[(usize, Vec<u8>)]| {
        let each = |(site, request): &(usize, Vec<u8>)| {
            sites[*site].answer(request, &mut scratch, &mut reply)
        };
        farreach_tests::allocator::watch(None, || requests.iter().for_each(each)).count
    };
    assert!(replay(cold) > 0);
    assert_eq!(replay(warm), 0);
}
