//! A quick, seeded run of each fuzz target, and of every input that the fuzzer has found a fault with.

use std::{fs, panic, path::Path};

use farreach_fuzz::{TARGETS, Target};
use farreach_tests::random::mutate;

const MUTANTS: usize = 3_000;

#[test]
fn pattern() {
    check("pattern");
}

#[test]
fn messages() {
    check("messages");
}

#[test]
fn framing() {
    check("framing");
}

#[test]
fn fragment() {
    check("fragment");
}

#[test]
fn readers() {
    check("readers");
}

fn check(name: &str) {
    let target = TARGETS.iter().find(|target| target.name == name).unwrap();
    run_finds(target);

    let seeds = (target.seeds)();
    let valid = seeds.iter().filter(|seed| (target.run)(seed)).count();
    assert!(
        2 * valid > seeds.len(),
        "only {valid} of {} seeds are accepted",
        seeds.len()
    );

    let mut random = fastrand::Rng::with_seed(1);
    let mut accepted = 0;
    for seed in seeds.iter().cycle().take(MUTANTS) {
        let mut bytes = seed.clone();
        mutate(&mut random, &mut bytes);
        match panic::catch_unwind(|| (target.run)(&bytes)) {
            Ok(true) => accepted += 1,
            Ok(false) => {}
            Err(_) => panic!("{bytes:?}"),
        }
    }
    // The mutants must get past the first checks, but not all be valid.
    assert!((100..MUTANTS).contains(&accepted), "{accepted}");
}

fn run_finds(target: &Target) {
    let finds = Path::new(env!("CARGO_MANIFEST_DIR")).join("finds");
    // A target that has never failed has no folder.
    let Ok(entries) = fs::read_dir(finds.join(target.name)) else {
        return;
    };
    for entry in entries {
        let path = entry.unwrap().path();
        let bytes = fs::read(&path).unwrap();
        let outcome = panic::catch_unwind(|| (target.run)(&bytes));
        assert!(outcome.is_ok(), "{path:?}");
    }
}
