//! `gltap analyze`, `profile` and `explain`, on real programs recorded on Mesa.

mod commands;
mod programs;
