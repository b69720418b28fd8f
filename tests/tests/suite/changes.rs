//! Changes to running sites, against a whole-graph model.

use std::{cell::Cell, rc::Rc, time::Duration};

use farreach_core::{
    Answer, Change, ChangeError, Coordinator, Query, QueryError, Scratch, Shortest, Site, SiteId,
    Writer,
};
use farreach_tests::{
    model::{Model, Rules},
    network::{Network, Tap},
    random,
};
use farreach_transport_mem::MemTransport;
use fastrand::Rng;

use crate::sketch;

on_every_transport!(
    warm_coordinators_follow_every_change,
    linked_parties_answer_as_one_graph,
    only_changed_summaries_are_sent_again
);

fn writable<N: Network>(model: &Model) -> N {
    N::start(
        model
            .fragments()
            .into_iter()
            .map(|fragment| Site::new(fragment).with_journal(()))
            .collect(),
    )
}

fn writer(id: u64) -> Writer<'static> {
    Writer::new(id, |_| {})
}

/// Draws some changes and makes them in the model. With `placed`, every new node is given its site.
fn change(random: &mut Rng, model: &mut Model, placed: bool) -> Vec<Change> {
    let mut changes = Vec::new();
    for _ in 0..random.usize(1..8) {
        let mut name = || {
            if random.u8(..4) == 0 {
                format!("new{}", random.u8(..4))
            } else {
                random::node(random, model).to_string()
            }
        };
        let node = name();
        let other = name();
        let label = random::edge_label(random);
        let labels = random::labels(random);
        let texts = Vec::from_iter(labels.iter().map(String::as_str));
        let mut ensure = |name: &String, random: &mut Rng| {
            model.nodes.entry(name.clone()).or_insert_with(|| {
                let site = random.usize(..model.sites);
                changes.push(Change::add_node(
                    name,
                    &[],
                    placed.then_some(SiteId::new(site)),
                ));
                (site, Vec::new())
            });
        };
        match random.u8(..9) {
            0..3 => {
                let weight = random::weight(random);
                [&node, &other]
                    .into_iter()
                    .for_each(|name| ensure(name, random));
                model.add_edge(&node, &other, label, weight);
                changes.push(Change::add_edge(&node, &other, label, Some(weight)));
            }
            3..5 => {
                let there = model
                    .edges
                    .keys()
                    .nth(random.usize(..=model.edges.len()))
                    .cloned();
                let edge = there.unwrap_or((node, other, label.map(String::from)));
                model.edges.remove(&edge);
                changes.push(Change::remove_edge(&edge.0, &edge.1, edge.2.as_deref()));
            }
            5 => {
                ensure(&node, random);
                model.nodes.get_mut(&node).unwrap().1.extend(labels.clone());
                changes.push(Change::add_node(&node, &texts, None));
            }
            6 => {
                ensure(&node, random);
                model.nodes.get_mut(&node).unwrap().1 = labels.clone();
                changes.push(Change::set_labels(&node, &texts));
            }
            _ if model.nodes.len() > 1 => {
                model.nodes.remove(&node);
                model
                    .edges
                    .retain(|edge, _| edge.0 != node && edge.1 != node);
                changes.push(Change::remove_node(&node));
            }
            _ => {}
        }
    }
    changes
}

fn check(
    coordinator: &mut Coordinator<impl farreach_core::Transport>,
    random: &mut Rng,
    model: &Model,
    rules: &Rules,
) {
    let from = random::node(random, model);
    let reached = model.search(from, rules, &[]).ends;
    for to in model.nodes.keys() {
        let query = Query::new(from, to).with_conditions(rules.conditions());
        let expected = reached
            .get(to)
            .map_or(Shortest::Unreachable, |&length| Shortest::Found(length));
        assert_eq!(
            coordinator.ask(&query),
            Ok(expected.clone().into()),
            "{query:?}"
        );
        assert_eq!(coordinator.traffic().visits, 1);
        assert_eq!(
            coordinator.distance(&query),
            Ok(expected.clone()),
            "{query:?}"
        );
        assert_eq!(
            coordinator.path(&query).unwrap().map(|walk| walk.length),
            expected,
            "{query:?}"
        );
    }
    let listed = coordinator
        .count(&farreach_core::ListQuery::reached_from(from).with_conditions(rules.conditions()))
        .unwrap();
    assert_eq!(
        (listed.count, listed.incomplete),
        (reached.len() as u64, None)
    );
    let statuses = coordinator
        .status()
        .into_iter()
        .map(|status| status.unwrap().counts);
    assert_eq!(
        statuses.fold((0, 0), |sum, counts| (
            sum.0 + counts.nodes,
            sum.1 + counts.edges
        )),
        (model.nodes.len(), model.edges.len())
    );
}

fn warm_coordinators_follow_every_change<N: Network>() {
    for seed in 0..200 / N::SLOWNESS {
        println!("seed {seed}");
        let random = &mut Rng::with_seed(seed);
        let mut model = random::model(random, 12);
        let mut coordinator = Coordinator::new(writable::<N>(&model));
        let pool = [
            random::rules(random),
            random::rules(random),
            Rules::default(),
        ];
        // All that one coordinator has and another has not is its summaries, so two sets take turns.
        let mut other = coordinator.summaries().clone();
        for _ in 0..8 {
            let changes = change(random, &mut model, false);
            (0..random.u8(1..3))
                .for_each(|_| _ = coordinator.update(&mut writer(1), &changes).unwrap());
            for _ in 0..2 {
                let rules = &pool[random.usize(..3)];
                check(&mut coordinator, random, &model, rules);
                let own = coordinator.summaries().clone();
                coordinator.set_summaries(std::mem::replace(&mut other, own));
            }
        }
    }
}

#[test]
fn every_step_of_a_broken_off_change_is_a_valid_graph_and_a_second_run_finishes_it() {
    let mut broken = 0;
    let mut answered = 0;
    for seed in 0..600 {
        println!("seed {seed}");
        let random = &mut Rng::with_seed(seed);
        let mut model = random::model(random, 10);
        let mut coordinator = Coordinator::new(Tap::new(writable::<MemTransport>(&model)));
        let mut untouched = Vec::from_iter(model.nodes.keys().cloned());
        let changes = change(random, &mut model, true);
        untouched.retain(|node| !changes.contains(&Change::remove_node(node)));
        let site = random.usize(..model.sites);
        let moment = random.usize(..7 * model.sites);
        coordinator.transport_mut().before_send = Some(Box::new(move |network, sent| {
            network.silence(site, sent >= moment)
        }));
        broken += usize::from(matches!(
            coordinator.update(&mut writer(1), &changes),
            Err(ChangeError::Sites { .. })
        ));
        coordinator.transport_mut().before_send = None;
        coordinator.transport_mut().inner.silence(site, false);

        let rules = Rules {
            via: Some(random::pattern(random, &random::NODE_LABELS, false, 2)),
            ..random::rules(random)
        };
        for (from, to) in model
            .nodes
            .keys()
            .flat_map(|from| model.nodes.keys().map(move |to| (from, to)))
        {
            for query in [
                Query::new(from, to),
                Query::new(from, to).with_conditions(rules.conditions()),
            ] {
                match coordinator.ask(&query) {
                    Ok(Answer::True | Answer::False) => answered += 1,
                    // The change may not have come as far as making the node.
                    Err(QueryError::NoSuchNode(name)) if !untouched.contains(&name) => {}
                    other => panic!("{other:?} for {query:?} after part of {changes:?}"),
                }
            }
        }
        coordinator.update(&mut writer(2), &changes).unwrap();
        check(&mut coordinator, random, &model, &rules);

        // Once linking has dropped the in-nodes that a removed node's edges needed, not a byte differs.
        coordinator.link(&mut writer(3)).unwrap();
        for (site, fresh) in model.fragments().iter().enumerate() {
            assert_eq!(
                coordinator
                    .transport_mut()
                    .inner
                    .site_mut(farreach_core::SiteId::new(site))
                    .unwrap()
                    .fragment()
                    .image(),
                fresh.image()
            );
        }
    }
    assert!(broken > 200, "{broken}");
    assert!(answered > 10_000, "{answered}");
}

#[test]
fn a_writer_that_loses_its_turn_starts_again_and_both_changes_hold() {
    let mut restarts = 0;
    for moment in 0..14 {
        let mut coordinator =
            Coordinator::new(Tap::new(writable::<MemTransport>(&sketch("a b", 2))));
        let cut_in = Rc::new(Cell::new(false));
        let done = cut_in.clone();
        coordinator.transport_mut().before_send = Some(Box::new(move |network, sent| {
            // Between two rounds, so that no reply is on its way to the first writer.
            if sent >= moment && network.is_idle() && !done.replace(true) {
                Coordinator::new(network)
                    .update(&mut writer(2), &[Change::add_edge("b", "new", None, None)])
                    .unwrap();
            }
        }));
        // The other writer gives the turn back, so this one pauses only when it has lost its own.
        let mut first = Writer::new(1, |_| restarts += 1);
        coordinator
            .update(&mut first, &[Change::add_edge("a", "new", None, None)])
            .unwrap();
        coordinator.transport_mut().before_send = None;
        assert_eq!(
            coordinator.ask(&Query::new("a", "new")).unwrap().known(),
            Some(true)
        );
        assert_eq!(
            coordinator.ask(&Query::new("b", "new")).unwrap().known(),
            Some(cut_in.get())
        );
        assert!(cut_in.get() || moment > 5);
    }
    assert!(restarts > 0);
}

#[test]
fn a_writer_waits_ten_minutes_for_a_busy_one_and_two_seconds_for_a_dead_one() {
    let model = sketch("a b c", 1);
    // All that a rival sends for one change, but for its last request, which gives the turn back.
    let mut rival = Coordinator::new(Tap::new(writable::<MemTransport>(&model)));
    let rival_change = Change::add_edge("b", "c", None, None);
    rival.update(&mut writer(2), &[rival_change]).unwrap();
    let mut rival_requests = rival.transport().requests.clone();
    rival_requests.pop();

    let mut coordinator = Coordinator::new(Tap::new(writable::<MemTransport>(&model)));
    coordinator.transport_mut().before_send = Some(Box::new(move |network, _| {
        let site = network.site_mut(SiteId::new(0)).unwrap();
        for (_, request) in &rival_requests {
            site.answer(request, &mut Scratch::default(), &mut Vec::new());
        }
    }));
    // The outcome, and the whole seconds for which the writer asked to pause.
    let update = |coordinator: &mut Coordinator<Tap<MemTransport>>| {
        let mut waited = Duration::ZERO;
        let outcome = coordinator.update(
            &mut Writer::new(1, |pause| {
                waited += pause;
                assert!(waited.as_secs() < 1_000, "it never gives up");
            }),
            &[Change::add_edge("a", "b", None, None)],
        );
        (outcome.map(drop), waited.as_secs())
    };
    assert_eq!(update(&mut coordinator), (Err(ChangeError::Contended), 600));

    // The rival dies, and still has the turn.
    coordinator.transport_mut().before_send = None;
    assert_eq!(coordinator.ask(&Query::new("a", "b")), Ok(Answer::False));
    assert_eq!(update(&mut coordinator), (Ok(()), 2));
    assert_eq!(coordinator.ask(&Query::new("a", "c")), Ok(Answer::True));
}

fn only_changed_summaries_are_sent_again<N: Network>() {
    let mut model = sketch("a>b b>c c>d d>a e", 2);
    model.nodes.insert("f".into(), (0, Vec::new()));
    let mut coordinator = Coordinator::new(Tap::new(writable::<N>(&model)));
    let mut fresh_after = |changes: &[Change]| {
        coordinator.update(&mut writer(1), changes).unwrap();
        let before = coordinator.summaries().revision();
        let distance = coordinator.distance(&Query::new("a", "d"));
        assert!(matches!(distance, Ok(Shortest::Found(_))), "{distance:?}");
        coordinator.summaries().revision() - before
    };
    assert_eq!(fresh_after(&[]), 4);
    assert_eq!(
        fresh_after(&[
            Change::add_edge("e", "f", None, None),
            Change::add_edge("a", "aside", None, None)
        ]),
        0
    );
    assert_eq!(fresh_after(&[Change::add_edge("a", "d", None, None)]), 1);
}

fn linked_parties_answer_as_one_graph<N: Network>() {
    // Of the answers before linking.
    let mut known = 0;
    let mut unknown = 0;
    for seed in 0..200 / N::SLOWNESS {
        println!("seed {seed}");
        let random = &mut Rng::with_seed(seed);
        let model = random::model(random, 14);
        let rules = random::rules(random);
        let party = |site| {
            let graph = model.graph(|other| other == site);
            let own = model.nodes.values().filter(|node| node.0 == site).count();
            Site::new(graph.to_fragment(|node| node.index() < own)).with_journal(())
        };
        let mut coordinator = Coordinator::new(N::start((0..model.sites).map(party).collect()));
        for from in model.nodes.keys() {
            let reached = model.search(from, &rules, &[]).ends;
            for to in model.nodes.keys() {
                let answer = coordinator
                    .ask(&Query::new(from, to).with_conditions(rules.conditions()))
                    .unwrap();
                match answer.known() {
                    Some(answer) => {
                        assert_eq!(answer, reached.contains_key(to));
                        known += 1;
                    }
                    None => unknown += 1,
                }
            }
        }
        let linked = coordinator.link(&mut writer(1)).unwrap();
        assert_eq!(
            (linked.in_nodes, linked.unowned.len()),
            (
                model
                    .nodes
                    .keys()
                    .filter(|node| model.is_in_node(node))
                    .count(),
                0
            )
        );
        (0..4).for_each(|_| check(&mut coordinator, random, &model, &rules));
    }
    assert!(known > 1_000 / N::SLOWNESS, "{known}");
    assert!(unknown > 1_000 / N::SLOWNESS, "{unknown}");
}

#[test]
fn removals_that_find_nothing_are_told() {
    let mut coordinator =
        Coordinator::new(writable::<MemTransport>(&sketch("a-p>b b>c c>a a>c d", 2)));
    let changes = [
        Change::remove_edge("a", "b", None),
        Change::remove_edge("a", "b", Some("p")),
        Change::remove_edge("nobody", "b", None),
        Change::remove_node("nothing"),
        Change::remove_node("d"),
        Change::add_edge("b", "new", None, None),
        Change::remove_edge("b", "new", None),
    ];
    assert_eq!(
        coordinator
            .update(&mut writer(1), &changes)
            .unwrap()
            .unmatched,
        [0, 2, 3]
    );
    // No query comes between, so the sites' edits are still laid over their old fragments.
    assert_eq!(
        coordinator
            .update(&mut writer(1), &changes)
            .unwrap()
            .unmatched,
        [0, 1, 2, 3, 4]
    );
    let more = [
        Change::remove_edge("c", "a", None),
        Change::remove_edge("c", "b", None),
    ];
    assert_eq!(
        coordinator.update(&mut writer(1), &more).unwrap().unmatched,
        [1]
    );
}

#[test]
fn a_change_with_no_site_to_take_it_is_refused() {
    let mut coordinator = Coordinator::new(MemTransport::new(Vec::<Site>::new()));
    assert!(
        coordinator
            .update(&mut writer(1), &[Change::add_edge("a", "b", None, None)])
            .is_err()
    );
}
