//! A quick, seeded run of each fuzz target, and of every input that the fuzzer has found a fault with.

use std::{fs, panic, path::Path};

use farreach_fuzz::TARGETS;
use farreach_tests::random::mutate;

fn check(name: &str) {
    let target = TARGETS.iter().find(|target| target.name == name).unwrap();
    let finds = fs::read_dir(
        Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("finds")
            .join(name),
    );
    for path in finds
        .into_iter()
        .flatten()
        .map(|entry| entry.unwrap().path())
    {
        assert!(
            panic::catch_unwind(|| (target.run)(&fs::read(&path).unwrap())).is_ok(),
            "{path:?}"
        );
    }

    let (seeds, random) = ((target.seeds)(), &mut fastrand::Rng::with_seed(1));
    let valid = seeds.iter().filter(|seed| (target.run)(seed)).count();
    assert!(
        2 * valid > seeds.len(),
        "only {valid} of {} seeds are accepted",
        seeds.len()
    );
    let mut accepted = 0;
    for seed in seeds.iter().cycle().take(3_000) {
        let mut bytes = seed.clone();
        mutate(random, &mut bytes);
        accepted += usize::from(
            panic::catch_unwind(|| (target.run)(&bytes)).unwrap_or_else(|_| panic!("{bytes:?}")),
        );
    }
    assert!((100..3_000).contains(&accepted), "{accepted}");
}

macro_rules! each {
    ($($name:ident),*) => { $(#[test] fn $name() { check(stringify!($name)) })* };
}

each!(pattern, messages, framing, fragment, readers);
