//! One value of every kind, pinned both ways against the golden files.

use alloc::{format, vec, vec::Vec};
use core::fmt::Debug;
use serde::{Deserialize, Serialize};

use super::*;
use crate::{
    base::{Limit, LimitExceeded, Reader, Sink},
    fragment::Op,
};

/// `values` must start with each variant in turn. The tag after the last must be unknown, so that
/// a new variant cannot be forgotten here.
fn pin<'a, T: Serialize + Deserialize<'a> + Debug>(golden: &'a [u8], variants: u8, values: &[T]) {
    let mut reader = Reader::new(golden);
    let mut written = Vec::new();
    for (value, tag) in values.iter().zip(0..) {
        assert!(tag >= variants || reader.rest()[0] == tag);
        assert_eq!(
            format!("{:?}", reader.value::<T>().unwrap()),
            format!("{value:?}")
        );
        written.put_value(value);
    }
    assert_eq!(written, golden);
    let unknown = [vec![variants], vec![0; 32]].concat().leak();
    assert!(Reader::new(unknown).value::<T>().is_err());
}

const DIGEST: Digest = *b"\x01\x23\x45\x67\x89\xab\xcd\xef";

#[test]
fn asks() {
    let listing = Listing {
        node: Bytes(b"Ann"),
        backward: true,
        bound: Some(6),
        seeds: Bytes(&[2, 1]),
        most: Some(300),
        count_only: false,
    };
    let values = [
        Ask::Boundary { held: None },
        Ask::Summary {
            plan: Bytes(&[1]),
            held: Some(DIGEST),
        },
        Ask::Ends {
            from: Bytes(b"Ann"),
            to: Bytes(b"Mark"),
            bound: Some(1 << 70),
        },
        Ask::Version,
        Ask::Expect(DIGEST),
        Ask::Plan(Bytes(&[2])),
        Ask::Leg {
            from: Point::Node(Bytes(b"Ann")),
            to: Point::Variable(200),
        },
        Ask::List(listing),
        Ask::Status,
        Ask::Turn {
            writer: u64::MAX,
            force: true,
        },
        Ask::Hold { writer: 7 },
        Ask::Survey("Zoë"),
        Ask::Edit(Bytes(&[7])),
        Ask::Release,
        Ask::Census { seed: 9 },
        Ask::Reveal {
            seed: 9,
            hashes: Bytes(&DIGEST),
        },
        Ask::Probe {
            from: "a",
            to: "b",
            label: Some("p"),
        },
    ];
    pin(include_bytes!("../../../tests/golden/asks"), 17, &values);

    for ask in values {
        let mut request = Vec::new();
        envelope::begin(&mut request);
        request.put_value(&ask);
        assert_eq!(
            is_administrative(&request),
            matches!(ask, Ask::Turn { .. } | Ask::Hold { .. }),
            "{ask:?}"
        );
    }
}

#[test]
fn parts_and_refusals() {
    let mut values = vec![
        Part::Same,
        Part::Fresh(DIGEST),
        Part::Chunk(Bytes(&[1, 2, 3])),
        Part::Absent,
        Part::Ends {
            roles: 0b1101,
            direct: Some(4),
            first: Bytes(&[0, 2]),
            last: Bytes(&[]),
        },
        Part::NoSummary(Refusal::Weights("negative")),
        Part::Refused(Refusal::Malformed),
        Part::Version(DIGEST),
        Part::Step {
            node: Some("Walt"),
            label: None,
            inverse: true,
            weight: Some(1_500_000_000),
        },
        Part::EndOfLeg,
        Part::Name {
            name: "Mat",
            shared: true,
        },
        Part::EndOfList {
            unnamed: 1,
            withheld: 2,
        },
        Part::Status {
            counts: [1, 2, 3, 4, 500],
            linked: true,
            private: false,
            writable: true,
        },
        Part::Granted {
            writable: true,
            hints: false,
        },
        Part::Taken { progress: 3 },
        Part::Known { role: 1, labels: 1 },
        Part::Label("HR"),
        Part::Present,
    ];
    let refusals = [
        Refusal::Version,
        Refusal::Unsupported,
        Refusal::Changed,
        Refusal::ReadOnly,
        Refusal::Storage("full"),
    ];
    let limits = Limit::ALL.map(|limit| Refusal::Limit(LimitExceeded { limit, max: 4096 }));
    values.extend(refusals.into_iter().chain(limits).map(Part::Refused));
    pin(include_bytes!("../../../tests/golden/parts"), 18, &values);
}

#[test]
fn edits() {
    let values = [
        Op::Own {
            node: "a",
            in_node: true,
        },
        Op::Labels {
            node: "a",
            labels: vec!["DB", "HR"],
        },
        Op::Hint {
            node: "b",
            labels: Some(vec!["SE"]),
        },
        Op::Wipe { node: "c" },
        Op::Disown { node: "d" },
        Op::AddEdge {
            from: "a",
            to: "b",
            label: Some("knows"),
            weight: 3_000_000_000,
        },
        Op::RemoveEdge {
            from: "a",
            to: "b",
            label: None,
        },
        Op::Linked,
    ];
    pin(include_bytes!("../../../tests/golden/edit"), 8, &values);
}
