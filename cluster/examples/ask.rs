//! Loads a CSV of edges and asks a query: `ask EDGES FROM TO`.

use std::{env, error::Error};

use farreach_cluster::{Cluster, ClusterOptions, ConditionSpec, Outcome, QuerySpec, Question};

/// Prints how far TO is from FROM, if that is at most 6 edges.
pub fn main() -> Result<(), Box<dyn Error>> {
    let [_, edges, from, to] = &env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: ask EDGES FROM TO".into());
    };
    let mut on_notice = |notice| eprintln!("note: {notice}");
    let mut graph = Cluster::open(edges, &ClusterOptions::new(), &mut on_notice)?;

    let query = QuerySpec::new(from, to).with_conditions(ConditionSpec::new().within(6));
    match graph.ask(Question::Distance, query).outcome() {
        Outcome::Distance(edges) => println!("{from} reaches {to} in {edges} edges"),
        Outcome::Unreachable => println!("{from} does not reach {to} within 6 edges"),
        Outcome::Error(bad) => return Err(bad.to_string().into()),
        other => return Err(format!("no answer: {other:?}").into()),
    }
    Ok(())
}
