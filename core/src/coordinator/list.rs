//! The other ends of all matching walks, in two visits: the first finds the boundary variables that
//! walks reach, and the second has each site search on from its share of them.

use alloc::{string::String, vec, vec::Vec};
use core::ops::ControlFlow;
use hashbrown::HashSet;

use super::{
    Engine,
    decide::Case,
    exchange::{Arrival, Parts},
    visit::{Goal, Progress, name_bytes},
};
use crate::{
    Cause, Failure, Length, ListQuery, Listed, QueryError, SiteId, Transport, Unknown,
    length::TOO_FAR,
    solve::{Owner, Variable},
    table::Table,
    wire::{Ask, Bytes, Listing, Part, Sink, Term, rows::put_terms},
};

pub(super) type Names<'a> = &'a mut dyn FnMut(&str) -> ControlFlow<()>;

/// What the first visit leaves for the second.
struct Spread {
    plan: Vec<u8>,
    bound: Option<u128>,
    /// Per site, its seeds as they travel, or `None` if it has no part in the list.
    seeds: Vec<Option<Vec<u8>>>,
    /// Sites may hold the same name without knowing it.
    tangled: bool,
    doubt: Option<Unknown>,
}

impl Engine {
    /// Counts only, if there is nothing to take the names.
    pub(super) fn list(
        &mut self,
        transport: &mut dyn Transport,
        list: &ListQuery<'_>,
        each: Option<Names<'_>>,
    ) -> Result<Listed, QueryError> {
        let spread = match self.examine(transport, &list.query, Goal::List, |case| {
            spread(case, list)
        }) {
            Ok(spread) => spread?,
            Err(unknown) => {
                return Ok(Listed {
                    incomplete: Some(unknown),
                    ..Listed::default()
                });
            }
        };
        let node = name_bytes(if list.backward {
            &list.query.to
        } else {
            &list.query.from
        });
        let count_only = each.is_none() && !spread.tangled;
        for ((site, seeds), progress) in (0..).map(SiteId).zip(&spread.seeds).zip(&self.visit.sites)
        {
            if let (Some(seeds), &Progress::Replied(version)) = (seeds, progress) {
                let (backward, bound, most) = (list.backward, spread.bound, list.limit);
                self.exchange.send(transport, site, |out| {
                    out.put_value(&Ask::Expect(version));
                    out.put_value(&Ask::Plan(Bytes(&spread.plan)));
                    out.put_value(&Ask::List(Listing {
                        node,
                        backward,
                        bound,
                        seeds: Bytes(seeds),
                        most,
                        count_only,
                    }));
                });
            }
        }

        let listed = Listed {
            incomplete: spread.doubt,
            ..Listed::default()
        };
        let mut tally = Tally {
            listed,
            most: list.limit.unwrap_or(u64::MAX),
            each,
            seen: HashSet::new(),
            tangled: spread.tangled,
        };
        while let Some(arrival) = self.exchange.next(transport, &self.limits) {
            if let Arrival::From(site, parts) = arrival
                && let Err(failure) = parts.and_then(|parts| tally.read(parts))
            {
                tally
                    .listed
                    .incomplete
                    .get_or_insert(Unknown(Vec::new()))
                    .0
                    .push(Cause::Site(site, failure));
            }
            if tally.listed.count == tally.most {
                self.exchange.abandon();
            }
        }
        Ok(Listed {
            stopped: tally.listed.count == tally.most,
            ..tally.listed
        })
    }
}

fn spread(case: &mut Case<'_>, list: &ListQuery<'_>) -> Result<Spread, QueryError> {
    let (end, name) = match case.load(0) {
        [_, to] if list.backward => (to, &*list.query.to),
        [from, _] => (from, &*list.query.from),
    };
    let (system, plan, join) = (case.system, case.plan, &case.system.numbering.join);
    let mut doubt = case
        .check_ends(&[(end, name)])?
        .or_else(|| (!case.complete).then(|| case.missing()));
    let mut bound = case.bound(&list.query);
    if plan.is_measured() && bound == TOO_FAR {
        (bound, doubt) = (TOO_FAR - 1, doubt.or(Some(Cause::TooFar.into())));
    }

    let mut reached: Vec<(Variable, u64)> = Vec::new();
    case.solver.spread(
        system,
        list.backward,
        case.replied,
        bound,
        |variable, length| reached.push((variable, length)),
    );
    reached.sort_unstable();
    reached.dedup_by_key(|reached| reached.0);
    let tangle = join.unowned.or(join.contested);
    // Going backward, an unlinked edge hides the very variable that would have shown it.
    let gap = match list.backward {
        true => case.hidden_edge(),
        false => reached
            .iter()
            .find_map(|reached| join.obstacle(reached.0.node)),
    };
    let doubt = doubt
        .or_else(|| gap.map(|node| case.gap_at(node)))
        .or_else(|| case.unseen_walks(end, name));

    let reached = Table::group(
        join.len(),
        reached
            .iter()
            .map(|&(variable, length)| (variable.node, (variable.state, length))),
    );
    let mut seeds = vec![None; case.replied.len()];
    for site in (0..seeds.len() as u32)
        .map(SiteId)
        .filter(|site| case.replied[site.index()])
    {
        // Walks enter a site at its in-nodes, so a search back enters it at its virtual nodes.
        let enters = |node| {
            plan.two_way
                || matches!(join.owner(node), Owner::Site(owner) if owner == site) != list.backward
        };
        let own = join.nodes[site.index()]
            .iter()
            .zip(0..)
            .filter(|(node, _)| enters(**node));
        let own = own.flat_map(|(&node, place)| {
            reached
                .row(node as usize)
                .iter()
                .map(move |&(state, length)| (place * plan.states + state, length))
        });
        // Rounding up to the site's coarser unit, from the bound down, keeps every comparison exact.
        let unit = system.rescale(site, 1);
        let coarse = |length: u64| bound / unit - (bound - length) / unit;
        let terms: Vec<Term> = own
            .map(|(variable, length)| (variable, coarse(length)))
            .collect();
        if !terms.is_empty()
            || case
                .visit
                .ends
                .binary_search_by_key(&site, |ends| ends.site)
                .is_ok()
        {
            put_terms(
                seeds[site.index()].insert(Vec::new()),
                terms.into_iter(),
                plan.is_measured(),
            );
        }
    }
    let bound = plan.is_measured().then(|| {
        plan.measure
            .encode_bound(Length::from_units(bound, system.places))
    });
    Ok(Spread {
        plan: case.group.held.key.clone(),
        bound,
        seeds,
        tangled: case.complete && tangle.is_some(),
        doubt,
    })
}

struct Tally<'a> {
    listed: Listed,
    most: u64,
    each: Option<Names<'a>>,
    /// The names that more than one site may send.
    seen: HashSet<String>,
    tangled: bool,
}

impl Tally<'_> {
    fn read(&mut self, mut parts: Parts<'_>) -> Result<(), Failure> {
        while self.listed.count < self.most {
            match parts.next()? {
                Part::Name { name, shared }
                    if (shared || self.tangled) && !self.seen.insert(name.into()) => {}
                Part::Name { name, .. } => {
                    self.listed.count += 1;
                    if self.each.as_mut().is_some_and(|each| each(name).is_break()) {
                        self.most = self.listed.count;
                    }
                }
                Part::EndOfList { unnamed, withheld } => {
                    self.listed.count += unnamed.min(self.most - self.listed.count);
                    let withheld = withheld.min(self.most - self.listed.count);
                    (self.listed.count, self.listed.withheld) = (
                        self.listed.count + withheld,
                        self.listed.withheld + withheld,
                    );
                    return parts.finish();
                }
                Part::NoSummary(refusal) => return Err(refusal.into()),
                _ => return Err(parts.unexpected()),
            }
        }
        Ok(())
    }
}
