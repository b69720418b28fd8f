//! The suite. Tests that take a `Network` run over every transport.

use farreach_core::{Coordinator, Length, Site};
use farreach_tests::{
    model::Model,
    network::{Network, Tap},
};

#[global_allocator]
static ALLOCATOR: farreach_tests::allocator::Watched = farreach_tests::allocator::Watched;

/// Makes a test of each function for each transport.
macro_rules! on_every_transport {
    ($($test:ident),* $(,)?) => {
        mod quic {
            $(#[test] fn $test() { super::$test::<farreach_tests::quic::Loopback>() })*
        }

        mod mem {
            $(#[test] fn $test() { super::$test::<farreach_transport_mem::MemTransport>() })*
        }
    };
}

mod changes;
mod damage;
mod devices;
mod faults;
mod golden;
mod graphs;
mod indexes;
mod limits;
mod properties;
mod semantics;
mod shapes;
mod traffic;

fn connect<N: Network>(model: &Model) -> Coordinator<Tap<N>> {
    Coordinator::new(Tap::new(N::start(
        model.fragments().into_iter().map(Site::new).collect(),
    )))
}

/// Reads a graph such as `a>b b-p>c c-p=0.5>a b:A,B d`, and deals its nodes out to the sites in turn.
fn sketch(text: &str, sites: usize) -> Model {
    let mut model = Model {
        sites,
        ..Model::default()
    };
    let add = |model: &mut Model, name: &str| {
        let site = model.nodes.len() % sites;
        model.nodes.entry(name.into()).or_insert((site, Vec::new()));
    };
    for item in text.split_whitespace() {
        if let Some((from, to)) = item.split_once('>') {
            let (from, weight) = from
                .split_once('=')
                .map_or((from, Length::from(1)), |(from, weight)| {
                    (from, weight.parse().unwrap())
                });
            let (from, label) = from
                .split_once('-')
                .map_or((from, None), |(from, label)| (from, Some(label)));
            add(&mut model, from);
            add(&mut model, to);
            model.add_edge(from, to, label, weight);
        } else {
            let (name, labels) = item.split_once(':').unwrap_or((item, ""));
            add(&mut model, name);
            model
                .nodes
                .get_mut(name)
                .unwrap()
                .1
                .extend(labels.split_terminator(',').map(String::from));
        }
    }
    model
}
