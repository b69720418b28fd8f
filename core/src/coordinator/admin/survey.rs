//! What a writer can find out from the sites under its turn.

use alloc::{string::String, vec::Vec};
use smallvec::SmallVec;

use super::{ChangeError, edits::PIECE_BYTES, turn::Turn};
use crate::{
    base::{Sink, Table},
    fragment::Role,
    protocol::{Ask, Boundary, Bytes, Digest, ListItem, Offer, SiteId},
};

/// How one site knows one node.
pub(super) struct Fact {
    pub site: SiteId,
    pub role: Role,
    /// In name order.
    pub labels: Vec<String>,
}

/// How all sites know one node, in order of site.
pub(super) type Facts = SmallVec<[Fact; 2]>;

/// An edge to look for at one site.
pub(super) struct Probe<'a> {
    pub site: SiteId,
    pub from: &'a str,
    pub to: &'a str,
    pub label: Option<&'a str>,
}

impl Turn<'_> {
    /// How the sites know each name.
    pub fn survey(&mut self, names: &[&str]) -> Result<Vec<Facts>, ChangeError> {
        let mut facts: Vec<Facts> = names.iter().map(|_| Facts::new()).collect();
        let mut done = 0;
        while done < names.len() {
            let piece = done..done + names_in_a_piece(&names[done..]);
            done = piece.end;
            let write = |_, out: &mut Vec<u8>| {
                for name in &names[piece.clone()] {
                    out.put_value(&Ask::Survey(name));
                }
            };
            self.ask(&self.present(), write, |site, reply| {
                for facts in &mut facts[piece.clone()] {
                    if let Some((role, labels)) = reply.survey()? {
                        facts.push(Fact {
                            site,
                            role,
                            labels: labels.into_iter().map(String::from).collect(),
                        });
                    }
                }
                Ok(())
            })?;
        }
        for facts in &mut facts {
            facts.sort_by_key(|fact| fact.site);
        }
        Ok(facts)
    }

    /// Whether each edge is there.
    pub fn probe(&mut self, probes: &[Probe<'_>]) -> Result<Vec<bool>, ChangeError> {
        let by_site = probes
            .iter()
            .enumerate()
            .map(|(index, probe)| (probe.site, index));
        let by_site: Table<SiteId, usize> = Table::group(self.site_count(), by_site);
        let mut sites = self.present();
        sites.retain(|&site| !by_site.row(site).is_empty());
        // One request holds a site's probes, since the share that removes those edges must fit in one too.
        let write = |site, out: &mut Vec<u8>| {
            for &index in by_site.row(site) {
                let Probe {
                    from, to, label, ..
                } = probes[index];
                out.put_value(&Ask::Probe { from, to, label });
            }
        };
        let mut is_there = alloc::vec![false; probes.len()];
        self.ask(&sites, write, |site, reply| {
            for &index in by_site.row(site) {
                is_there[index] = reply.probe()?;
            }
            Ok(())
        })?;
        Ok(is_there)
    }

    /// The names on each site's boundary, with repeats.
    pub fn boundary_names(&mut self) -> Result<Vec<String>, ChangeError> {
        let limits = self.limits();
        let mut names = Vec::new();
        self.ask_without_hold(Ask::Boundary { held: None }, |_, reply| {
            let Offer::Fresh(fresh) = reply.boundary()? else {
                return Err(reply.invalid());
            };
            let boundary = Boundary::decode(fresh, &limits)?;
            let mut cursor = boundary.cursor();
            while cursor.advance() {
                names.push(String::from_utf8_lossy(&cursor.name).into_owned());
            }
            Ok(())
        })?;
        Ok(names)
    }

    /// The names that more than one site owns, with repeats. The others leave their sites only as hashes.
    pub fn names_owned_twice(&mut self) -> Result<Vec<String>, ChangeError> {
        let seed = self.writer;
        let mut hashes: Vec<Digest> = Vec::new();
        let mut counted = Vec::new();
        self.ask(
            &self.present(),
            |_, out| out.put_value(&Ask::Census { seed }),
            |site, reply| {
                if let Some(own) = reply.census()? {
                    hashes.extend_from_slice(own);
                    counted.push(site);
                }
                Ok(())
            },
        )?;
        hashes.sort_unstable_by_key(|&hash| u64::from_be_bytes(hash));
        let repeated = hashes
            .chunk_by(|a, b| a == b)
            .filter(|alike| alike.len() > 1);
        let repeated: Vec<Digest> = repeated.map(|alike| alike[0]).collect();

        let mut names = Vec::new();
        for piece in repeated.as_flattened().chunks(PIECE_BYTES) {
            self.ask(
                &counted,
                |_, out| {
                    out.put_value(&Ask::Reveal {
                        seed,
                        hashes: Bytes(piece),
                    })
                },
                |_, reply| {
                    while let ListItem::Name { name, .. } = reply.next_in_list()? {
                        names.push(name.into());
                    }
                    Ok(())
                },
            )?;
        }
        Ok(names)
    }
}

/// How many of the first names fit in one request. One always does.
fn names_in_a_piece(names: &[&str]) -> usize {
    /// An ask's tag, and the length of its name.
    const HEAD_BYTES: usize = 4;

    let mut bytes = 0;
    for (index, name) in names.iter().enumerate() {
        bytes += HEAD_BYTES + name.len();
        if bytes >= PIECE_BYTES {
            return index.max(1);
        }
    }
    names.len()
}
