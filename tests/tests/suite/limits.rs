//! The limit on variables and terms, at a site and at the coordinator.

use farreach_core::{Answer, Cause, Coordinator, FailureKind, Form, Limit, Limits, Query, Site};
use farreach_tests::network::Network;

use crate::sketch;

on_every_transport!(
    a_site_makes_no_more_flat_terms_than_its_limit,
    a_coordinator_takes_no_more_terms_than_its_limit,
);

const WIDTH: u64 = 6;

/// The names on each site's boundary, which are the same at both.
const BOUNDARY: u64 = 2 * WIDTH;

/// In site 0's flat equations, each in-node has a term for each virtual node. Site 1's have none.
const FLAT_TERMS: u64 = WIDTH * WIDTH;

/// Site 0 has a hub that joins each of its in-nodes to each of its virtual nodes. Site 1 has the
/// start and the end, so a walk between them needs all the equations.
fn hourglass<N: Network>(site_limits: Limits) -> Coordinator<N> {
    let edges: String = (0..WIDTH)
        .map(|lane| format!("start>in{lane} in{lane}>hub hub>out{lane} out{lane}>end "))
        .collect();
    let mut model = sketch(&edges, 2);
    for (name, (site, _)) in &mut model.nodes {
        *site = if name == "hub" || name.starts_with("in") {
            0
        } else {
            1
        };
    }
    let fragments = model.fragments().into_iter();
    let sites = fragments.map(|fragment| Site::new(fragment).with_limits(site_limits));
    Coordinator::new(N::start(sites.collect()))
}

/// Where the limit was met.
#[derive(Debug, PartialEq)]
enum Met {
    /// In this site's equations or names, by the site or by the coordinator that read them.
    AtSite(usize),
    /// In those of all the sites together.
    Joined,
}

/// Asks across the hub. With no limit met, the answer is true.
fn limits_met(coordinator: &mut Coordinator<impl Network>, form: Form, max: u64) -> Vec<Met> {
    coordinator.set_form(form);
    let why = match coordinator.ask(&Query::new("start", "end")).unwrap() {
        Answer::True => return Vec::new(),
        Answer::False => panic!("a limit made the answer false"),
        Answer::Unknown(why) => why,
    };
    let words = format!("limit of {max} variables and terms");
    let met = |cause: &Cause| {
        assert!(cause.to_string().contains(&words), "{why}");
        match cause {
            Cause::Site(site, failure) if failure.kind() == FailureKind::Limit => {
                Met::AtSite(site.index())
            }
            Cause::Limit(exceeded) if exceeded.limit == Limit::Terms => Met::Joined,
            other => panic!("{other:?}"),
        }
    };
    why.causes().iter().map(met).collect()
}

fn terms(max: u64) -> Limits {
    Limits::default().with(Limit::Terms, max)
}

fn a_site_makes_no_more_flat_terms_than_its_limit<N: Network>() {
    let ask = |form, max| limits_met(&mut hourglass::<N>(terms(max)), form, max);
    assert_eq!(ask(Form::Flat, FLAT_TERMS), []);
    assert_eq!(ask(Form::Flat, FLAT_TERMS - 1), [Met::AtSite(0)]);
    // Given the choice, the site sends the reduced form, which has a helper for the hub.
    assert_eq!(ask(Form::Smaller, FLAT_TERMS - 1), []);
}

fn a_coordinator_takes_no_more_terms_than_its_limit<N: Network>() {
    let ask = |max| {
        let mut coordinator = hourglass::<N>(Limits::default()).with_limits(terms(max));
        limits_met(&mut coordinator, Form::Flat, max)
    };
    // Each limit is one short of what a step needs: reading one site's names, joining all the
    // names, reading one site's equations, and joining all the equations.
    assert_eq!(ask(BOUNDARY - 1), [Met::AtSite(0), Met::AtSite(1)]);
    assert_eq!(ask(2 * BOUNDARY - 1), [Met::Joined]);
    assert_eq!(ask(FLAT_TERMS - 1), [Met::AtSite(0)]);
    assert_eq!(ask(FLAT_TERMS + BOUNDARY - 1), [Met::Joined]);
    assert_eq!(ask(FLAT_TERMS + BOUNDARY), []);
}
