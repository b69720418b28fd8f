//! One stage of a writer's work: an edit for each site.

use alloc::vec::Vec;

use super::{ChangeError, turn::Turn};
use crate::{
    base::{IdVec, Sink},
    fragment::Op,
    protocol::{Ask, Bytes, SiteId},
};

/// What need not be one request goes in pieces of about this many bytes.
pub(super) const PIECE_BYTES: usize = 8 << 20;

pub(super) struct Edits {
    purpose: Purpose,
    pieces: IdVec<SiteId, Vec<Vec<u8>>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// Each site's share of an update, which it must apply all at once.
    Share,
    /// Operations that keep boundaries and hints right. Each is safe by itself, in any order.
    Upkeep,
}

impl Edits {
    pub fn new(turn: &Turn<'_>, purpose: Purpose) -> Self {
        Self {
            purpose,
            pieces: IdVec::filled(Vec::new(), turn.site_count()),
        }
    }

    pub fn push(&mut self, site: SiteId, op: &Op<'_>) {
        let pieces = &mut self.pieces[site];
        let piece = match pieces.last_mut() {
            Some(last) if self.purpose == Purpose::Share || last.len() < PIECE_BYTES => last,
            _ => pieces.push_mut(Vec::new()),
        };
        piece.put_value(op);
    }

    pub fn sites(&self) -> impl Iterator<Item = SiteId> {
        self.sites_with_piece(0)
    }

    /// Sends the edits, and returns once all are stored.
    pub fn apply(&self, turn: &mut Turn<'_>) -> Result<(), ChangeError> {
        let most_pieces = self.pieces.iter().map(Vec::len).max().unwrap_or(0);
        for piece in 0..most_pieces {
            let sites: Vec<SiteId> = self.sites_with_piece(piece).collect();
            let failures = turn.edit(&sites, |site| Ask::Edit(Bytes(&self.pieces[site][piece])))?;
            if self.purpose == Purpose::Share {
                for site in sites {
                    if failures.iter().all(|&(failed, _)| failed != site) {
                        turn.note_applied(site);
                    }
                }
            }
            turn.fail_if_any(failures)?;
        }
        Ok(())
    }

    fn sites_with_piece(&self, piece: usize) -> impl Iterator<Item = SiteId> {
        self.pieces
            .ids()
            .filter(move |&site| piece < self.pieces[site].len())
    }
}
