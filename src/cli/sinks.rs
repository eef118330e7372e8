//! The files that a film is written to.

use std::io::Write;
use std::path::Path;

use super::Failure;
use super::coded_film::CodedFilm;
use super::output::Output;
use super::y4m::Y4mWriter;
use crate::codec::{EncoderSettings, Packet};

/// Players seek to key frames.
const MP4_KEY_INTERVAL: u32 = 250;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Container {
    Mp4,
    AnnexB,
    Y4m,
}

impl Container {
    /// The one that a file's extension names.
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "mp4" => Some(Self::Mp4),
            "h264" | "264" => Some(Self::AnnexB),
            "y4m" => Some(Self::Y4m),
            _ => None,
        }
    }

    pub fn is_coded(self) -> bool {
        self != Self::Y4m
    }
}

/// Where a film goes, and the files that are wanted beside it.
pub(crate) struct Destinations<'a> {
    pub container: Container,
    pub film: &'a Path,
    pub source: Option<&'a Path>,
    pub recon: Option<&'a Path>,
    pub stats: Option<&'a Path>,
}

impl Destinations<'_> {
    /// `settings`, with what these files need of the encoder.
    pub fn complete(&self, settings: EncoderSettings) -> EncoderSettings {
        let needs_keys = self.container == Container::Mp4 && !settings.intra_refresh;
        EncoderSettings {
            key_interval: settings.key_interval.or(needs_keys.then_some(MP4_KEY_INTERVAL)),
            keep_source: self.container == Container::Y4m || self.source.is_some(),
            keep_recon: self.recon.is_some(),
            ..settings
        }
    }
}

#[derive(Default)]
pub(crate) struct Sinks {
    coded: Option<CodedFilm>,
    y4m: Option<Y4mWriter>,
    source: Option<Y4mWriter>,
    recon: Option<Y4mWriter>,
    stats: Option<Output>,
}

impl Sinks {
    pub fn create(to: &Destinations, settings: &EncoderSettings) -> Result<Self, Failure> {
        let y4m = |path: &Path| Y4mWriter::create(path, settings);
        let mut sinks = Self::default();
        if to.container.is_coded() {
            let is_mp4 = to.container == Container::Mp4;
            sinks.coded = Some(CodedFilm::create(to.film, is_mp4, settings)?);
        } else {
            sinks.y4m = Some(y4m(to.film)?);
        }
        sinks.source = to.source.map(y4m).transpose()?;
        sinks.recon = to.recon.map(y4m).transpose()?;
        sinks.stats = to.stats.map(Output::create).transpose()?;
        Ok(sinks)
    }

    /// The pictures are I420.
    pub fn write(
        &mut self,
        packet: &Packet,
        [source, recon]: [Option<&[u8]>; 2],
        stats: &impl serde::Serialize,
    ) -> Result<(), Failure> {
        self.coded.iter_mut().try_for_each(|film| film.write(packet))?;
        if let Some(source) = source {
            self.y4m.iter_mut().chain(&mut self.source).try_for_each(|file| file.write(source))?;
        }
        if let (Some(file), Some(recon)) = (&mut self.recon, recon) {
            file.write(recon)?;
        }
        self.stats.iter_mut().try_for_each(|file| file.write_stats(stats))?;
        Ok(self.live_outputs().try_for_each(Write::flush)?)
    }

    fn live_outputs(&mut self) -> impl Iterator<Item = &mut Output> {
        let pictures = [&mut self.y4m, &mut self.source, &mut self.recon].into_iter().flatten();
        let others = self.coded.iter_mut().map(|film| &mut film.output).chain(&mut self.stats);
        pictures.map(Y4mWriter::output).chain(others).filter(|output| output.is_live())
    }

    /// Whether a reader waits for each frame.
    pub fn is_live(&mut self) -> bool {
        self.live_outputs().next().is_some()
    }

    /// Whether the film's reader has gone. That of another output ends only that output.
    pub fn is_closed(&mut self) -> bool {
        let y4m = self.y4m.as_mut().map(Y4mWriter::output);
        self.coded
            .as_mut()
            .map(|film| &mut film.output)
            .or(y4m)
            .is_some_and(|film| film.is_closed())
    }

    pub fn commit(self) -> Result<(), Failure> {
        let coded = self.coded.map(CodedFilm::finish).transpose()?;
        [self.y4m, self.source, self.recon]
            .into_iter()
            .flatten()
            .try_for_each(Y4mWriter::commit)?;
        Ok([self.stats, coded].into_iter().flatten().try_for_each(Output::commit)?)
    }
}
