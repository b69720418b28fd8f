//! The nodes that an update names: how they stand, whether the changes fit that, and where the new
//! ones will go.

use alloc::{collections::VecDeque, format, string::String, vec::Vec};
use xxhash_rust::xxh64::xxh64;

use super::{
    ChangeError,
    net::{ChangeIndex, Named, Net, NetNode},
    survey::{Fact, Facts},
    turn::Turn,
};
use crate::{
    base::{IdVec, Table, names},
    fragment::Role,
    protocol::SiteId,
};

/// A node that the changes name: what they want of it, and how it stands.
pub(super) struct Subject<'a> {
    pub wanted: &'a NetNode<'a>,
    pub facts: Facts,
    /// Where it is or will be. `None` if it is not there, and nothing makes it.
    pub site: Option<SiteId>,
    /// The labels that it will have, in name order.
    pub labels: Vec<String>,
    /// A new edge from another site leads to it.
    pub crossed_to: bool,
}

pub(super) type Subjects<'a> = IdVec<Named, Subject<'a>>;

/// Surveys the nodes that the changes name, checks the changes against them, and gives the new ones sites.
pub(super) fn survey<'a>(
    turn: &mut Turn<'_>,
    net: &'a Net<'a>,
) -> Result<Subjects<'a>, ChangeError> {
    let names: Vec<&str> = net.nodes.iter().map(|node| node.name).collect();
    let mut subjects = Subjects::with_capacity(names.len());
    for (wanted, facts) in net.nodes.iter().zip(turn.survey(&names)?) {
        let subject = Subject::new(wanted, facts);
        subject.check(turn)?;
        subjects.push(subject);
    }

    let new_edges = net
        .edges
        .iter()
        .filter(|(_, edge)| edge.added.is_some())
        .map(|(key, _)| (key.from, key.to));
    give_sites(turn, new_edges.clone(), &mut subjects)?;
    for (from, to) in new_edges {
        if subjects[from].site != subjects[to].site {
            subjects[to].crossed_to = true;
        }
    }
    Ok(subjects)
}

impl<'a> Subject<'a> {
    fn new(wanted: &'a NetNode<'a>, facts: Facts) -> Self {
        let owner = facts.iter().find(|fact| fact.role.is_owned());
        let mut labels = wanted.labels.clone();
        if let Some(owner) = owner
            && !wanted.drops_labels
        {
            labels.extend(owner.labels.iter().map(String::as_str));
        }
        let labels = names::sorted_set(labels);
        let site = wanted
            .site
            .map(|(site, _)| site)
            .or(owner.map(|owner| owner.site));
        Self {
            wanted,
            facts,
            site,
            labels,
            crossed_to: false,
        }
    }

    fn check(&self, turn: &Turn<'_>) -> Result<(), ChangeError> {
        let wanted = self.wanted;
        let needs_all_sites = match self.owner() {
            // A site that is out of reach may own it.
            None => true,
            // Or point to it, linked or not, or have a copy of its labels.
            Some(owner) => {
                wanted.removed.is_some() || owner.role == Role::InNode && self.is_relabelled()
            }
        };
        if needs_all_sites {
            turn.require_all_sites()?;
        }

        let invalid = |index: ChangeIndex, problem: &str| {
            Err(ChangeError::Invalid {
                index,
                reason: format!("{:?} {problem}", wanted.name),
            })
        };
        if self
            .facts
            .iter()
            .filter(|fact| fact.role.is_owned())
            .count()
            > 1
        {
            return invalid(wanted.first, "is owned by more than one site");
        }
        match (self.owner(), wanted.needed, wanted.site) {
            (None, Some(index), _) => invalid(index, "is not a node of the graph"),
            (Some(owner), _, Some((site, index)))
                if owner.site != site && wanted.removed.is_none() =>
            {
                invalid(
                    index,
                    "is at another site already; to move it, remove it first",
                )
            }
            _ => Ok(()),
        }
    }

    pub fn owner(&self) -> Option<&Fact> {
        self.facts.iter().find(|fact| fact.role.is_owned())
    }

    /// The sites that have it as a virtual node.
    pub fn pointers(&self) -> impl Iterator<Item = &Fact> {
        self.facts.iter().filter(|fact| !fact.role.is_owned())
    }

    /// Whether some other site has an edge to it, or will have.
    pub fn is_pointed_to(&self) -> bool {
        self.crossed_to || self.pointers().next().is_some()
    }

    pub fn is_gone(&self) -> bool {
        self.wanted.removed.is_some() && !self.wanted.added
    }

    /// Whether it is removed, and then added at another site.
    pub fn moves(&self) -> bool {
        self.owner()
            .is_some_and(|owner| Some(owner.site) != self.site)
    }

    pub fn is_relabelled(&self) -> bool {
        self.owner().map_or(&[][..], |owner| &owner.labels) != self.labels
    }

    pub fn label_texts(&self) -> Vec<&str> {
        self.labels.iter().map(String::as_str).collect()
    }
}

/// Gives each new node the site of its nearest neighbour along the new edges, or failing that a
/// site by the hash of its name.
fn give_sites(
    turn: &Turn<'_>,
    new_edges: impl Iterator<Item = (Named, Named)> + Clone,
    subjects: &mut Subjects<'_>,
) -> Result<(), ChangeError> {
    let both_ways = new_edges.flat_map(|(from, to)| [(from, to), (to, from)]);
    let neighbours = Table::group(subjects.len(), both_ways);
    let can_take_more = |&node: &Named| {
        subjects[node]
            .site
            .is_some_and(|site| turn.is_writable(site))
    };
    let settled = subjects.ids().filter(can_take_more).collect();
    spread_sites(settled, &neighbours, subjects);

    let writable = turn.writable_sites();
    for node in subjects.ids() {
        let subject = &mut subjects[node];
        if !subject.wanted.added || subject.site.is_some() {
            continue;
        }
        if writable.is_empty() {
            return turn.require_writable(turn.present().into_iter());
        }
        let pick = xxh64(subject.wanted.name.as_bytes(), 0) % writable.len() as u64;
        subject.site = Some(writable[pick as usize]);
        spread_sites([node].into(), &neighbours, subjects);
    }
    Ok(())
}

/// Breadth first, so that a node gets the site of the nearest of those in `queue`.
fn spread_sites(
    mut queue: VecDeque<Named>,
    neighbours: &Table<Named, Named>,
    subjects: &mut Subjects<'_>,
) {
    while let Some(node) = queue.pop_front() {
        for &neighbour in neighbours.row(node) {
            if subjects[neighbour].site.is_none() {
                subjects[neighbour].site = subjects[node].site;
                queue.push_back(neighbour);
            }
        }
    }
}
