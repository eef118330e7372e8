//! Packets in MP4: as a file, or as fragments for a live stream.

mod file;
mod fragments;
mod track;

pub(crate) use file::FileWriter;
pub(crate) use fragments::{Fragmenter, Packager, Sample, Timeline};
