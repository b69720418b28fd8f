//! A shortest walk in two visits: the first finds its chain of variables, and the second has each
//! site write out its legs of that chain.

use alloc::{string::String, vec::Vec};

use super::{Cause, Engine, Goal, QueryError, Shortest, Step, Unknown, Walk};
use crate::{
    base::{Length, Sink, Table},
    protocol::{Ask, Bytes, FailureKind, Point, SiteId, Transport},
    query::{Query, VariableId},
    solve::Leg,
};

/// How often a path is tried while fragments keep changing between its visits.
const ATTEMPTS: usize = 3;

/// What the first visit leaves for the second.
struct Chain {
    key: Vec<u8>,
    legs: Vec<Leg>,
    length: Length,
}

impl Engine {
    pub(super) fn path(
        &mut self,
        transport: &mut dyn Transport,
        query: &Query<'_>,
    ) -> Result<Shortest<Walk>, QueryError> {
        let mut attempts = 0;
        loop {
            attempts += 1;
            let chain = match self.find_chain(transport, query)? {
                Shortest::Found(chain) => chain,
                Shortest::Unreachable => return Ok(Shortest::Unreachable),
                Shortest::Unknown(unknown) => return Ok(Shortest::Unknown(unknown)),
            };
            match self.fetch_steps(transport, query, &chain) {
                Ok(steps) => {
                    let from = String::from(&*query.from);
                    return Ok(Shortest::Found(Walk {
                        from,
                        steps,
                        length: chain.length,
                    }));
                }
                Err(unknown) if attempts < ATTEMPTS && unknown.causes().iter().all(is_change) => {}
                Err(unknown) => return Ok(Shortest::Unknown(unknown)),
            }
        }
    }

    fn find_chain(
        &mut self,
        transport: &mut dyn Transport,
        query: &Query<'_>,
    ) -> Result<Shortest<Chain>, QueryError> {
        let examined = self.examine(transport, query, Goal::Path, |case| {
            let shortest = case.decide(0, query, Goal::Path)?;
            Ok(shortest.map(|proof| Chain {
                key: case.group.held.key.clone(),
                legs: case.solver.legs(case.system, proof, case.replied),
                length: case.length(proof.length),
            }))
        });
        examined.unwrap_or_else(|unknown| Ok(Shortest::Unknown(unknown)))
    }

    fn fetch_steps(
        &mut self,
        transport: &mut dyn Transport,
        query: &Query<'_>,
        chain: &Chain,
    ) -> Result<Vec<Step>, Unknown> {
        let by_site = chain
            .legs
            .iter()
            .enumerate()
            .map(|(index, leg)| (leg.site, index));
        let legs_at: Table<SiteId, usize> = Table::group(self.visit.sites.len(), by_site);
        for site in self
            .visit
            .sites
            .ids()
            .filter(|&site| !legs_at.row(site).is_empty())
        {
            let version = self.visit.version(site).expect("legs come from replies");
            self.exchange.send(transport, site, |out| {
                out.put_value(&Ask::Expect(version));
                out.put_value(&Ask::Plan(Bytes(&chain.key)));
                for &index in legs_at.row(site) {
                    let leg = chain.legs[index];
                    out.put_value(&Ask::Leg {
                        from: point(leg.from, &query.from),
                        to: point(leg.to, &query.to),
                    });
                }
            });
        }

        // Each with the index of its leg.
        let mut steps = Vec::new();
        let failures = self
            .exchange
            .read_all(transport, &self.limits, |site, reply| {
                reply.plan()?;
                for &index in legs_at.row(site) {
                    while let Some(step) = reply.next_step()? {
                        let step = Step {
                            to: step.node.map(String::from),
                            site,
                            label: step.label.map(String::from),
                            inverse: step.inverse,
                            weight: step.weight.map(Length::from_billionths),
                        };
                        steps.push((index, step));
                    }
                }
                Ok(())
            });
        if !failures.is_empty() {
            return Err(Unknown::of_sites(failures));
        }
        steps.sort_by_key(|&(index, _)| index);
        Ok(steps.into_iter().map(|(_, step)| step).collect())
    }
}

/// One end of a leg: a variable, or else the query's own end.
fn point(variable: Option<VariableId>, end: &str) -> Point<'_> {
    match variable {
        Some(variable) => Point::Variable(variable.0),
        None => Point::Node(Bytes::of_name(end)),
    }
}

fn is_change(cause: &Cause) -> bool {
    matches!(cause, Cause::Site(_, failure) if failure.kind() == FailureKind::Changed)
}
