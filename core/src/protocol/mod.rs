//! What sites and coordinators send each other. `docs/wire-format.md` is the specification.
//!
//! A request is a run of *asks* in an `envelope`, and its reply a run of *parts*. `message` has
//! both, and `reply` says which parts answer which ask. The bulky values (`boundary`, `summary`,
//! `terms`) are byte strings with a tighter encoding of their own. A `transport` carries the bytes.

pub(crate) mod boundary;
pub(crate) mod envelope;
mod failure;
mod message;
mod reply;
mod request;
mod rows;
mod run;
mod summary;
mod terms;
#[cfg(test)]
mod tests;
mod transport;

pub(crate) use boundary::Boundary;
pub use failure::{Failure, FailureKind};
pub use message::SiteStatus;
pub(crate) use message::{
    Ask, Bytes, Digest, Digested, Listing, Part, Point, Refusal, Standing, digest, name_hash,
};
pub(crate) use reply::{EndsReply, ListItem, Offer, Reply, TurnReply};
pub use request::is_administrative;
pub(crate) use request::{Asks, PlanInUse};
pub(crate) use rows::Rows;
pub(crate) use summary::Summary;
pub(crate) use terms::{Term, Terms};
pub use transport::{Event, SiteId, Ticket, Transport};
