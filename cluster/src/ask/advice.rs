//! What a user should know besides the answer: likely slips, each told once.

use std::{collections::HashSet, mem};

use farreach_core::Coordinator;
use farreach_import::Notice;

use super::compile::CompiledConditions;
use crate::{ClusterNotice, graph::AnyTransport};

/// Unknown names that get a search for a likely one, which reads every name of the graph.
const SUGGESTIONS: usize = 20;

/// Labels that no site has, and that get a notice each.
const ABSENT_LABELS: usize = 20;

#[derive(Default)]
pub struct Advice {
    /// Earned, and not yet taken.
    notices: Vec<ClusterNotice>,
    /// From the edge file. They wait for the first weighted query.
    weight_notices: Vec<ClusterNotice>,
    told_labels: HashSet<String>,
    searches: usize,
}

impl Advice {
    pub fn hold_weight_notices(&mut self, notices: &[Notice]) {
        self.weight_notices = notices.iter().cloned().map(ClusterNotice::Import).collect();
    }

    pub fn take_notices(&mut self) -> Vec<ClusterNotice> {
        mem::take(&mut self.notices)
    }

    /// Adds the notices that a query with these conditions earns. It must have been asked, since
    /// the sites' summaries are what tells which labels they have.
    pub fn consider(
        &mut self,
        asked: &CompiledConditions,
        coordinator: &mut Coordinator<AnyTransport>,
    ) {
        if asked.is_weighted {
            self.notices.append(&mut self.weight_notices);
        }
        for label in coordinator.absent_labels(&asked.conditions) {
            if self.told_labels.len() < ABSENT_LABELS && self.told_labels.insert(label.clone()) {
                self.notices.push(ClusterNotice::AbsentLabel(label));
            }
        }
    }

    /// A node whose name is much like `unknown`.
    pub fn suggest(&mut self, unknown: &str, sites: &mut AnyTransport) -> Option<String> {
        if self.searches == SUGGESTIONS {
            return None;
        }
        self.searches += 1;
        sites.find_node(|known| skeleton(known).eq(skeleton(unknown)))
    }
}

/// A name without its case, its spacing, and the brackets of an IRI.
fn skeleton(name: &str) -> impl Iterator<Item = char> {
    name.chars()
        .filter(|&c| !c.is_whitespace() && !"_<>".contains(c))
        .flat_map(char::to_lowercase)
}
