//! Warm reach through the in-memory transport, against breadth-first search of the whole graph.

use anyhow::{Result, ensure};
use farreach_core::{Coordinator, Query, Site};
use farreach_transport_mem::MemTransport;

use crate::{
    data::{self, Data, SPLITS},
    measure::{Sample, heading, row, timed},
    whole::Whole,
};

const PAIRS: usize = 5_000;

pub fn run(data: &Data) -> Result<()> {
    let columns = [
        "graph",
        "split",
        "first query, ms",
        "its KB",
        "warm, median bytes",
        "warm, mean µs",
        "search, mean µs",
        "times faster",
    ];
    heading("Reach in one process, 4 sites, uniform pairs", 2, &columns);
    for file in ["notredame.txt.gz", "cnr-2000.txt.gz"] {
        let mut import = data.read(file)?;
        let names: Vec<String> = import.graph.nodes().map(|(_, name)| name.into()).collect();
        let mut random = fastrand::Rng::with_seed(1);
        let pairs: Vec<_> = (0..=PAIRS).map(|_| [0; 2].map(|_| random.usize(..names.len()))).collect();
        let mut whole = Whole::new(&import.graph);
        let searches: Vec<_> =
            pairs.iter().map(|&[from, to]| timed(|| whole.breadth_first(from as u32, to as u32))).collect();
        let search = Sample::new(searches[1..].iter().map(|search| search.1)).mean();

        for (split, method) in &SPLITS {
            let sites = data::split(&mut import, method, 4)?.into_iter().map(Site::new);
            let mut coordinator = Coordinator::new(MemTransport::new(sites));
            let queries: Vec<_> =
                pairs.iter().map(|&[from, to]| Query::new(names[from].clone(), names[to].clone())).collect();
            let (mut times, mut bytes) = (Vec::new(), Vec::new());
            for (query, search) in queries.iter().zip(&searches) {
                let (answer, time) = timed(|| coordinator.ask(query));
                ensure!(answer?.known() == Some(search.0), "the answers to {query:?} differ");
                times.push(time);
                bytes.push((coordinator.traffic().bytes_sent + coordinator.traffic().bytes_received) as f64);
            }
            let (warm, warm_bytes) =
                (Sample::new(times.split_off(1)).mean(), Sample::new(bytes.split_off(1)).median());
            row(
                &[data::title(file), split],
                &[times[0] / 1e3, bytes[0] / 1e3, warm_bytes, warm, search, search / warm],
            );
        }
    }
    Ok(())
}
