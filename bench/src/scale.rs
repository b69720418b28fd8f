//! All three classes on a large heavy-tailed graph, over ten sites in one process.

use anyhow::{Result, ensure};
use farreach_core::{Coordinator, Site};
use farreach_import::Method;
use farreach_transport_mem::MemTransport;

use crate::{
    record::{Heat, Reading},
    whole::Walker,
    workload::{Class, Workload},
};

pub fn run(nodes: u32, edges: u32) -> Result<()> {
    let workload = Workload::generated(nodes, edges)?;
    let layout = workload.split(Method::Hash, 10)?;
    for class in [Class::reach(), Class::bounded(), Class::regular(8)] {
        let (cases, mut walker) = (workload.cases(&class, 41), Walker::new(nodes as usize));
        let sites = layout.fragments(&class).iter().cloned().map(Site::new);
        let (mut coordinator, place) = (
            Coordinator::new(MemTransport::new(sites)),
            format!("scale\t{}\thash\t{}\t0", workload.title, class.name),
        );
        let heat = Heat {
            place: &place,
            cases: &cases[1..],
            arena: None,
            seconds: f64::INFINITY,
        };
        Heat {
            cases: &cases[..1],
            ..heat
        }
        .run("cold", "farreach", |case| {
            Reading::of(&mut coordinator, case)
        })?;
        ensure!(
            heat.run("warm", "farreach", |case| Reading::of(
                &mut coordinator,
                case
            ))? == heat.cases.len()
        );
        heat.run("warm", "one-way search", |case| {
            Reading::local(walker.one_way(
                &workload.forward,
                &workload.labels,
                &class,
                case.from,
                case.to,
            ))
        })?;
    }
    Ok(())
}
