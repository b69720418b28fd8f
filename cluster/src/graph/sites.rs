//! One transport type for all the ways in which sites are reached.

use farreach_core::{Event, SiteId, Ticket, Transport};
use farreach_transport_mem::MemTransport;
use farreach_transport_quic::QuicTransport;

use super::folder::FolderTransport;
use crate::{mapreduce::RecordedReplies, store::Image};

pub enum AnyTransport {
    Memory(MemTransport<Image>),
    Folder(FolderTransport),
    Remote(QuicTransport),
    Recorded(RecordedReplies),
}

impl AnyTransport {
    /// The first node whose name is `wanted`, if the sites are in this process.
    pub fn find_node(&mut self, wanted: impl Fn(&str) -> bool) -> Option<String> {
        let memory = match self {
            Self::Memory(memory) => memory,
            Self::Folder(folder) => &mut folder.memory,
            Self::Remote(_) | Self::Recorded(_) => return None,
        };
        for index in 0..memory.sites() {
            let fragment = memory.site_mut(SiteId::new(index))?.fragment();
            if let Some(name) = fragment.nodes().find(|name| wanted(name)) {
                return Some(name.into());
            }
        }
        None
    }

    #[inline]
    fn inner(&mut self) -> &mut dyn Transport {
        match self {
            Self::Memory(transport) => transport,
            Self::Folder(transport) => transport,
            Self::Remote(transport) => transport,
            Self::Recorded(transport) => transport,
        }
    }
}

impl Transport for AnyTransport {
    fn sites(&self) -> usize {
        match self {
            Self::Memory(transport) => transport.sites(),
            Self::Folder(transport) => transport.sites(),
            Self::Remote(transport) => transport.sites(),
            Self::Recorded(transport) => transport.sites(),
        }
    }

    fn send(&mut self, ticket: Ticket, request: &[u8]) {
        self.inner().send(ticket, request);
    }

    fn receive(&mut self, reply: &mut Vec<u8>) -> Event {
        self.inner().receive(reply)
    }
}
