//! A file or standard output, whose errors name it.

use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;

use crate::atomic_file::AtomicFile;
use crate::stream::FrameStats;

pub(super) struct Output {
    name: String,
    /// `None` for standard output.
    file: Option<AtomicFile>,
}

fn named(name: &str, error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot write {name}: {error}"))
}

impl Output {
    /// `-` is standard output. A file appears only at [`Output::commit`].
    pub fn create(path: &Path) -> io::Result<Self> {
        if path == Path::new("-") {
            return Ok(Self { name: "to standard output".to_owned(), file: None });
        }
        let name = path.display().to_string();
        let file = AtomicFile::create(path).map_err(|error| named(&name, error))?;
        Ok(Self { name, file: Some(file) })
    }

    pub fn write_stats(&mut self, stats: &FrameStats) -> io::Result<()> {
        serde_json::to_writer(&mut *self, stats)?;
        self.write_all(b"\n")
    }

    pub fn commit(mut self) -> io::Result<()> {
        self.flush()?;
        self.file.map_or(Ok(()), AtomicFile::commit).map_err(|error| named(&self.name, error))
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written =
            self.file.as_mut().map_or_else(|| io::stdout().write(bytes), |file| file.write(bytes));
        written.map_err(|error| named(&self.name, error))
    }

    fn flush(&mut self) -> io::Result<()> {
        let flushed = self.file.as_mut().map_or_else(|| io::stdout().flush(), Write::flush);
        flushed.map_err(|error| named(&self.name, error))
    }
}

impl Seek for Output {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        let sought = self
            .file
            .as_mut()
            .map_or(Err(io::ErrorKind::NotSeekable.into()), |file| file.seek(position));
        sought.map_err(|error| named(&self.name, error))
    }
}
