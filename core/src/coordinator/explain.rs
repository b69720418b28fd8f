//! A query's equations and their solution, with names in place of numbers.

use alloc::{format, string::String, vec::Vec};

use super::{decide::Case, visit::Goal};
use crate::{Answer, Length, Query, QueryError, Shortest, SiteId, solve::Leg, table::Table};

/// What each site sent for a query, and how the coordinator solved it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// The answer to the query.
    pub answer: Answer,
    /// The sites whose replies were used, in order.
    pub sites: Vec<Equations>,
    /// The terms that lead from the source to the target, if the answer is true. Under a bound
    /// they are those of a shortest walk that the replies show.
    pub chain: Vec<Term>,
}

/// One site's partial answer.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Equations {
    /// Whose it is.
    pub site: SiteId,
    /// Its terms, up to the number asked for, with those of one left side together.
    pub terms: Vec<Term>,
    /// How many terms it has in all.
    pub term_count: usize,
    /// How many in-nodes and virtual nodes the site has.
    pub boundary_nodes: usize,
    /// How many helper variables its summary has. The flat form has none.
    pub helpers: usize,
    /// The size of its summary on the wire.
    pub summary_bytes: usize,
}

/// One term of an equation: `left` holds if `right` does, or is at most `right` plus `length`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Term {
    /// The site that sent it.
    pub site: SiteId,
    /// The variable that the equation defines.
    pub left: Variable,
    /// The variable that it depends on.
    pub right: Variable,
    /// `None` in Boolean equations.
    pub length: Option<Length>,
}

/// Stands for "a matching walk goes on from here to the target", or for that walk's length.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Variable {
    /// The start of the walk. Its value is the answer.
    Source,
    /// A boundary node that the walk passes.
    #[non_exhaustive]
    Boundary {
        /// The node's name.
        node: String,
        /// Where the walk stands in the patterns. Empty in a plain query.
        state: String,
    },
    /// An anonymous place inside a site, numbered from 0 there.
    Helper(SiteId, u32),
    /// The end of the walk: true, or length 0.
    Target,
}

pub(super) fn explain(
    case: &mut Case<'_>,
    query: &Query<'_>,
    most_terms: usize,
) -> Result<Explanation, QueryError> {
    let outcome = case.decide(0, query, Goal::Explain)?;
    let legs = match outcome {
        Shortest::Found(proof) => case
            .solver
            .legs(case.system, proof, |site| case.replied[site.index()]),
        _ => Vec::new(),
    };
    let (mut sites, mut chain) = (Vec::new(), Vec::new());
    for site in (0..case.replied.len() as u32)
        .map(SiteId)
        .filter(|site| case.replied[site.index()])
    {
        let namer = Namer::new(case, site);
        sites.push(namer.equations(most_terms));
        chain.extend(
            legs.iter()
                .enumerate()
                .filter(|(_, leg)| leg.site == site)
                .map(|(place, &leg)| (place, namer.term(leg))),
        );
    }
    chain.sort_unstable_by_key(|term| term.0);
    Ok(Explanation {
        answer: outcome.into(),
        sites,
        chain: chain.into_iter().map(|term| term.1).collect(),
    })
}

/// Names one site's variables.
struct Namer<'a> {
    case: &'a Case<'a>,
    site: SiteId,
    names: Table<u8>,
}

impl<'a> Namer<'a> {
    fn new(case: &'a Case<'a>, site: SiteId) -> Self {
        let mut names = Table::default();
        let mut cursor = case.boundaries[site.index()]
            .as_ref()
            .expect("the site replied")
            .cursor();
        while cursor.advance() {
            names.push_row(cursor.name.iter().copied());
        }
        Self { case, site, names }
    }

    fn equations(&self, most_terms: usize) -> Equations {
        let (case, site, visit) = (self.case, self.site, self.case.visit);
        let summary = case.group.held.summaries[site.index()]
            .as_ref()
            .expect("the site replied");
        let (mut legs, mut term_count) = (Vec::new(), 0);
        let mut add = |from, to, length| {
            term_count += 1;
            if legs.len() < most_terms {
                legs.push(Leg {
                    site,
                    from,
                    to,
                    length: case.system.rescale(site, length),
                });
            }
        };
        for ends in visit.ends_of(0).iter().filter(|ends| ends.site == site) {
            ends.direct
                .into_iter()
                .for_each(|length| add(None, None, length));
            case.terms(&ends.first)
                .for_each(|term| add(None, Some(term.0), term.1));
            case.terms(&ends.last)
                .for_each(|term| add(Some(term.0), None, term.1));
        }
        summary.each_term(|left, right, length| add(Some(left), Some(right), length));
        legs.sort_unstable_by_key(|leg| (leg.from, leg.to));
        Equations {
            site,
            terms: legs.into_iter().map(|leg| self.term(leg)).collect(),
            term_count,
            boundary_nodes: self.names.len(),
            helpers: summary.helpers as usize,
            summary_bytes: summary.bytes.len(),
        }
    }

    fn term(&self, leg: Leg) -> Term {
        Term {
            site: self.site,
            left: leg
                .from
                .map_or(Variable::Source, |local| self.variable(local)),
            right: leg
                .to
                .map_or(Variable::Target, |local| self.variable(local)),
            length: self
                .case
                .plan
                .is_measured()
                .then(|| self.case.length(leg.length)),
        }
    }

    fn variable(&self, local: u32) -> Variable {
        let plan = self.case.plan;
        if let Some(helper) = local.checked_sub(self.names.len() as u32 * plan.states) {
            return Variable::Helper(self.site, helper);
        }
        let (position, lane, departs) = plan.parts(local % plan.states);
        let next_edges = || {
            plan.edges
                .set(lane)
                .iter()
                .map(|&state| plan.edges.describe(state))
                .collect::<Vec<_>>()
                .join("|")
        };
        let state = [
            plan.has_via.then(|| plan.via.describe(position)),
            plan.has_edges.then(|| format!("next {}", next_edges())),
            departs.then(|| "leaving".into()),
        ];
        Variable::Boundary {
            node: String::from_utf8_lossy(self.names.row((local / plan.states) as usize))
                .into_owned(),
            state: state
                .into_iter()
                .flatten()
                .collect::<Vec<String>>()
                .join(", "),
        }
    }
}
