//! Why a site gave no usable reply, in words for people.

use alloc::{format, string::String};

use super::{Refusal, envelope};
use crate::base::{DecodeError, Limit, LimitExceeded};

/// Why a site gave no usable reply.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Failure {
    kind: FailureKind,
    message: String,
}

/// The kinds of [`Failure`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FailureKind {
    /// No reply came by the deadline.
    Timeout,
    /// There is no connection to the site, or it was lost.
    Unreachable,
    /// One side does not accept the other's key, or the key's role.
    Denied,
    /// The site has too much work.
    Busy,
    /// The site would not do the request, for none of the reasons below: it arrived damaged, say,
    /// or is of another version.
    Refused,
    /// The site takes no changes.
    ReadOnly,
    /// The site never does this kind of request.
    Unsupported,
    /// The site could not store a change.
    Storage,
    /// The query is past one of the site's [`Limits`](crate::Limits), or the site's equations are past
    /// one of the coordinator's.
    Limit,
    /// The request or its reply is too large. A smaller batch may pass.
    TooLarge,
    /// The reply is damaged or breaks the protocol.
    BadReply,
    /// The site's fragment changed between two visits.
    Changed,
}

impl Failure {
    /// `message` says what happened, without naming the site.
    pub fn new(kind: FailureKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            message: message.into(),
        }
    }

    /// The kind of failure.
    pub fn kind(&self) -> FailureKind {
        self.kind
    }
}

fn kind_of(exceeded: LimitExceeded) -> FailureKind {
    match exceeded.limit {
        Limit::RequestBytes | Limit::ReplyBytes => FailureKind::TooLarge,
        _ => FailureKind::Limit,
    }
}

impl From<DecodeError> for Failure {
    fn from(error: DecodeError) -> Self {
        let kind = if let DecodeError::Limit(exceeded) = error {
            kind_of(exceeded)
        } else {
            FailureKind::BadReply
        };
        Self::new(kind, format!("its reply is unusable: {error}"))
    }
}

impl From<Refusal<'_>> for Failure {
    fn from(refusal: Refusal<'_>) -> Self {
        let refused = |kind, why: &str| Self::new(kind, format!("it refused the request: {why}"));
        match refusal {
            Refusal::Malformed => refused(FailureKind::Refused, "it arrived damaged or malformed"),
            Refusal::Version => refused(
                FailureKind::Refused,
                &format!("it does not speak protocol version {}", envelope::VERSION),
            ),
            Refusal::Limit(exceeded) if exceeded.limit == Limit::ProductSize => refused(
                kind_of(exceeded),
                &format!(
                    "{exceeded}; long counted repeats cost most, and a bound on the length costs nothing"
                ),
            ),
            Refusal::Limit(exceeded) => refused(kind_of(exceeded), &format!("{exceeded}")),
            Refusal::Weights(fault) => refused(FailureKind::Refused, fault),
            Refusal::Unsupported => refused(
                FailureKind::Unsupported,
                "it does not support this kind of query; a device does no weights, paths or lists",
            ),
            Refusal::ReadOnly => Self::new(FailureKind::ReadOnly, "it is read-only"),
            Refusal::Storage(fault) => Self::new(
                FailureKind::Storage,
                format!("it could not store the change: {fault}"),
            ),
            Refusal::Changed => Self::new(
                FailureKind::Changed,
                "its fragment changed between the two visits",
            ),
        }
    }
}
