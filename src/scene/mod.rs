//! Turns files into plain scene data. Knows no GPU.

mod data;

pub(crate) use data::*;
