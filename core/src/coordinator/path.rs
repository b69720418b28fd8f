//! A shortest walk in two visits: the first finds its chain of variables, and the second has each
//! site write out its legs of that chain.

use alloc::{string::String, vec, vec::Vec};

use super::{
    Engine,
    exchange::{Arrival, Parts},
    visit::{Goal, Progress, name_bytes},
};
use crate::{
    Cause, Failure, FailureKind, Length, Query, QueryError, Shortest, SiteId, Step, Transport,
    Unknown, Walk,
    solve::Leg,
    wire::{Ask, Bytes, Part, Point, Sink},
};

/// How often a path is tried while fragments keep changing between its visits.
const ATTEMPTS: usize = 3;

impl Engine {
    pub(super) fn path(
        &mut self,
        transport: &mut dyn Transport,
        query: &Query<'_>,
    ) -> Result<Shortest<Walk>, QueryError> {
        let mut attempts = 1..;
        loop {
            let chain = self.examine(transport, query, Goal::Path, |case| {
                let outcome = case.decide(0, query, Goal::Path)?;
                let legs = |proof| {
                    case.solver
                        .legs(case.system, proof, |site| case.replied[site.index()])
                };
                Ok(outcome.map(|proof| {
                    (
                        case.group.held.key.clone(),
                        legs(proof),
                        case.length(proof.length),
                    )
                }))
            });
            let (plan, legs, length) =
                match chain.unwrap_or_else(|unknown| Ok(Shortest::Unknown(unknown)))? {
                    Shortest::Found(chain) => chain,
                    Shortest::Unreachable => return Ok(Shortest::Unreachable),
                    Shortest::Unknown(unknown) => return Ok(Shortest::Unknown(unknown)),
                };
            let changed = |cause: &Cause| matches!(cause, Cause::Site(_, failure) if failure.kind() == FailureKind::Changed);
            match self.fetch_legs(transport, query, &plan, &legs) {
                Ok(steps) => {
                    return Ok(Shortest::Found(Walk {
                        from: String::from(&*query.from),
                        steps,
                        length,
                    }));
                }
                Err(unknown)
                    if unknown.0.iter().all(changed) && attempts.next() < Some(ATTEMPTS) => {}
                Err(unknown) => return Ok(Shortest::Unknown(unknown)),
            }
        }
    }

    fn fetch_legs(
        &mut self,
        transport: &mut dyn Transport,
        query: &Query<'_>,
        plan: &[u8],
        legs: &[Leg],
    ) -> Result<Vec<Step>, Unknown> {
        let mut shares = vec![Vec::new(); self.visit.sites.len()];
        legs.iter()
            .enumerate()
            .for_each(|(place, leg)| shares[leg.site.index()].push(place));
        for (site, share) in (0..)
            .map(SiteId)
            .zip(&shares)
            .filter(|(_, share)| !share.is_empty())
        {
            let Progress::Replied(version) = self.visit.sites[site.index()] else {
                unreachable!("legs come from replies")
            };
            self.exchange.send(transport, site, |out| {
                out.put_value(&Ask::Expect(version));
                out.put_value(&Ask::Plan(Bytes(plan)));
                for leg in share.iter().map(|&place| legs[place]) {
                    let point = |variable: Option<u32>, name| {
                        variable.map_or(Point::Node(name_bytes(name)), Point::Variable)
                    };
                    out.put_value(&Ask::Leg {
                        from: point(leg.from, &query.from),
                        to: point(leg.to, &query.to),
                    });
                }
            });
        }
        let (mut steps, mut causes) = (Vec::new(), Vec::new());
        while let Some(arrival) = self.exchange.next(transport, &self.limits) {
            if let Arrival::From(site, parts) = arrival
                && let Err(failure) = parts
                    .and_then(|parts| read_legs(parts, site, &shares[site.index()], &mut steps))
            {
                causes.push(Cause::Site(site, failure));
            }
        }
        steps.sort_by_key(|step| step.0);
        if causes.is_empty() {
            Ok(steps.into_iter().map(|step| step.1).collect())
        } else {
            Err(Unknown(causes))
        }
    }
}

/// Adds a site's steps, each with its leg's place in the chain.
fn read_legs(
    mut parts: Parts<'_>,
    site: SiteId,
    share: &[usize],
    steps: &mut Vec<(usize, Step)>,
) -> Result<(), Failure> {
    for &place in share {
        loop {
            match parts.next()? {
                Part::Step {
                    node,
                    label,
                    inverse,
                    weight,
                } => {
                    let weight = weight.map(Length::from_billionths);
                    steps.push((
                        place,
                        Step {
                            to: node.map(String::from),
                            site,
                            label: label.map(String::from),
                            inverse,
                            weight,
                        },
                    ));
                }
                Part::EndOfLeg => break,
                Part::NoSummary(refusal) => return Err(refusal.into()),
                _ => return Err(parts.unexpected()),
            }
        }
    }
    parts.finish()
}
