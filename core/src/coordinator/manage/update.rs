//! Applies changes across sites in three steps, each of which leaves a valid graph.
//!
//! 1. *Prepare.* The targets of new cross edges become in-nodes, and hints that are about to go
//!    stale are dropped. No walk changes.
//! 2. *Share.* Each site applies all its edges, labels and nodes at once. A removed node that other
//!    sites point to stays as a bare in-node.
//! 3. *Tidy.* Those nodes go, needless in-nodes become interior, and hints are set again.

use alloc::{format, string::String, vec::Vec};
use hashbrown::HashSet;
use xxhash_rust::xxh64::xxh64;

use super::{
    ChangeError,
    link::reconcile,
    net::{Net, NetNode},
    turn::{Edits, Fact, Facts, Turn},
};
use crate::{
    SiteId,
    fragment::Role,
    names,
    table::Table,
    wire::{Ask, edit::Op},
};

/// What came of some changes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Updated {
    /// The sites that had a share in them.
    pub sites: Vec<SiteId>,
    /// The places, from 0, of removals that named a node or an edge that was not there.
    pub unmatched: Vec<usize>,
}

/// A node that the changes name: what they want of it, and how it stands.
struct Subject<'a> {
    wanted: &'a NetNode<'a>,
    facts: &'a [Fact],
    owner: Option<&'a Fact>,
    /// Where it is or will be, and the labels that it will have.
    site: Option<SiteId>,
    labels: Vec<String>,
    /// A new edge from another site leads to it.
    crossed_to: bool,
}

impl Subject<'_> {
    fn is_gone(&self) -> bool {
        self.wanted.removed.is_some() && !self.wanted.added
    }

    fn is_relabelled(&self) -> bool {
        self.owner.map_or(&[][..], |owner| &owner.labels) != self.labels
    }

    fn pointers(&self) -> impl Iterator<Item = &Fact> {
        self.facts.iter().filter(|fact| !fact.role.is_owned())
    }

    fn is_pointed_to(&self) -> bool {
        self.crossed_to || self.pointers().next().is_some()
    }

    fn label_texts(&self) -> Vec<&str> {
        self.labels.iter().map(String::as_str).collect()
    }
}

pub(super) fn update(turn: &mut Turn<'_>, net: &Net<'_>) -> Result<Updated, ChangeError> {
    let names: Vec<&str> = net.nodes.iter().map(|node| node.name).collect();
    let facts = turn.survey(&names)?;
    let mut subjects = subjects(turn, net, &facts)?;
    place(turn, net, &mut subjects)?;
    let (prepare, share) = (prepare(turn, &subjects), share(turn, net, &subjects));
    turn.require_writable(prepare.sites().chain(share.sites()))?;

    if turn.unmatched.is_none() {
        turn.unmatched = Some(unmatched(turn, net, &subjects)?);
    }

    // A node that comes back at another site must be wholly gone first, or it would have two owners.
    let moves = |subject: &&Subject<'_>| {
        subject
            .owner
            .is_some_and(|owner| Some(owner.site) != subject.site)
    };
    if subjects.iter().any(|subject| moves(&subject)) {
        update(
            turn,
            &Net::removing(subjects.iter().filter(moves).map(|subject| subject.wanted)),
        )?;
        return finish_move(turn, net);
    }
    turn.apply(&prepare)?;
    turn.apply(&share)?;

    let untidy: Vec<&Subject<'_>> = subjects
        .iter()
        .filter(|subject| {
            subject.is_pointed_to()
                || subject
                    .owner
                    .is_some_and(|owner| owner.role == Role::InNode)
        })
        .collect();
    let mut tidy = turn.edits(false);
    for (subject, facts) in untidy.iter().zip(
        turn.survey(
            &untidy
                .iter()
                .map(|subject| subject.wanted.name)
                .collect::<Vec<_>>(),
        )?,
    ) {
        match &facts[..] {
            [owner] if subject.is_gone() => tidy.push(
                owner.site,
                &Op::Disown {
                    node: subject.wanted.name,
                },
            ),
            facts => reconcile(turn, subject.wanted.name, facts, &mut tidy),
        }
    }
    turn.apply(&tidy)?;
    Ok(Updated {
        sites: turn.applied.clone(),
        unmatched: turn.unmatched.clone().unwrap_or_default(),
    })
}

/// The removals that will find nothing to remove.
fn unmatched(
    turn: &mut Turn<'_>,
    net: &Net<'_>,
    subjects: &[Subject<'_>],
) -> Result<Vec<usize>, ChangeError> {
    let strangers = subjects.iter().filter(|subject| subject.facts.is_empty());
    let mut unmatched: Vec<usize> = strangers
        .filter_map(|subject| subject.wanted.removes_old)
        .collect();
    let mut probes = Vec::new();
    for (&(from, to, label), edge) in &net.edges {
        let probe = Ask::Probe {
            from: net.nodes[from].name,
            to: net.nodes[to].name,
            label,
        };
        match (edge.removes_old, subjects[from].owner) {
            (Some(index), Some(owner)) => probes.push((owner.site, probe, index)),
            (index, _) => unmatched.extend(index),
        }
    }
    unmatched.extend(turn.probe(&probes)?);
    unmatched.sort_unstable();
    Ok(unmatched)
}

/// Applies the changes now that the nodes that move are gone. Sites that still claim to have them
/// would otherwise make this go round for ever.
fn finish_move(turn: &mut Turn<'_>, net: &Net<'_>) -> Result<Updated, ChangeError> {
    if core::mem::replace(&mut turn.moving, true) {
        return Err(ChangeError::Invalid {
            index: 0,
            reason: "a site did not give up a node that was removed".into(),
        });
    }
    update(turn, net)
}

/// Checks the changes against the graph.
fn subjects<'a>(
    turn: &Turn<'_>,
    net: &'a Net<'a>,
    facts: &'a [Facts],
) -> Result<Vec<Subject<'a>>, ChangeError> {
    let subject = |(wanted, facts): (&'a NetNode<'a>, &'a Facts)| {
        let invalid = |index, problem: &str| {
            Err(ChangeError::Invalid {
                index,
                reason: format!("{:?} {problem}", wanted.name),
            })
        };
        let mut owners = facts.iter().filter(|fact| fact.role.is_owned());
        let (owner, rival) = (owners.next(), owners.next());
        let kept = owner
            .filter(|_| !wanted.drops_labels)
            .into_iter()
            .flat_map(|owner| owner.labels.iter().map(String::as_str));
        let labels = names::sorted_set(kept.chain(wanted.labels.iter().copied()));
        let site = wanted
            .site
            .map(|named| named.0)
            .or(owner.map(|owner| owner.site));
        let subject = Subject {
            wanted,
            facts,
            owner,
            site,
            labels,
            crossed_to: false,
        };
        // A site that is out of reach may own a node that the others do not, or point to one, linked or not.
        if owner.is_none_or(|owner| {
            wanted.removed.is_some() || owner.role == Role::InNode && subject.is_relabelled()
        }) {
            turn.require_all_sites()?;
        }
        match (owner, wanted.needed, wanted.site) {
            _ if rival.is_some() => invalid(wanted.first, "is owned by more than one site"),
            (None, Some(index), _) => invalid(index, "is not a node of the graph"),
            (Some(owner), _, Some((site, index)))
                if owner.site != site && wanted.removed.is_none() =>
            {
                invalid(
                    index,
                    "is at another site already; to move it, remove it first",
                )
            }
            _ => Ok(subject),
        }
    };
    net.nodes.iter().zip(facts).map(subject).collect()
}

/// Gives each new node the site of its nearest neighbour along the new edges, or failing that a
/// site by the hash of its name.
fn place(turn: &Turn<'_>, net: &Net<'_>, subjects: &mut [Subject<'_>]) -> Result<(), ChangeError> {
    let added = || {
        net.edges
            .iter()
            .filter(|(_, edge)| edge.added.is_some())
            .map(|(key, _)| (key.0, key.1))
    };
    let neighbours = Table::group(
        subjects.len(),
        added().flat_map(|(from, to)| [(from as u32, to), (to as u32, from)]),
    );
    let writable: Vec<SiteId> = turn
        .present()
        .into_iter()
        .filter(|&site| turn.is_writable(site))
        .collect();
    let mut queue: Vec<usize> = (0..subjects.len())
        .filter(|&node| {
            subjects[node]
                .site
                .is_some_and(|site| turn.is_writable(site))
        })
        .collect();
    let mut done = 0;
    for orphan in 0..subjects.len() {
        while let Some(&node) = queue.get(done) {
            for &neighbour in neighbours.row(node) {
                if subjects[neighbour].site.is_none() {
                    subjects[neighbour].site = subjects[node].site;
                    queue.push(neighbour);
                }
            }
            done += 1;
        }
        let subject = &mut subjects[orphan];
        if subject.wanted.added && subject.site.is_none() {
            let pick = xxh64(subject.wanted.name.as_bytes(), 0).checked_rem(writable.len() as u64);
            let Some(pick) = pick else {
                return turn.require_writable(turn.present().into_iter());
            };
            subject.site = Some(writable[pick as usize]);
            queue.push(orphan);
        }
    }
    added()
        .for_each(|(from, to)| subjects[to].crossed_to |= subjects[from].site != subjects[to].site);
    Ok(())
}

fn prepare(turn: &Turn<'_>, subjects: &[Subject<'_>]) -> Edits {
    let mut edits = turn.edits(false);
    for subject in subjects {
        let node = subject.wanted.name;
        if let Some(site) = subject.site.filter(|_| {
            subject.crossed_to
                && subject
                    .owner
                    .is_none_or(|owner| owner.role == Role::Interior)
        }) {
            edits.push(
                site,
                &Op::Own {
                    node,
                    in_node: true,
                },
            );
        }
        for pointer in subject
            .pointers()
            .filter(|pointer| pointer.role == Role::Hinted && subject.is_relabelled())
        {
            edits.push(pointer.site, &Op::Hint { node, labels: None });
        }
    }
    edits
}

fn share(turn: &Turn<'_>, net: &Net<'_>, subjects: &[Subject<'_>]) -> Edits {
    let mut edits = turn.edits(true);
    for subject in subjects {
        let node = subject.wanted.name;
        for fact in subject
            .facts
            .iter()
            .filter(|_| subject.wanted.removed.is_some())
        {
            let goes_now = fact.role.is_owned() && subject.is_gone() && !subject.is_pointed_to();
            edits.push(
                fact.site,
                &if goes_now {
                    Op::Disown { node }
                } else {
                    Op::Wipe { node }
                },
            );
        }
        let Some(site) = subject.site else { continue };
        if subject.owner.is_none() {
            edits.push(
                site,
                &Op::Own {
                    node,
                    in_node: subject.is_pointed_to(),
                },
            );
        }
        if subject.is_relabelled() {
            edits.push(
                site,
                &Op::Labels {
                    node,
                    labels: subject.label_texts(),
                },
            );
        }
    }
    let mut hinted = HashSet::new();
    for (&(tail, head, label), edge) in &net.edges {
        let (from, to, target) = (
            subjects[tail].wanted.name,
            subjects[head].wanted.name,
            &subjects[head],
        );
        let Some(site) = subjects[tail].site else {
            continue;
        };
        if edge.removed {
            edits.push(site, &Op::RemoveEdge { from, to, label });
        }
        if let Some(weight) = edge.added {
            edits.push(
                site,
                &Op::AddEdge {
                    from,
                    to,
                    label,
                    weight: weight.billionths(),
                },
            );
            if target.site != Some(site) && hinted.insert((site, head)) {
                let labels = (turn.takes_hints(site) && !target.is_relabelled())
                    .then(|| target.label_texts());
                edits.push(site, &Op::Hint { node: to, labels });
            }
        }
    }
    edits
}
