//! Today's command against that of each release in `compat/releases`, both ways.
//!
//! Answers are compared with a search of the whole graph, so two commands that agree on a wrong
//! answer fail too.

mod answers;
mod cluster;
mod files;
mod flags;
mod mapreduce;
mod network;
mod program;
