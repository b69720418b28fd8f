//! All three classes on a large heavy-tailed graph, over ten sites in one process.

use anyhow::{Result, ensure};
use farreach_import::Method;

use crate::{
    class::Class,
    record::{Attempt, Heat, Setting},
    whole::WholeSearcher,
    workload::Workload,
};

const WARM_QUERIES: usize = 40;

pub fn run(nodes: u32, edges: u32) -> Result<()> {
    let workload = Workload::generated(nodes, edges)?;
    let placement = workload.split(Method::Hash, 10)?;
    for class in &Class::of_the_paper() {
        let setting = Setting {
            experiment: "scale",
            graph: &workload.title,
            split: placement.name,
            class: class.name,
            delay_ms: 0,
        };
        let cases = workload.cases(class, 1 + WARM_QUERIES);
        let coordinator = &mut placement.in_memory(class);
        Heat::new(setting, &cases[..1]).run_farreach("cold", coordinator)?;
        let warm = Heat::new(setting, &cases[1..]);
        ensure!(warm.run_farreach("warm", coordinator)? == WARM_QUERIES);

        let mut searcher = WholeSearcher::new(workload.nodes());
        warm.run("warm", "one-way search", |case| {
            Attempt::local(workload.search(&mut searcher, class, case.from, case.to))
        })?;
    }
    Ok(())
}
