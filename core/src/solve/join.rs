//! Matches the sites' boundaries by name, once, in a merge of their sorted lists.

use alloc::{
    boxed::Box,
    collections::{BinaryHeap, binary_heap::PeekMut},
    string::String,
    vec,
    vec::Vec,
};
use core::cmp::Ordering;
use smallvec::SmallVec;

use crate::{
    Limit, LimitExceeded, Limits, Shared, SiteId,
    fragment::Role,
    names,
    table::heap_bytes,
    wire::boundary::{Boundary, Cursor},
};

/// Boundary nodes are numbered across all sites, in name order.
pub(crate) struct Join {
    /// Per site, the number of each of its boundary nodes. Ascending.
    pub nodes: Vec<Vec<u32>>,
    owners: Vec<u32>,
    boundaries: Vec<Option<Shared<Boundary>>>,
    /// The first node that has no owner, and the first that has several.
    pub unowned: Option<u32>,
    pub contested: Option<u32>,
    /// Per site, the first node that it owns along with some other site.
    pub disputes: Vec<Option<u32>>,
    /// The sites that have a hint that is out of date, each with the first such node.
    pub stale: Vec<(SiteId, u32)>,
}

pub(crate) enum Owner {
    Site(SiteId),
    Nobody,
    Several,
}

const NOBODY: u32 = u32::MAX;
const SEVERAL: u32 = u32::MAX - 1;

impl Join {
    pub fn new(
        boundaries: &[Option<Shared<Boundary>>],
        limits: &Limits,
    ) -> Result<Self, LimitExceeded> {
        limits.check(
            Limit::Terms,
            boundaries
                .iter()
                .flatten()
                .map(|boundary| u64::from(boundary.len))
                .sum::<u64>(),
        )?;
        let room = |boundary: &Option<Shared<Boundary>>| {
            Vec::with_capacity(boundary.as_ref().map_or(0, |b| b.len as usize))
        };
        let nodes = boundaries.iter().map(room).collect();
        let mut join = Self {
            nodes,
            owners: vec![],
            boundaries: boundaries.to_vec(),
            unowned: None,
            contested: None,
            disputes: vec![None; boundaries.len()],
            stale: vec![],
        };

        let mut heap = BinaryHeap::new();
        for (boundary, site) in boundaries.iter().zip(0..) {
            if let Some(mut cursor) = boundary
                .as_ref()
                .map(|boundary| Box::new(boundary.cursor()))
                && cursor.advance()
            {
                heap.push(Head {
                    key: names::key(&cursor.name),
                    cursor,
                    site,
                });
            }
        }
        let (mut name, mut claims) = (Vec::new(), SmallVec::<[(u32, Role, u64); 16]>::new());
        while let Some(first) = heap.peek() {
            let key = first.key;
            name.clone_from(&first.cursor.name);
            claims.clear();
            while let Some(mut head) = heap
                .peek_mut()
                .filter(|head| head.key == key && (name.len() <= 14 || head.cursor.name == name))
            {
                claims.push((head.site, head.cursor.role, head.cursor.labels));
                if head.cursor.advance() {
                    head.key = names::key(&head.cursor.name);
                } else {
                    PeekMut::pop(head);
                }
            }
            join.add(&claims);
        }
        Ok(join)
    }

    /// Numbers one name, given each site's role for it and hash of its labels.
    fn add(&mut self, claims: &[(u32, Role, u64)]) {
        let node = self.owners.len() as u32;
        let mut owners = claims.iter().filter(|claim| claim.1 == Role::InNode);
        let owner = match (owners.next(), owners.next()) {
            (Some(&(site, _, labels)), None) => {
                for claim in claims
                    .iter()
                    .filter(|claim| claim.1 == Role::Hinted && claim.2 != labels)
                {
                    if let Err(place) = self
                        .stale
                        .binary_search_by_key(&SiteId(claim.0), |stale| stale.0)
                    {
                        self.stale.insert(place, (SiteId(claim.0), node));
                    }
                }
                site
            }
            (None, _) => {
                self.unowned.get_or_insert(node);
                NOBODY
            }
            _ => {
                self.contested.get_or_insert(node);
                SEVERAL
            }
        };
        self.owners.push(owner);
        for &(site, role, _) in claims {
            // Rival owners each get a node of their own, which no other site leads to.
            if owner == SEVERAL && role == Role::InNode {
                self.nodes[site as usize].push(self.owners.len() as u32);
                self.owners.push(site);
                self.disputes[site as usize].get_or_insert(node);
            } else {
                self.nodes[site as usize].push(node);
            }
        }
    }

    pub fn len(&self) -> usize {
        self.owners.len()
    }

    pub fn owner(&self, node: u32) -> Owner {
        match self.owners[node as usize] {
            NOBODY => Owner::Nobody,
            SEVERAL => Owner::Several,
            site => Owner::Site(SiteId(site)),
        }
    }

    /// The node whose ownership may hide where a walk goes on from `node`. A site's equations do not
    /// show which of its own nodes a walk passes, so any dispute of its owner counts.
    pub fn obstacle(&self, node: u32) -> Option<u32> {
        match self.owner(node) {
            Owner::Site(site) => self.disputes[site.index()],
            _ => Some(node),
        }
    }

    /// A node's place in a site's boundary.
    pub fn place(&self, site: SiteId, node: u32) -> Option<u32> {
        self.nodes[site.index()]
            .binary_search(&node)
            .ok()
            .map(|place| place as u32)
    }

    /// Takes time linear in a site's boundary.
    pub fn name(&self, node: u32) -> String {
        let mut sites = self.boundaries.iter().zip(0..);
        // Where several sites own it and none points to it, only the rivals' own nodes have the name.
        let place = |site| {
            self.place(SiteId(site), node).or_else(|| {
                self.place(SiteId(site), node + 1)
                    .filter(|_| self.owners[node as usize] == SEVERAL)
            })
        };
        let name = sites.find_map(|(boundary, site)| Some(boundary.as_ref()?.name(place(site)?)));
        String::from_utf8_lossy(&name.unwrap_or_default()).into_owned()
    }

    pub fn heap_bytes(&self) -> usize {
        self.nodes.iter().map(heap_bytes).sum::<usize>() + heap_bytes(&self.owners)
    }
}

/// The next name of one site. The greatest is the first in name order.
struct Head<'a> {
    key: (u64, u64),
    cursor: Box<Cursor<'a>>,
    site: u32,
}

impl Ord for Head<'_> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        let rest = || other.cursor.name.get(14..).cmp(&self.cursor.name.get(14..));
        other
            .key
            .cmp(&self.key)
            .then_with(rest)
            .then(other.site.cmp(&self.site))
    }
}

impl PartialOrd for Head<'_> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Head<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Head<'_> {}
