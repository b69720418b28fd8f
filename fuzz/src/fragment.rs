//! An image with a good checksum is refused, or else can be served, queried and changed.
//!
//! The first byte says which site gets it, and which script is played.

use farreach_core::{Fragment, Graph, device::SmallSite};

use crate::rig::{self, FRAGMENTS, SITES};
use crate::script::{SCRIPTS, play};

pub fn run(bytes: &[u8]) -> bool {
    let &[choice, ref image @ ..] = bytes else {
        return false;
    };
    let Ok(fragment) = Fragment::open(rig::seal_stored(image)) else {
        return false;
    };
    assert_eq!(fragment.counts().nodes, fragment.nodes().count());
    fragment.with_in_nodes_of(&FRAGMENTS[0]);
    FRAGMENTS[0].with_in_nodes_of(&fragment);

    let chosen_site = site_of(choice);
    let mut sites = rig::sites();
    sites[chosen_site] = rig::site(&fragment);
    let device = SmallSite::new(fragment, 1024);
    let mut coordinator = rig::coordinator(|site, request| {
        if site == chosen_site {
            device.answer(request, &mut |_| {});
        }
        Ok(rig::answer(&mut sites[site], request))
    });
    // Twice, so that an image rebuilt after a change is used too.
    play(&mut coordinator, choice);
    play(&mut coordinator, choice / 2);
    true
}

fn site_of(choice: u8) -> usize {
    usize::from(choice / SCRIPTS) % SITES
}

pub fn seeds() -> Vec<Vec<u8>> {
    let seed =
        |choice, fragment: &Fragment| [&[choice], rig::unseal_stored(fragment.image())].concat();
    let mut seeds = Vec::new();
    for choice in 0..SITES as u8 * SCRIPTS {
        seeds.push(seed(choice, &FRAGMENTS[site_of(choice)]));
    }

    // One with no labels or weights, that has not been linked.
    let mut plain = Graph::new();
    plain
        .add_named_edges(&[["Ann", "hub"], ["hub", "12"], ["hub", "gate"]])
        .expect("the names are valid");
    let plain = plain.to_fragment(|_| false);
    for choice in 0..SCRIPTS {
        seeds.push(seed(choice, &plain));
    }
    seeds
}
