//! On random graphs, splits and queries, every answer equals that of a whole-graph search.

use std::{cell::Cell, collections::BTreeSet, ops::ControlFlow};

use farreach_core::{
    Answer, Coordinator, Form, Length, Limit, Limits, ListQuery, Query, Shortest, Site, Summaries,
};
use farreach_tests::{
    model::Rules,
    network::{Network, Tap},
    pattern::Pattern,
    random,
};
use fastrand::Rng;

use crate::connect;

on_every_transport!(
    answers_and_distances_match_in_one_visit,
    batches_match_in_one_visit,
    silent_sites_never_cause_a_guess,
    changed_fragments_are_noticed,
    paths_are_shortest_and_real,
    lists_match,
    widening_never_loses_a_walk,
    private_sites_answer_alike_and_name_no_interior,
);

const FORMS: [Form; 3] = [Form::Smaller, Form::Flat, Form::Reduced];

/// Runs `round` with each seed. A failure names its seed.
fn each_seed<N: Network>(rounds: u64, round: impl Fn(&mut Rng, usize)) {
    for seed in 0..rounds / N::SLOWNESS {
        println!("seed {seed}");
        // A few graphs are large enough for the flat form's sampling and bit-parallel rows.
        round(
            &mut Rng::with_seed(seed),
            if seed % 40 == 7 { 200 } else { 24 },
        );
    }
}

fn shortest(length: Option<Length>) -> Shortest<Length> {
    length.map_or(Shortest::Unreachable, Shortest::Found)
}

fn answers_and_distances_match_in_one_visit<N: Network>() {
    each_seed::<N>(600, |random, size| {
        let model = random::model(random, size);
        let mut coordinator = connect::<N>(&model);
        let pool: Vec<Rules> = (0..4)
            .map(|_| random::rules(random))
            .chain([Rules::default()])
            .collect();
        for _ in 0..12 {
            let from = random::node(random, &model);
            let rules = &pool[random.usize(..pool.len())];
            let reached = model.search(from, rules, &[]).ends;
            coordinator.set_form(FORMS[random.usize(..3)]);
            match random.u8(..8) {
                0 => coordinator.set_summaries(Summaries::default()),
                1 => coordinator.set_summaries(
                    Summaries::from_bytes(
                        &coordinator.summaries().to_bytes(1 << 20),
                        &Limits::default(),
                    )
                    .unwrap(),
                ),
                _ => {}
            }
            for to in model.nodes.keys().step_by(size / 24) {
                let query = Query::new(from, to).with_conditions(rules.conditions());
                let expected = reached.get(to).copied();
                assert_eq!(
                    coordinator.ask(&query).unwrap().known(),
                    Some(expected.is_some()),
                    "{query:?}"
                );
                assert_eq!(
                    coordinator.transport_mut().take().0,
                    Vec::from_iter(0..model.sites)
                );
                assert_eq!(
                    coordinator.distance(&query).unwrap(),
                    shortest(expected),
                    "{query:?}"
                );
                assert_eq!(
                    coordinator.transport_mut().take().0,
                    Vec::from_iter(0..model.sites)
                );
            }
        }
    });
}

fn batches_match_in_one_visit<N: Network>() {
    each_seed::<N>(120, |random, size| {
        let model = random::model(random, size);
        // With no room in either cache, a batch must still hold all its summaries at once.
        let limits =
            Limits::default().with(Limit::CacheBytes, if random.bool() { 0 } else { 1 << 20 });
        let sites = model
            .fragments()
            .into_iter()
            .map(|fragment| Site::new(fragment).with_limits(limits));
        let mut coordinator =
            Coordinator::new(Tap::new(N::start(sites.collect()))).with_limits(limits);
        let pool: Vec<Rules> = (0..6).map(|_| random::rules(random)).collect();
        let mut draw = || {
            let from = random::node(random, &model);
            let to = random::node(random, &model);
            let rules = &pool[random.usize(..6)];
            (
                Query::new(from, to).with_conditions(rules.conditions()),
                model.distance(from, to, rules),
            )
        };
        let (queries, expected): (Vec<_>, Vec<_>) = (0..30).map(|_| draw()).unzip();
        for _ in 0..2 {
            let answers = coordinator
                .ask_all(&queries)
                .into_iter()
                .map(|answer| answer.unwrap().known());
            assert!(answers.eq(expected.iter().map(|length| Some(length.is_some()))));
            assert_eq!(
                coordinator.transport_mut().take().0,
                Vec::from_iter(0..model.sites)
            );
        }
        assert!(
            coordinator
                .distances(&queries)
                .into_iter()
                .eq(expected.into_iter().map(|length| Ok(shortest(length))))
        );
    });
}

fn silent_sites_never_cause_a_guess<N: Network>() {
    each_seed::<N>(600, |random, _| {
        let model = random::model(random, 20);
        let mut coordinator = connect::<N>(&model);
        let pool: Vec<Rules> = (0..3).map(|_| random::rules(random)).collect();
        for _ in 0..8 {
            let silent: Vec<usize> = (0..model.sites).filter(|_| random.u8(..3) == 0).collect();
            (0..model.sites).for_each(|site| {
                coordinator
                    .transport_mut()
                    .inner
                    .silence(site, silent.contains(&site))
            });
            coordinator.set_form(FORMS[random.usize(..3)]);
            let from = random::node(random, &model);
            let rules = &pool[random.usize(..3)];
            let truth = model.search(from, rules, &[]).ends;
            let heard = model.search(from, rules, &silent);
            // Any site may hold an edge into an in-node, and so a backward step out of it.
            let turns_back = rules.turns_back();
            let may_leave = |node: &String| {
                silent.contains(&model.site_of(node))
                    || turns_back && !silent.is_empty() && model.is_in_node(node)
            };
            let closed = !heard.passed.iter().any(may_leave);
            for to in model.nodes.keys() {
                let query = Query::new(from, to).with_conditions(rules.conditions());
                match coordinator.ask(&query).unwrap() {
                    Answer::Unknown(unknown) => {
                        let source_heard_of = !silent.contains(&model.site_of(from));
                        let provable =
                            heard.ends.contains_key(to) && (to != from || source_heard_of);
                        assert!(!provable && !closed, "{query:?} needs no {silent:?}");
                        assert_eq!(
                            unknown
                                .missing()
                                .map(|site| site.index())
                                .collect::<Vec<_>>(),
                            silent
                        );
                    }
                    answer => assert_eq!(answer.known(), Some(truth.contains_key(to)), "{query:?}"),
                }
                match coordinator.distance(&query).unwrap() {
                    Shortest::Unknown(_) => assert!(!closed, "{query:?} needs no {silent:?}"),
                    distance => assert_eq!(distance, shortest(truth.get(to).copied()), "{query:?}"),
                }
            }
        }
    });
}

/// The coordinator stays warm while the graph is replaced by another with many of the same names.
fn changed_fragments_are_noticed<N: Network>() {
    each_seed::<N>(200, |random, _| {
        let mut model = random::model(random, 20);
        let mut coordinator = connect::<N>(&model);
        let rules = random::rules(random);
        for _ in 0..6 {
            let silent: Vec<usize> = (0..model.sites).filter(|_| random.u8(..5) == 0).collect();
            (0..model.sites).for_each(|site| {
                coordinator
                    .transport_mut()
                    .inner
                    .silence(site, silent.contains(&site))
            });
            let from = random::node(random, &model).to_string();
            let truth = model.search(&from, &rules, &[]).ends;
            let heard = model.search(&from, &rules, &silent).ends;
            for to in model.nodes.keys() {
                match coordinator
                    .ask(&Query::new(&from, to).with_conditions(rules.conditions()))
                    .unwrap()
                    .known()
                {
                    Some(answer) => assert_eq!(answer, truth.contains_key(to)),
                    None => assert!(!silent.is_empty() && (!heard.contains_key(to) || *to == from)),
                }
            }
            let other = random::node(random, &model).to_string();
            model.edges.retain(|_, _| random.u8(..8) > 0);
            model.add_edge(
                &from,
                &other,
                random::edge_label(random),
                random::weight(random),
            );
            model
                .nodes
                .insert(other, (random.usize(..model.sites), random::labels(random)));
            for (site, fragment) in model.fragments().into_iter().enumerate() {
                coordinator
                    .transport_mut()
                    .inner
                    .replace(site, Site::new(fragment));
            }
        }
    });
}

fn paths_are_shortest_and_real<N: Network>() {
    each_seed::<N>(500, |random, size| {
        let model = random::model(random, size);
        let mut coordinator = connect::<N>(&model);
        for _ in 0..6 {
            let from = random::node(random, &model);
            let rules = random::rules(random);
            let reached = model.search(from, &rules, &[]).ends;
            coordinator.set_form(FORMS[random.usize(..3)]);
            for to in model.nodes.keys().step_by(size / 24) {
                let query = Query::new(from, to).with_conditions(rules.conditions());
                let length = coordinator.path(&query).unwrap().map(|walk| {
                    model.check_walk(&walk, to, &rules);
                    walk.length
                });
                assert_eq!(length, shortest(reached.get(to).copied()), "{query:?}");
                let visited = coordinator.transport_mut().take().0;
                assert!(
                    (0..model.sites).all(|site| visited
                        .iter()
                        .filter(|&&other| other == site)
                        .count()
                        <= 2)
                );
            }
        }
    });
}

fn lists_match<N: Network>() {
    each_seed::<N>(400, |random, _| {
        let model = random::model(random, 16);
        let mut coordinator = connect::<N>(&model);
        for _ in 0..6 {
            let node = random::node(random, &model);
            let rules = random::rules(random);
            let (query, expected): (_, BTreeSet<String>) = match random.bool() {
                true => (
                    ListQuery::reached_from(node),
                    model.search(node, &rules, &[]).ends.into_keys().collect(),
                ),
                false => (
                    ListQuery::reaching(node),
                    model
                        .nodes
                        .keys()
                        .filter(|from| model.distance(from, node, &rules).is_some())
                        .cloned()
                        .collect(),
                ),
            };
            let query = query.with_conditions(rules.conditions());
            let limit = random.usize(..5);
            coordinator.set_form(FORMS[random.usize(..3)]);
            let count = coordinator.count(&query).unwrap();
            assert_eq!(
                (count.count, count.incomplete),
                (expected.len() as u64, None),
                "{query:?}"
            );
            assert!(coordinator.traffic().visits <= 2);

            let silent = random.usize(..model.sites);
            for (query, silence, size) in [
                (query.clone(), false, expected.len()),
                (
                    query.clone().limit(limit as u64),
                    false,
                    expected.len().min(limit),
                ),
                (query, true, 0),
            ] {
                coordinator.transport_mut().inner.silence(silent, silence);
                let mut names = BTreeSet::new();
                let listed = coordinator.list(&query, |name| {
                    assert!(
                        expected.contains(name) && names.insert(name.to_string()),
                        "{name} in {query:?}"
                    );
                    ControlFlow::Continue(())
                });
                let listed = listed.unwrap();
                assert_eq!(
                    (listed.count, listed.incomplete.is_some()),
                    (names.len() as u64, silence)
                );
                assert!(silence || names.len() == size, "{query:?}");
            }
            coordinator.transport_mut().inner.silence(silent, false);
        }
    });
}

fn widening_never_loses_a_walk<N: Network>() {
    // Walks of some length that the narrow rules have, and walks that only wider ones have.
    let kept = Cell::new(0);
    let gained = Cell::new(0);
    each_seed::<N>(200, |random, size| {
        let model = random::model(random, size);
        let mut coordinator = connect::<N>(&model);
        let narrow = random::rules(random);
        let mut or = |pattern: &Option<Pattern>, labels, inverses| {
            pattern.clone().map(|pattern| {
                Pattern::Either(vec![pattern, random::pattern(random, labels, inverses, 2)])
            })
        };
        let wider = [
            Rules {
                within: narrow
                    .within
                    .map(|bound| Length::from_billionths(bound.billionths() + 1_500_000_000)),
                ..narrow.clone()
            },
            Rules {
                via: or(&narrow.via, &random::NODE_LABELS, false),
                ..narrow.clone()
            },
            Rules {
                edges: or(&narrow.edges, &random::EDGE_LABELS, true),
                ..narrow.clone()
            },
        ];
        for _ in 0..30 {
            let from = random::node(random, &model);
            let to = random::node(random, &model);
            let mut holds = |rules: &Rules| {
                let query = Query::new(from, to).with_conditions(rules.conditions());
                let answer = coordinator.ask(&query).unwrap();
                answer.known().expect("every site replies")
            };
            if holds(&narrow) {
                assert!(wider.iter().all(holds), "{from} to {to}, {narrow:?}");
                kept.set(kept.get() + u64::from(from != to));
            } else if wider.iter().any(holds) {
                gained.set(gained.get() + 1);
            }
        }
    });
    assert!(kept.get() > 300 / N::SLOWNESS, "{kept:?}");
    assert!(gained.get() > 50 / N::SLOWNESS, "{gained:?}");
}

fn private_sites_answer_alike_and_name_no_interior<N: Network>() {
    each_seed::<N>(200, |random, _| {
        let model = random::model(random, 24);
        let sites = model
            .fragments()
            .into_iter()
            .map(|fragment| Site::new(fragment).with_private_interior(true));
        let mut coordinator = Coordinator::new(N::start(sites.collect()));
        coordinator.set_form(Form::Reduced);
        for _ in 0..6 {
            let from = random::node(random, &model);
            let to = random::node(random, &model);
            let rules = random::rules(random);
            let query = Query::new(from, to).with_conditions(rules.conditions());
            let reached = model.search(from, &rules, &[]).ends;
            let explained = coordinator.explain(&query, 0).unwrap().sites;
            let helpers = Vec::from_iter(explained.iter().map(|site| site.helpers));
            assert_eq!(helpers, vec![0; model.sites]);
            let length = coordinator.path(&query).unwrap().map(|walk| {
                let Some((last, middle)) = walk.steps.split_last() else {
                    return walk.length;
                };
                assert_eq!(last.to.as_deref(), Some(to));
                assert!(middle.iter().all(|step| {
                    step.to
                        .as_ref()
                        .map_or(step.label.is_none(), |node| model.is_in_node(node))
                }));
                walk.length
            });
            assert_eq!(length, shortest(reached.get(to).copied()));

            let mut names = BTreeSet::new();
            let listed = coordinator.list(
                &ListQuery::reached_from(from).with_conditions(rules.conditions()),
                |name| {
                    names.insert(name.to_string());
                    ControlFlow::Continue(())
                },
            );
            assert!(
                names.iter().eq(reached
                    .keys()
                    .filter(|node| model.is_in_node(node) || *node == from))
            );
            assert_eq!(
                listed.unwrap().withheld as usize,
                reached.len() - names.len()
            );
        }
    });
}
