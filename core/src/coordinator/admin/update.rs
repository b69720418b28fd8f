//! Applies changes across sites in three stages, each of which leaves a valid graph.
//!
//! 1. *Prepare.* The targets of new cross edges become in-nodes, and hints that are about to go
//!    stale are dropped. No walk changes.
//! 2. *Share.* Each site applies all its edges, labels and nodes at once. A removed node that other
//!    sites point to stays as a bare in-node.
//! 3. *Tidy.* Those nodes go, needless in-nodes become interior, and hints are set again.
//!
//! "Valid" means that every cross edge leads to an in-node, and that no hint is stale. The order keeps
//! both: an in-node comes before the edges to it and goes after them, and a hint goes before the
//! labels change and comes back after. Each stage is stored at all sites before the next begins.

use alloc::vec::Vec;
use hashbrown::HashSet;

use super::{
    ChangeError,
    edits::{Edits, Purpose},
    link::reconcile,
    net::{ChangeIndex, NamedEdge, Net},
    subject::{self, Subject, Subjects},
    survey::Probe,
    turn::Turn,
};
use crate::{
    fragment::{Op, Role},
    protocol::SiteId,
};

/// What came of some changes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Updated {
    /// The sites that had a share in them.
    pub sites: Vec<SiteId>,
    /// The indexes, from 0, of removals that named a node or an edge that was not there.
    pub unmatched: Vec<usize>,
}

/// Some changes, over all the tries that they take.
pub(super) struct Update<'a> {
    net: &'a Net<'a>,
    /// The removals that found nothing. Only the first try to get this far can tell, since a later
    /// one may find its own work half done.
    unmatched: Option<Vec<ChangeIndex>>,
}

impl<'a> Update<'a> {
    pub fn new(net: &'a Net<'a>) -> Self {
        Self {
            net,
            unmatched: None,
        }
    }

    pub fn run(&mut self, turn: &mut Turn<'_>) -> Result<Updated, ChangeError> {
        let mut stages = Stages::new(turn, self.net)?;
        let unmatched = match &self.unmatched {
            Some(unmatched) => unmatched.clone(),
            None => find_unmatched(turn, self.net, &stages.subjects)?,
        };
        self.unmatched = Some(unmatched.clone());

        // A node that comes back at another site must be wholly gone first, or it would have two owners.
        if stages.movers().next().is_some() {
            let removal = Net::removing(stages.movers().map(|subject| subject.wanted));
            Stages::new(turn, &removal)?.apply(turn)?;
            stages = Stages::new(turn, self.net)?;
            if stages.movers().next().is_some() {
                return Err(ChangeError::Invalid {
                    index: 0,
                    reason: "a site did not give up a node that was removed".into(),
                });
            }
        }
        stages.apply(turn)?;
        Ok(Updated {
            sites: turn.applied().to_vec(),
            unmatched,
        })
    }
}

/// Changes that have been checked against the graph, with the edits of their first two stages.
struct Stages<'a> {
    subjects: Subjects<'a>,
    prepare: Edits,
    share: Edits,
}

impl<'a> Stages<'a> {
    fn new(turn: &mut Turn<'_>, net: &'a Net<'a>) -> Result<Self, ChangeError> {
        let subjects = subject::survey(turn, net)?;
        let prepare = prepare(turn, &subjects);
        let share = share(turn, net, &subjects);
        turn.require_writable(prepare.sites().chain(share.sites()))?;
        Ok(Self {
            subjects,
            prepare,
            share,
        })
    }

    fn movers(&self) -> impl Iterator<Item = &Subject<'a>> {
        self.subjects.iter().filter(|subject| subject.moves())
    }

    fn apply(&self, turn: &mut Turn<'_>) -> Result<(), ChangeError> {
        self.prepare.apply(turn)?;
        self.share.apply(turn)?;
        tidy(turn, &self.subjects)?.apply(turn)
    }
}

fn prepare(turn: &Turn<'_>, subjects: &Subjects<'_>) -> Edits {
    let mut edits = Edits::new(turn, Purpose::Upkeep);
    for subject in subjects.iter() {
        let node = subject.wanted.name;
        let is_in_node = subject
            .owner()
            .is_some_and(|owner| owner.role == Role::InNode);
        if let Some(site) = subject.site
            && subject.crossed_to
            && !is_in_node
        {
            edits.push(
                site,
                &Op::Own {
                    node,
                    in_node: true,
                },
            );
        }
        if subject.is_relabelled() {
            for pointer in subject
                .pointers()
                .filter(|pointer| pointer.role == Role::Hinted)
            {
                edits.push(pointer.site, &Op::Hint { node, labels: None });
            }
        }
    }
    edits
}

/// At each site the nodes come first, since removing one removes the edges that are there.
fn share(turn: &Turn<'_>, net: &Net<'_>, subjects: &Subjects<'_>) -> Edits {
    let mut edits = Edits::new(turn, Purpose::Share);
    for subject in subjects.iter() {
        share_node(subject, &mut edits);
    }
    let mut hinted = HashSet::new();
    for (key, edge) in &net.edges {
        let Some(site) = subjects[key.from].site else {
            continue;
        };
        let target = &subjects[key.to];
        let from = subjects[key.from].wanted.name;
        let to = target.wanted.name;
        let label = key.label;
        if edge.removed {
            edits.push(site, &Op::RemoveEdge { from, to, label });
        }
        let Some(weight) = edge.added else { continue };
        edits.push(
            site,
            &Op::AddEdge {
                from,
                to,
                label,
                weight: weight.billionths(),
            },
        );
        if target.site != Some(site) && hinted.insert((site, key.to)) {
            // While the target's labels are changing, neither the old nor the new would be safe.
            let may_hint = turn.takes_hints(site) && !target.is_relabelled();
            edits.push(
                site,
                &Op::Hint {
                    node: to,
                    labels: may_hint.then(|| target.label_texts()),
                },
            );
        }
    }
    edits
}

fn share_node(subject: &Subject<'_>, edits: &mut Edits) {
    let node = subject.wanted.name;
    if subject.wanted.removed.is_some() {
        // Other sites may not have wiped their edges to it yet, so if they have any it stays for now.
        let goes_now = subject.is_gone() && !subject.is_pointed_to();
        for fact in &subject.facts {
            let op = if goes_now && fact.role.is_owned() {
                Op::Disown { node }
            } else {
                Op::Wipe { node }
            };
            edits.push(fact.site, &op);
        }
    }
    let Some(site) = subject.site else { return };
    if subject.owner().is_none() {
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

/// Surveys again, since only the sites know whether a virtual node has lost its last edge.
fn tidy(turn: &mut Turn<'_>, subjects: &Subjects<'_>) -> Result<Edits, ChangeError> {
    let is_on_boundary = |subject: &&Subject<'_>| {
        subject.is_pointed_to()
            || subject
                .owner()
                .is_some_and(|owner| owner.role == Role::InNode)
    };
    let untidy: Vec<&Subject<'_>> = subjects.iter().filter(is_on_boundary).collect();
    let names: Vec<&str> = untidy.iter().map(|subject| subject.wanted.name).collect();
    let mut edits = Edits::new(turn, Purpose::Upkeep);
    for (subject, facts) in untidy.iter().zip(turn.survey(&names)?) {
        let node = subject.wanted.name;
        match &facts[..] {
            [owner] if subject.is_gone() => edits.push(owner.site, &Op::Disown { node }),
            facts => reconcile(turn, node, facts, &mut edits),
        }
    }
    Ok(edits)
}

/// The removals that will find nothing to remove.
fn find_unmatched(
    turn: &mut Turn<'_>,
    net: &Net<'_>,
    subjects: &Subjects<'_>,
) -> Result<Vec<ChangeIndex>, ChangeError> {
    let strangers = subjects.iter().filter(|subject| subject.facts.is_empty());
    let mut unmatched: Vec<ChangeIndex> = strangers
        .filter_map(|subject| subject.wanted.removes_old)
        .collect();
    let mut probes = Vec::new();
    let mut probed = Vec::new();
    for (&NamedEdge { from, to, label }, edge) in &net.edges {
        let Some(index) = edge.removes_old else {
            continue;
        };
        let Some(owner) = subjects[from].owner() else {
            unmatched.push(index);
            continue;
        };
        probes.push(Probe {
            site: owner.site,
            from: net.nodes[from].name,
            to: net.nodes[to].name,
            label,
        });
        probed.push(index);
    }
    for (index, is_there) in probed.into_iter().zip(turn.probe(&probes)?) {
        if !is_there {
            unmatched.push(index);
        }
    }
    unmatched.sort_unstable();
    Ok(unmatched)
}
