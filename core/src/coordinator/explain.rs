//! A query's equations and their solution, with names for numbers.

use alloc::{format, string::String, vec, vec::Vec};

use super::{Answer, Goal, QueryError, Shortest, case::Case};
use crate::{
    base::{Length, Table},
    fragment::BoundaryIndex,
    protocol::SiteId,
    query::{Phase, Query, VariableId},
    solve::Leg,
};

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
    /// An anonymous variable of one site, numbered from 0 there.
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
        Shortest::Found(proof) => case.solver.legs(case.system, proof, case.replied),
        Shortest::Unreachable | Shortest::Unknown(_) => Vec::new(),
    };
    let mut sites = Vec::new();
    let mut chain = vec![None; legs.len()];
    // One site's names are written out at a time.
    for site in case.sites_that_replied() {
        let namer = Namer::new(case, site);
        sites.push(namer.equations(most_terms));
        for (term, &leg) in chain.iter_mut().zip(&legs) {
            if leg.site == site {
                *term = Some(namer.term(leg));
            }
        }
    }
    Ok(Explanation {
        answer: outcome.into(),
        sites,
        chain: chain.into_iter().flatten().collect(),
    })
}

/// Names one site's variables.
struct Namer<'a> {
    case: &'a Case<'a>,
    site: SiteId,
    names: Table<BoundaryIndex, u8>,
}

impl<'a> Namer<'a> {
    fn new(case: &'a Case<'a>, site: SiteId) -> Self {
        let mut names = Table::default();
        let mut cursor = case.boundaries[site]
            .as_ref()
            .expect("the site replied")
            .cursor();
        while cursor.advance() {
            names.push_row(cursor.name.iter().copied());
        }
        Self { case, site, names }
    }

    fn equations(&self, most_terms: usize) -> Equations {
        let Self { case, site, .. } = *self;
        let summary = case.group.held.summaries[site]
            .as_ref()
            .expect("the site replied");
        let mut legs = Vec::new();
        let mut term_count = 0;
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
        for ends in case
            .visit
            .ends_of(0)
            .iter()
            .filter(|ends| ends.site == site)
        {
            if let Some(length) = ends.direct {
                add(None, None, length);
            }
            for first in case.terms(&ends.terms.forward) {
                add(None, Some(first.variable), first.length);
            }
            for last in case.terms(&ends.terms.backward) {
                add(Some(last.variable), None, last.length);
            }
        }
        summary.each_term(|left, term| add(Some(left), Some(term.variable), term.length));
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
            left: leg.from.map_or(Variable::Source, |own| self.variable(own)),
            right: leg.to.map_or(Variable::Target, |own| self.variable(own)),
            length: self
                .case
                .plan
                .is_measured()
                .then(|| self.case.length(leg.length)),
        }
    }

    fn variable(&self, variable: VariableId) -> Variable {
        let plan = self.case.plan;
        let first_helper = self.names.len() as u32 * plan.state_count();
        if let Some(helper) = variable.0.checked_sub(first_helper) {
            return Variable::Helper(self.site, helper);
        }
        let (node, state) = plan.node_and_state(variable);
        let state = plan.state(state);
        let mut words = Vec::new();
        if plan.has_via {
            words.push(plan.via.describe(state.position));
        }
        if plan.has_edges {
            let next = plan
                .edges
                .set(state.lane)
                .iter()
                .map(|&next| plan.edges.describe(next));
            words.push(format!("next {}", Vec::from_iter(next).join("|")));
        }
        if state.phase == Phase::Leaving {
            words.push("leaving".into());
        }
        Variable::Boundary {
            node: String::from_utf8_lossy(self.names.row(node)).into_owned(),
            state: words.join(", "),
        }
    }
}
