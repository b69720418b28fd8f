//! Matches the sites' boundaries by name, once, in a merge of their sorted lists.

use alloc::{
    boxed::Box,
    collections::{BinaryHeap, binary_heap::PeekMut},
    string::String,
    vec::Vec,
};
use core::cmp::Ordering;

use crate::{
    base::{
        Id, IdVec, Limit, LimitExceeded, Limits, Optional, Shared, heap_bytes, id, names::SortKey,
    },
    fragment::{BoundaryIndex, Role},
    protocol::{Boundary, SiteId, boundary::Cursor},
};

pub(crate) struct Join {
    /// Each site's boundary nodes. They ascend.
    pub nodes: IdVec<SiteId, IdVec<BoundaryIndex, JoinedNode>>,
    /// The one site that has each node as an in-node.
    owners: IdVec<JoinedNode, Optional<SiteId>>,
    /// The nodes that several sites own, in order. Each is followed by a node for each rival.
    contested: Vec<JoinedNode>,
    boundaries: IdVec<SiteId, Option<Shared<Boundary>>>,
    /// The first node that no site has as an in-node.
    pub first_unowned: Option<JoinedNode>,
    /// Per site, the first node that it owns along with some other site.
    pub disputes: IdVec<SiteId, Option<JoinedNode>>,
    /// The sites that have a hint which differs from the owner's labels, each with the first such node.
    pub stale_hints: Vec<(SiteId, JoinedNode)>,
}

id! {
    /// A boundary node of any site. They are numbered in name order.
    JoinedNode(u32)
}

pub(crate) enum Owner {
    Site(SiteId),
    Nobody,
    Several,
}

/// What one site says of a name.
#[derive(Clone, Copy)]
struct Claim {
    site: SiteId,
    role: Role,
    /// A hash of the labels that it gives the node.
    labels: u64,
}

impl Join {
    pub fn new(
        boundaries: &IdVec<SiteId, Option<Shared<Boundary>>>,
        limits: &Limits,
    ) -> Result<Self, LimitExceeded> {
        let sizes = boundaries
            .iter()
            .map(|boundary| boundary.as_ref().map_or(0, |boundary| boundary.len));
        limits.check(Limit::Terms, sizes.clone().map(u64::from).sum::<u64>())?;
        let mut join = Self {
            nodes: sizes
                .map(|size| IdVec::with_capacity(size as usize))
                .collect(),
            owners: IdVec::default(),
            contested: Vec::new(),
            boundaries: boundaries.clone(),
            first_unowned: None,
            disputes: IdVec::filled(None, boundaries.len()),
            stale_hints: Vec::new(),
        };
        let mut merge = NameMerge::new(boundaries);
        let mut claims = Vec::new();
        while merge.next_name(&mut claims) {
            join.add(&claims);
        }
        Ok(join)
    }

    /// Numbers one name.
    fn add(&mut self, claims: &[Claim]) {
        let mut owners = claims.iter().filter(|claim| claim.role == Role::InNode);
        let owner = owners.next();
        if owners.next().is_some() {
            return self.add_contested(claims);
        }
        let node = self.owners.push(owner.map(|owner| owner.site).into());
        if owner.is_none() {
            self.first_unowned.get_or_insert(node);
        }
        for claim in claims {
            self.nodes[claim.site].push(node);
            if claim.role == Role::Hinted
                && owner.is_some_and(|owner| owner.labels != claim.labels)
                && let Err(index) = self
                    .stale_hints
                    .binary_search_by_key(&claim.site, |&(site, _)| site)
            {
                self.stale_hints.insert(index, (claim.site, node));
            }
        }
    }

    /// Each rival gets a node of its own, which no other site leads to. So no walk is proved by way
    /// of a name that may mean two things.
    fn add_contested(&mut self, claims: &[Claim]) {
        let node = self.owners.push(Optional::NONE);
        self.contested.push(node);
        for claim in claims {
            if claim.role == Role::InNode {
                let own = self.owners.push(Optional::some(claim.site));
                self.nodes[claim.site].push(own);
                self.disputes[claim.site].get_or_insert(node);
            } else {
                self.nodes[claim.site].push(node);
            }
        }
    }

    pub fn len(&self) -> usize {
        self.owners.len()
    }

    pub fn first_contested(&self) -> Option<JoinedNode> {
        self.contested.first().copied()
    }

    pub fn has_one_owner_for_each(&self) -> bool {
        self.first_unowned.is_none() && self.contested.is_empty()
    }

    pub fn owner(&self, node: JoinedNode) -> Owner {
        match self.owners[node].get() {
            Some(site) => Owner::Site(site),
            None if self.contested.binary_search(&node).is_ok() => Owner::Several,
            None => Owner::Nobody,
        }
    }

    /// The node whose ownership may hide where a walk goes on from `node`. A site's equations do not
    /// show which of its own nodes a walk passes, so any dispute of its owner counts.
    pub fn obstacle(&self, node: JoinedNode) -> Option<JoinedNode> {
        match self.owner(node) {
            Owner::Site(site) => self.disputes[site],
            Owner::Nobody | Owner::Several => Some(node),
        }
    }

    /// Where a node is in a site's boundary, if it is there.
    pub fn index_at(&self, site: SiteId, node: JoinedNode) -> Option<BoundaryIndex> {
        self.nodes[site]
            .binary_search(&node)
            .ok()
            .map(BoundaryIndex::new)
    }

    /// Takes time linear in a site's boundary.
    pub fn name(&self, mut node: JoinedNode) -> String {
        if let Owner::Several = self.owner(node) {
            // It may be that no site points to it. The first rival's own node has the same name.
            node = JoinedNode(node.0 + 1);
        }
        let mut boundaries = self.boundaries.entries();
        let name = boundaries
            .find_map(|(site, boundary)| Some(boundary.as_ref()?.name(self.index_at(site, node)?)));
        String::from_utf8_lossy(&name.unwrap_or_default()).into_owned()
    }

    pub fn heap_bytes(&self) -> usize {
        let nodes: usize = self.nodes.iter().map(IdVec::heap_bytes).sum();
        nodes + self.owners.heap_bytes() + heap_bytes(&self.contested)
    }
}

/// Goes through the names of all boundaries, in order.
struct NameMerge<'a> {
    heads: BinaryHeap<NextName<'a>>,
    name: Vec<u8>,
}

impl<'a> NameMerge<'a> {
    fn new(boundaries: &'a IdVec<SiteId, Option<Shared<Boundary>>>) -> Self {
        let mut heads = BinaryHeap::new();
        for (site, boundary) in boundaries.entries() {
            let Some(boundary) = boundary else { continue };
            let mut cursor = Box::new(boundary.cursor());
            if cursor.advance() {
                heads.push(NextName {
                    key: SortKey::new(&cursor.name),
                    cursor,
                    site,
                });
            }
        }
        Self {
            heads,
            name: Vec::new(),
        }
    }

    /// Replaces `claims` with those on the next name, in order of site. Says whether there was one.
    fn next_name(&mut self, claims: &mut Vec<Claim>) -> bool {
        let Some(first) = self.heads.peek() else {
            return false;
        };
        let key = first.key;
        self.name.clone_from(&first.cursor.name);
        let key_is_whole = self.name.len() <= SortKey::NAME_BYTES;
        claims.clear();
        while let Some(mut head) = self.heads.peek_mut()
            && head.key == key
            && (key_is_whole || head.cursor.name == self.name)
        {
            claims.push(Claim {
                site: head.site,
                role: head.cursor.role,
                labels: head.cursor.labels,
            });
            if head.cursor.advance() {
                head.key = SortKey::new(&head.cursor.name);
            } else {
                PeekMut::pop(head);
            }
        }
        true
    }
}

/// The next name of one site. The greatest is the first in name order.
struct NextName<'a> {
    key: SortKey,
    /// Boxed, since the heap moves heads about.
    cursor: Box<Cursor<'a>>,
    site: SiteId,
}

impl NextName<'_> {
    fn rest_of_name(&self) -> Option<&[u8]> {
        self.cursor.name.get(SortKey::NAME_BYTES..)
    }
}

impl Ord for NextName<'_> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        let by_rest = || other.rest_of_name().cmp(&self.rest_of_name());
        other
            .key
            .cmp(&self.key)
            .then_with(by_rest)
            .then(other.site.cmp(&self.site))
    }
}

impl PartialOrd for NextName<'_> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for NextName<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for NextName<'_> {}
