//! The other ends of all matching walks, in two visits: the first finds the boundary variables that
//! walks reach, and the second has each site search on from those that it can.

use alloc::{string::String, vec::Vec};
use core::ops::ControlFlow;
use hashbrown::HashSet;

use super::{
    Cause, Engine, Goal, Listed, QueryError, Unknown,
    case::{Case, End},
    decide::Doubt,
    exchange::Arrival,
};
use crate::{
    base::{Direction, IdVec, Sink, Table, length::TOO_FAR},
    evaluate::Crossing,
    protocol::{Ask, Bytes, Failure, ListItem, Listing, Reply, SiteId, Term, Terms, Transport},
    query::{ListQuery, StateNumber},
    solve::{JoinedNode, JoinedVariable, Owner},
};

/// Takes the nodes of a list, until it breaks.
pub(super) type Names<'a> = &'a mut dyn FnMut(&str) -> ControlFlow<()>;

/// What the first visit leaves for the second.
struct Spread {
    key: Vec<u8>,
    bound: Option<u128>,
    /// Each site's seeds as they travel, or `None` if it has no part in the list.
    seeds: IdVec<SiteId, Option<Vec<u8>>>,
    /// Sites may hold the same name without knowing it.
    tangled: bool,
    incomplete: Option<Unknown>,
}

impl Engine {
    /// Counts only, if there is nothing to take the names.
    pub(super) fn list(
        &mut self,
        transport: &mut dyn Transport,
        list: &ListQuery<'_>,
        each: Option<Names<'_>>,
    ) -> Result<Listed, QueryError> {
        let spread =
            match self.examine(transport, &list.query, Goal::List, |case| case.spread(list)) {
                Ok(spread) => spread?,
                Err(unknown) => {
                    return Ok(Listed {
                        incomplete: Some(unknown),
                        ..Listed::default()
                    });
                }
            };
        for (site, seeds) in spread.seeds.entries() {
            let (Some(seeds), Some(version)) = (seeds, self.visit.version(site)) else {
                continue;
            };
            let listing = Listing {
                node: Bytes::of_name(list.node()),
                backward: list.direction == Direction::Backward,
                bound: spread.bound,
                seeds: Bytes(seeds),
                most: list.limit,
                // Only names show what two sites have both counted.
                count_only: each.is_none() && !spread.tangled,
            };
            self.exchange.send(transport, site, |out| {
                out.put_value(&Ask::Expect(version));
                out.put_value(&Ask::Plan(Bytes(&spread.key)));
                out.put_value(&Ask::List(listing));
            });
        }

        let mut tally = Tally {
            listed: Listed {
                incomplete: spread.incomplete,
                ..Listed::default()
            },
            most: list.limit.unwrap_or(u64::MAX),
            each,
            seen: HashSet::new(),
            tangled: spread.tangled,
        };
        while let Some(arrival) = self.exchange.next(transport, &self.limits) {
            if let Arrival::From(site, reply) = arrival
                && let Err(failure) = reply.and_then(|reply| tally.read(reply))
            {
                Unknown::add(&mut tally.listed.incomplete, Cause::Site(site, failure));
            }
            if tally.room() == 0 {
                self.exchange.abandon();
            }
        }
        Ok(Listed {
            stopped: tally.room() == 0,
            ..tally.listed
        })
    }
}

/// The boundary variables that walks reach, each with its least length, by node.
type Reached = Table<JoinedNode, (StateNumber, u64)>;

impl Case<'_> {
    fn spread(&mut self, list: &ListQuery<'_>) -> Result<Spread, QueryError> {
        let (source, target) = self.load(0, &list.query);
        let end = match list.direction {
            Direction::Forward => source,
            Direction::Backward => target,
        };
        let ambiguity = self.check_ends(&[end])?;
        // A length of `TOO_FAR` may be any greater one, so no list can go by it.
        let is_too_far = self.plan.is_measured() && self.bound(&list.query) == TOO_FAR;
        let bound = if is_too_far {
            TOO_FAR - 1
        } else {
            self.bound(&list.query)
        };

        let mut reached: Vec<(JoinedVariable, u64)> = Vec::new();
        self.solver.spread(
            self.system,
            list.direction,
            self.replied,
            bound,
            |variable, length| reached.push((variable, length)),
        );
        reached.sort_unstable();
        reached.dedup_by_key(|&mut (variable, _)| variable);

        let incomplete = match ambiguity {
            Some(doubt) => Some(self.blame(doubt)),
            None if !self.complete => Some(self.silent_sites()),
            None if is_too_far => Some(self.blame(Doubt::TooFar)),
            None => self
                .doubt_of_list(end, list.direction, &reached)
                .map(|doubt| self.blame(doubt)),
        };

        let join = self.system.join();
        let by_node = reached
            .iter()
            .map(|&(variable, length)| (variable.node, (variable.state, length)));
        let reached = Table::group(join.len(), by_node);
        let mut seeds = IdVec::filled(None, self.replied.len());
        for site in self.sites_that_replied() {
            seeds[site] = self.seeds_for(site, list.direction, &reached, bound);
        }
        Ok(Spread {
            key: self.group.held.key.clone(),
            bound: self
                .plan
                .is_measured()
                .then(|| self.plan.measure.encode_bound(self.length(bound))),
            seeds,
            tangled: self.complete && !join.has_one_owner_for_each(),
            incomplete,
        })
    }

    /// Why a list may be short though every site has replied.
    fn doubt_of_list<'q>(
        &self,
        end: End<'q>,
        direction: Direction,
        reached: &[(JoinedVariable, u64)],
    ) -> Option<Doubt<'q>> {
        let join = self.system.join();
        let gap = match direction {
            Direction::Forward => reached
                .iter()
                .find_map(|(variable, _)| join.obstacle(variable.node))
                .map(Doubt::Gap),
            // Going backward, an unlinked edge hides the very variable that would have shown it.
            Direction::Backward => self.hidden_edge(),
        };
        gap.or_else(|| self.doubt_without_gap(end))
    }

    fn seeds_for(
        &self,
        site: SiteId,
        direction: Direction,
        reached: &Reached,
        bound: u64,
    ) -> Option<Vec<u8>> {
        let join = self.system.join();
        // The site gets the bound rounded down to its own unit. Rounding what is left of the bound
        // down likewise keeps every comparison exact.
        let unit = self.system.rescale(site, 1);
        let in_site_units = |length: u64| bound / unit - (bound - length) / unit;
        let mut terms = Vec::new();
        for (index, &node) in join.nodes[site].entries() {
            let is_owned = matches!(join.owner(node), Owner::Site(owner) if owner == site);
            // With backward steps, any variable may lead to an end of this site's.
            if self.plan.two_way || Crossing::one_way(is_owned).starts(direction) {
                for &(state, length) in reached.row(node) {
                    terms.push(Term {
                        variable: self.plan.variable(index, state),
                        length: in_site_units(length),
                    });
                }
            }
        }
        let knows_the_end = self
            .visit
            .ends_of(0)
            .binary_search_by_key(&site, |ends| ends.site)
            .is_ok();
        if terms.is_empty() && !knows_the_end {
            return None;
        }
        let mut seeds = Vec::new();
        Terms::encode(&mut seeds, terms.into_iter(), self.plan);
        Some(seeds)
    }
}

/// The list as far as it has come.
struct Tally<'a> {
    listed: Listed,
    most: u64,
    each: Option<Names<'a>>,
    /// The names that more than one site may send.
    seen: HashSet<String>,
    tangled: bool,
}

impl Tally<'_> {
    fn room(&self) -> u64 {
        self.most - self.listed.count
    }

    fn read(&mut self, mut reply: Reply<'_>) -> Result<(), Failure> {
        if self.room() > 0 {
            reply.plan()?;
        }
        while self.room() > 0 {
            match reply.next_in_list()? {
                ListItem::Name { name, shared } => {
                    let may_repeat = shared || self.tangled;
                    if !may_repeat || self.seen.insert(name.into()) {
                        self.take(name);
                    }
                }
                ListItem::End { unnamed, withheld } => {
                    self.listed.count += unnamed.min(self.room());
                    let withheld = withheld.min(self.room());
                    self.listed.count += withheld;
                    self.listed.withheld += withheld;
                    return reply.finish();
                }
            }
        }
        Ok(())
    }

    fn take(&mut self, name: &str) {
        self.listed.count += 1;
        if let Some(each) = &mut self.each
            && each(name).is_break()
        {
            self.most = self.listed.count;
        }
    }
}
