//! An image with a good checksum is refused, or else can be served, queried and changed.
//!
//! The first byte says what to do with it.

use farreach_core::{Fragment, Graph, device::SmallSite};
use xxhash_rust::xxh64::xxh64;

use crate::rig::{self, FRAGMENTS, SCRIPTS};

pub fn run(bytes: &[u8]) -> bool {
    let &[choice, ref image @ ..] = bytes else {
        return false;
    };
    let Ok(fragment) = Fragment::open([image, &xxh64(image, 0).to_le_bytes()].concat()) else {
        return false;
    };
    assert_eq!(fragment.counts().nodes, fragment.nodes().count());
    fragment.with_in_nodes_of(&FRAGMENTS[0]);
    FRAGMENTS[0].with_in_nodes_of(&fragment);

    let (place, mut sites) = (
        usize::from(choice / SCRIPTS % 3),
        FRAGMENTS.each_ref().map(rig::site),
    );
    sites[place] = rig::site(&fragment);
    let device = SmallSite::new(fragment, 1024);
    let mut coordinator = rig::coordinator(|site, request| {
        if site == place {
            device.answer(request, &mut |_| {});
        }
        Ok(rig::answer(&mut sites[site], request))
    });
    // Twice, so that an image rebuilt after a change is used too.
    rig::play(&mut coordinator, choice);
    rig::play(&mut coordinator, choice / 2);
    true
}

pub fn seeds() -> Vec<Vec<u8>> {
    let mut plain = Graph::new();
    plain
        .add_named_edges(&[["Ann", "hub"], ["hub", "12"], ["hub", "gate"]])
        .expect("the names are valid");
    let plain = plain.to_fragment(|_| false);
    let seed = |choice: u8, fragment: &Fragment| {
        [&[choice], &fragment.image()[..fragment.image().len() - 8]].concat()
    };
    let golden =
        (0..3 * SCRIPTS).map(|choice| seed(choice, &FRAGMENTS[usize::from(choice / SCRIPTS)]));
    golden
        .chain((0..SCRIPTS).map(|choice| seed(choice, &plain)))
        .collect()
}
