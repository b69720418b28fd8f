//! A coordinator on the device. A real one's transport would be a radio or a bus; this one's sites
//! are on the device too, so that it runs by itself.
#![no_std]
#![no_main]

extern crate alloc;

use alloc::{boxed::Box, vec::Vec};

use farreach_core::{Coordinator, Event, Graph, Query, Ticket, Transport, device::SmallSite};
use farreach_firmware::{CONSOLE, halt, memory};

/// The bytes of heap that each site may use for a request.
const SITE_BUDGET: usize = 4096;

/// Three methods are all that a transport needs.
struct OnBoard {
    sites: Vec<SmallSite<Vec<u8>>>,
    replies: Vec<(Ticket, Vec<u8>)>,
}

impl Transport for OnBoard {
    fn sites(&self) -> usize {
        self.sites.len()
    }

    fn send(&mut self, ticket: Ticket, request: &[u8]) {
        let mut reply = Vec::new();
        self.sites[ticket.site().index()]
            .answer(request, &mut |bytes| reply.extend_from_slice(bytes));
        self.replies.push((ticket, reply));
    }

    fn receive(&mut self, reply: &mut Vec<u8>) -> Event {
        let Some((ticket, bytes)) = self.replies.pop() else {
            return Event::Idle;
        };
        *reply = bytes;
        Event::Reply(ticket)
    }
}

fn run() -> Result<(), Box<dyn core::error::Error>> {
    let mut graph = Graph::new();
    for (from, to) in [("door", "hall"), ("hall", "stairs"), ("stairs", "roof")] {
        let from = graph.add_node(from)?;
        let to = graph.add_node(to)?;
        graph.add_edge(from, to, None, None)?;
    }
    let sites = graph
        .split(2, |node| node.index() % 2)?
        .fragments()
        .map(|fragment| SmallSite::new(fragment, SITE_BUDGET))
        .collect();
    let mut coordinator = Coordinator::new(OnBoard {
        sites,
        replies: Vec::new(),
    });
    for bound in [2, 3] {
        let answer =
            coordinator.ask(&Query::new("door", "roof").within(bound).via("_+".parse()?))?;
        CONSOLE.say(format_args!("door reaches roof within {bound}: {answer}"));
    }
    Ok(())
}

#[cortex_m_rt::entry]
fn main() -> ! {
    farreach_firmware::start();
    if let Err(error) = run() {
        CONSOLE.say(format_args!("{error}"));
    }
    let (heap, stack) = memory::peaks();
    CONSOLE.say(format_args!("peak heap {heap} stack {stack}"));
    halt()
}
