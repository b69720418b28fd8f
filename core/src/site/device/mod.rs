//! A site on a small device, and the host at the other end of its serial line.
//!
//! On the device, `site` takes packets, and `respond` answers the request in them by `search`,
//! writing to a `stream`. On the host, `relay` cuts requests to fit, and `line` carries them. Both
//! ends use `framing`.

mod framing;
mod line;
mod relay;
mod respond;
mod search;
mod site;
mod stream;

pub use line::Line;
pub use relay::Relay;
pub use site::SmallSite;
