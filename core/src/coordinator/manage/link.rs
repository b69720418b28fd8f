//! Makes sites agree about their boundaries.

use alloc::{string::String, vec::Vec};

use super::{
    ChangeError,
    turn::{Edits, Fact, Turn},
};
use crate::{SiteId, fragment::Role, names, wire::edit::Op};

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

pub(super) fn link(turn: &mut Turn<'_>, make_leaves: bool) -> Result<Linked, ChangeError> {
    turn.require_all_sites()?;
    let mut names = turn.shared_names()?;
    for boundary in turn.boundaries()? {
        let mut cursor = boundary.cursor();
        while cursor.advance() {
            names.push(String::from_utf8_lossy(&cursor.name).into_owned());
        }
    }
    let names = names::sorted_set(names);
    let names: Vec<&str> = names.iter().map(String::as_str).collect();

    let (mut linked, mut edits) = (Linked::default(), turn.edits(false));
    for (node, mut facts) in names.iter().zip(turn.survey(&names)?) {
        let sites = |facts: &[Fact], owned| {
            facts
                .iter()
                .filter(|fact| fact.role.is_owned() == owned)
                .map(|fact| fact.site)
                .collect::<Vec<_>>()
        };
        if make_leaves
            && sites(&facts, true).is_empty()
            && let Some(fact) = facts.iter_mut().find(|fact| turn.is_writable(fact.site))
        {
            edits.push(
                fact.site,
                &Op::Own {
                    node,
                    in_node: false,
                },
            );
            (fact.role, fact.labels, linked.leaves) =
                (Role::Interior, Vec::new(), linked.leaves + 1);
        }
        let (owners, pointers) = (sites(&facts, true), sites(&facts, false));
        match owners.len() {
            0 | 1 if pointers.is_empty() => {}
            0 => linked.unowned.push((String::from(*node), pointers)),
            1 => linked.in_nodes += 1,
            _ => linked.contested.push((String::from(*node), owners)),
        }
        reconcile(turn, node, &facts, &mut edits);
    }
    turn.require_writable(edits.sites())?;
    turn.apply(&edits)?;

    let mut marks = turn.edits(false);
    turn.present()
        .into_iter()
        .filter(|&site| turn.is_writable(site))
        .for_each(|site| marks.push(site, &Op::Linked));
    turn.apply(&marks).map(|()| linked)
}

/// Adds the edits that make a node's in-node mark and its hints right. They are safe in any order.
/// Those that only save bytes are left out for a read-only site.
pub(super) fn reconcile(turn: &Turn<'_>, node: &str, facts: &[Fact], edits: &mut Edits) {
    // Rival owners are put on the boundary too, so that coordinators see the conflict.
    let pointed_to = facts.len() > 1 || facts.iter().any(|fact| !fact.role.is_owned());
    let mut owners = facts.iter().filter(|fact| fact.role.is_owned());
    let labels = owners
        .next()
        .filter(|_| owners.next().is_none())
        .map(|owner| &owner.labels);
    for fact in facts {
        let hint = || Op::Hint {
            node,
            labels: labels.map(|labels| labels.iter().map(String::as_str).collect()),
        };
        let writable = turn.is_writable(fact.site);
        match fact.role {
            Role::Interior if pointed_to => edits.push(
                fact.site,
                &Op::Own {
                    node,
                    in_node: true,
                },
            ),
            Role::InNode if !pointed_to && writable && turn.has_all_sites() => edits.push(
                fact.site,
                &Op::Own {
                    node,
                    in_node: false,
                },
            ),
            Role::Hinted if labels.is_some_and(|labels| *labels != fact.labels) => {
                edits.push(fact.site, &hint())
            }
            Role::Virtual if labels.is_some() && writable && turn.takes_hints(fact.site) => {
                edits.push(fact.site, &hint())
            }
            _ => {}
        }
    }
}
