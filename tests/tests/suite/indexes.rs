//! After enough slow queries of one plan, sites build tables of ports and coordinators landmarks.
//! Answers are checked before and after, and each test makes sure that there was an after.

use farreach_core::{Coordinator, Form, Query, Shortest, Site, SiteId};
use farreach_tests::{
    model::{Model, Rules},
    random,
};
use farreach_transport_mem::MemTransport;
use fastrand::Rng;

type Cluster = Coordinator<MemTransport>;

fn start(model: &Model, form: Form) -> Cluster {
    let sites = model.fragments().into_iter().map(Site::new);
    let mut coordinator = Coordinator::new(MemTransport::new(sites));
    coordinator.set_form(form);
    coordinator
}

/// Indexes are no part of the interface, but the debug output counts them.
fn count_in(debug: &str, field: &str) -> usize {
    let (_, rest) = debug.split_once(&format!("{field}: ")).unwrap();
    rest.split(',').next().unwrap().parse().unwrap()
}

fn port_tables(coordinator: &mut Cluster, model: &Model) -> usize {
    let tables = |site| {
        let site = coordinator.transport_mut().site_mut(SiteId::new(site));
        count_in(&format!("{site:?}"), "port_tables")
    };
    (0..model.sites).map(tables).sum()
}

fn has_landmarks(coordinator: &Cluster) -> bool {
    count_in(&format!("{coordinator:?}"), "plans_with_landmarks") > 0
}

/// Asks for 20 paths and bounded answers from each of so many nodes.
fn check(
    coordinator: &mut Cluster,
    model: &Model,
    rules: &Rules,
    sources: usize,
    random: &mut Rng,
) {
    for _ in 0..sources {
        let from = random::node(random, model);
        let reached = model.search(from, rules, &[]).ends;
        for _ in 0..20 {
            let to = random::node(random, model);
            let query = Query::new(from, to).with_conditions(rules.conditions());
            let expected = reached.get(to).copied();
            let length = coordinator.path(&query).unwrap().map(|walk| {
                model.check_walk(&walk, to, rules);
                walk.length
            });
            assert_eq!(
                length,
                expected.map_or(Shortest::Unreachable, Shortest::Found),
                "{query:?}"
            );

            let bound = match expected {
                Some(length) if random.bool() => length,
                _ => 5.into(),
            };
            let answer = coordinator.ask(&query.clone().within(bound)).unwrap();
            assert_eq!(
                answer.known(),
                Some(expected.is_some_and(|length| length <= bound)),
                "{query:?} within {bound}"
            );
        }
    }
}

/// A street grid with an eighth of its edges missing.
fn grid(
    rows: usize,
    columns: usize,
    heaviest: u64,
    sites: usize,
    owner: impl Fn(usize) -> usize,
    random: &mut Rng,
) -> Model {
    let mut model = Model {
        sites,
        ..Model::default()
    };
    for node in 0..rows * columns {
        model
            .nodes
            .insert(node.to_string(), (owner(node), Vec::new()));
        for near in [1, rows]
            .into_iter()
            .filter_map(|gap| node.checked_sub(gap))
        {
            for (from, to) in [(node, near), (near, node)] {
                if random.u8(..8) > 0 {
                    let weight = random.u64(0..=heaviest).into();
                    model.add_edge(&from.to_string(), &to.to_string(), None, weight);
                }
            }
        }
    }
    model
}

fn weighted() -> Rules {
    Rules {
        weighted: true,
        ..Rules::default()
    }
}

#[test]
fn answers_hold_once_the_indexes_for_long_runs_are_built() {
    let mut with_tables = 0;
    let mut with_landmarks = 0;
    for seed in 0..60 {
        println!("seed {seed}");
        let random = &mut Rng::with_seed(seed);
        let model = random::model(random, 60);
        let rules = Rules {
            within: None,
            ..random::rules(random)
        };
        let form = if random.bool() {
            Form::Flat
        } else {
            Form::Reduced
        };
        let mut coordinator = start(&model, form);
        check(&mut coordinator, &model, &rules, 25, random);
        with_tables += usize::from(port_tables(&mut coordinator, &model) > 0);
        with_landmarks += usize::from(has_landmarks(&coordinator));
        check(&mut coordinator, &model, &rules, 10, random);
    }
    println!("{with_tables} with tables, {with_landmarks} with landmarks");
    assert!(with_tables >= 10, "{with_tables}");
    assert!(with_landmarks >= 3, "{with_landmarks}");
}

/// More ports than one sweep takes, and weights that need each width of number, or are too large for any.
#[test]
fn tables_hold_across_a_wide_boundary_at_every_scale_of_weight() {
    const ROWS: usize = 70;
    const COLUMNS: usize = 12;
    // Each of the two sites can have a table for each direction.
    let cases = [
        (1, 4),
        (2, 4),
        (40, 4),
        (3_000, 4),
        (1 << 24, 4),
        (1 << 40, 0),
    ];
    for (seed, (heaviest, tables)) in (0..).zip(cases) {
        let random = &mut Rng::with_seed(seed);
        let model = grid(
            ROWS,
            COLUMNS,
            heaviest,
            2,
            |node| node / ROWS * 2 / COLUMNS,
            random,
        );
        let mut coordinator = start(&model, Form::Flat);
        check(&mut coordinator, &model, &weighted(), 6, random);
        assert_eq!(
            port_tables(&mut coordinator, &model),
            tables,
            "up to {heaviest}"
        );
        check(&mut coordinator, &model, &weighted(), 6, random);
    }
}

#[test]
fn landmarks_hold_on_a_grid_with_no_locality() {
    for (seed, heaviest) in (0..).zip([1, 40, 1 << 40]) {
        let random = &mut Rng::with_seed(seed);
        let model = grid(30, 30, heaviest, 4, |node| node % 7 % 4, random);
        let mut coordinator = start(&model, Form::Reduced);
        assert!(!has_landmarks(&coordinator));
        check(&mut coordinator, &model, &weighted(), 6, random);
        assert!(has_landmarks(&coordinator), "up to {heaviest}");
        check(&mut coordinator, &model, &weighted(), 6, random);
    }
}
