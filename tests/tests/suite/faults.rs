//! Delay, loss and corruption on the simulated network.

use std::time::Duration;

use farreach_core::{Answer, Cause, FailureKind, Query, Shortest};
use farreach_tests::random;
use farreach_transport_mem::{Faults, MemTransport};
use fastrand::Rng;

use crate::{connect, sketch};

#[test]
fn a_bad_network_never_causes_a_wrong_answer() {
    let mut known = 0;
    let mut unknown = 0;
    for seed in 0..300 {
        let random = &mut Rng::with_seed(seed);
        let model = random::model(random, 20);
        let rules = random::rules(random);
        let mut coordinator = connect::<MemTransport>(&model);
        let faults = Faults::seeded(seed)
            .delay(Duration::from_millis(50))
            .loss(0.1)
            .corruption(0.1);
        coordinator.transport_mut().inner.set_faults(Some(faults));
        for round in 0..40 {
            if round == 30 {
                coordinator.transport_mut().inner.set_faults(None);
            }
            let from = random::node(random, &model);
            let to = random::node(random, &model);
            let query = Query::new(from, to).with_conditions(rules.conditions());
            let expected = model.distance(from, to, &rules);
            let answer = coordinator.ask(&query).unwrap().known();
            assert!(
                answer.map_or(round < 30, |answer| answer == expected.is_some()),
                "seed {seed}"
            );
            *if answer.is_some() {
                &mut known
            } else {
                &mut unknown
            } += 1;
            match coordinator.path(&query).unwrap().map(|walk| walk.length) {
                Shortest::Unknown(_) => assert!(round < 30),
                length => {
                    assert_eq!(
                        length,
                        expected.map_or(Shortest::Unreachable, Shortest::Found),
                        "seed {seed}"
                    )
                }
            }
        }
    }
    assert!(
        known > 5_000 && unknown > 1_000,
        "{known} known and {unknown} unknown"
    );
}

/// The test above would pass with any one kind of fault alone.
#[test]
fn each_kind_of_fault_takes_effect() {
    let ask = |faults| {
        let mut coordinator = connect::<MemTransport>(&sketch("a>b", 1));
        coordinator.transport_mut().inner.set_faults(Some(faults));
        let answer = coordinator.ask(&Query::new("a", "b")).unwrap();
        (answer, coordinator.transport().inner.elapsed())
    };
    let failure_kind = |answer| match &answer {
        Answer::Unknown(why) if let [Cause::Site(_, failure)] = why.causes() => failure.kind(),
        _ => panic!("{answer:?}"),
    };
    let longest = Duration::from_secs(1);
    let (answer, elapsed) = ask(Faults::seeded(1).delay(longest));
    assert_eq!(answer, Answer::True);
    assert!(Duration::ZERO < elapsed && elapsed < longest);

    let (answer, elapsed) = ask(Faults::seeded(1).loss(1.0));
    assert_eq!(failure_kind(answer), FailureKind::Timeout);
    assert_eq!(elapsed, Duration::from_secs(60));

    let (answer, _) = ask(Faults::seeded(1).corruption(1.0));
    assert_eq!(failure_kind(answer), FailureKind::BadReply);
}

#[test]
fn a_slow_site_does_not_delay_a_proof_and_its_summary_is_still_kept() {
    let mut coordinator = connect::<MemTransport>(&sketch("a>b b>c c>a", 3));
    coordinator
        .transport_mut()
        .inner
        .set_delay(farreach_core::SiteId::new(2), Some(Duration::from_secs(5)));
    assert_eq!(coordinator.ask(&Query::new("a", "b")), Ok(Answer::True));
    assert_eq!(coordinator.transport().inner.elapsed(), Duration::ZERO);

    coordinator.settle();
    let revision = coordinator.summaries().revision();
    assert_eq!(coordinator.ask(&Query::new("b", "a")), Ok(Answer::True));
    assert_eq!(
        coordinator.transport().inner.elapsed(),
        Duration::from_secs(10)
    );
    assert_eq!(coordinator.summaries().revision(), revision);
}

#[test]
fn a_second_coordinator_passes_over_the_late_replies_to_the_first() {
    let mut transport = <MemTransport as farreach_tests::network::Network>::start(
        crate::sketch("a b c a>c c>b", 2)
            .fragments()
            .into_iter()
            .map(farreach_core::Site::new)
            .collect(),
    );
    transport.set_delay(farreach_core::SiteId::new(1), Some(Duration::from_secs(1)));
    for (from, to, answer) in [("a", "c", true), ("b", "a", false)] {
        let found = farreach_core::Coordinator::new(&mut transport).ask(&Query::new(from, to));
        assert_eq!(
            (found.unwrap().known(), transport.is_idle()),
            (Some(answer), !answer)
        );
    }
}
