//! Makes sites agree about their boundaries.

use alloc::{string::String, vec::Vec};

use super::{
    ChangeError,
    edits::{Edits, Purpose},
    survey::Fact,
    turn::Turn,
};
use crate::{
    base::names,
    fragment::{Op, Role},
    protocol::SiteId,
};

/// What linking found. Queries that depend on a name in either list stay unknown.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Linked {
    /// How many nodes have an owner and some other site that points to them.
    pub in_nodes: usize,
    /// How many nodes that nobody owned were made leaves.
    pub leaves: usize,
    /// The names that nobody owns, each with the sites that point to it.
    pub unowned: Vec<(String, Vec<SiteId>)>,
    /// The names that several sites own, each with those sites.
    pub contested: Vec<(String, Vec<SiteId>)>,
}

impl Linked {
    fn count(&mut self, name: &str, facts: &[Fact]) {
        let (owners, pointers): (Vec<&Fact>, Vec<&Fact>) =
            facts.iter().partition(|fact| fact.role.is_owned());
        let sites = |facts: Vec<&Fact>| facts.iter().map(|fact| fact.site).collect();
        match owners.len() {
            0 | 1 if pointers.is_empty() => {}
            0 => self.unowned.push((name.into(), sites(pointers))),
            1 => self.in_nodes += 1,
            _ => self.contested.push((name.into(), sites(owners))),
        }
    }
}

/// What to do with a name that some site points to, and none owns.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Unowned {
    Report,
    /// Give it to the first of those sites that can take it.
    MakeLeaves,
}

pub(super) fn link(turn: &mut Turn<'_>, unowned: Unowned) -> Result<Linked, ChangeError> {
    turn.require_all_sites()?;
    // Any name that two sites know is a virtual node of one, or else both own it.
    let mut names = turn.names_owned_twice()?;
    names.extend(turn.boundary_names()?);
    let names = names::sorted_set(names);
    let names: Vec<&str> = names.iter().map(String::as_str).collect();

    let mut linked = Linked::default();
    let mut edits = Edits::new(turn, Purpose::Upkeep);
    for (node, mut facts) in names.iter().zip(turn.survey(&names)?) {
        if unowned == Unowned::MakeLeaves
            && facts.iter().all(|fact| !fact.role.is_owned())
            && let Some(fact) = facts.iter_mut().find(|fact| turn.is_writable(fact.site))
        {
            edits.push(
                fact.site,
                &Op::Own {
                    node,
                    in_node: false,
                },
            );
            fact.role = Role::Interior;
            fact.labels.clear();
            linked.leaves += 1;
        }
        linked.count(node, &facts);
        reconcile(turn, node, &facts, &mut edits);
    }
    turn.require_writable(edits.sites())?;
    edits.apply(turn)?;

    // No site is marked as linked until all have their in-nodes.
    let mut marks = Edits::new(turn, Purpose::Upkeep);
    for site in turn.writable_sites() {
        marks.push(site, &Op::Linked);
    }
    marks.apply(turn)?;
    Ok(linked)
}

/// Adds the edits that make a node's in-node mark and its hints right. They are safe in any order.
/// Those that only save bytes are left out for a read-only site.
pub(super) fn reconcile(turn: &Turn<'_>, node: &str, facts: &[Fact], edits: &mut Edits) {
    // Rival owners are put on the boundary too, so that coordinators see the conflict.
    let is_shared = facts.len() > 1 || facts.iter().any(|fact| !fact.role.is_owned());
    let mut owners = facts.iter().filter(|fact| fact.role.is_owned());
    let true_labels = match (owners.next(), owners.next()) {
        (Some(owner), None) => Some(&owner.labels),
        _ => None,
    };
    for fact in facts {
        let is_writable = turn.is_writable(fact.site);
        let op = match (fact.role, true_labels) {
            (Role::Interior, _) if is_shared => Op::Own {
                node,
                in_node: true,
            },
            // A site that is out of reach may still point to it.
            (Role::InNode, _) if !is_shared && is_writable && turn.has_all_sites() => Op::Own {
                node,
                in_node: false,
            },
            (Role::Hinted, Some(labels)) if *labels != fact.labels => hint(node, labels),
            (Role::Virtual, Some(labels)) if is_writable && turn.takes_hints(fact.site) => {
                hint(node, labels)
            }
            _ => continue,
        };
        edits.push(fact.site, &op);
    }
}

fn hint<'a>(node: &'a str, labels: &'a [String]) -> Op<'a> {
    Op::Hint {
        node,
        labels: Some(labels.iter().map(String::as_str).collect()),
    }
}
