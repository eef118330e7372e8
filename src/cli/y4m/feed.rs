//! Reads frames on a thread of its own, so that an idle input holds up neither a signal nor a packet.

use std::io::{self, BufRead};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::Duration;

use super::{Y4mError, Y4mReader};

const SIGNAL_CHECK: Duration = Duration::from_millis(50);

type Reading = Result<Vec<u8>, Y4mError>;

pub(in crate::cli) enum Next {
    Frame(Vec<u8>),
    End,
    Interrupted,
    Unreadable(Y4mError),
}

pub(in crate::cli) struct Y4mFeed {
    frames: Receiver<Reading>,
    arrived: Option<Reading>,
}

impl Y4mFeed {
    /// Reads no more than `most` frames, so that the rest of a pipe is not waited for.
    pub fn start(
        mut reader: Y4mReader<impl BufRead + Send + 'static>,
        most: u64,
    ) -> io::Result<Self> {
        let (sender, frames) = sync_channel(0);
        std::thread::Builder::new().spawn(move || {
            let mut readings = (0..most).map_while(|_| reader.next_frame().transpose());
            readings.try_for_each(|reading| sender.send(reading))
        })?;
        Ok(Self { frames, arrived: None })
    }

    pub fn has_next(&mut self) -> bool {
        self.arrived = self.arrived.take().or_else(|| self.frames.try_recv().ok());
        self.arrived.is_some()
    }

    pub fn next(&mut self, stop: &AtomicBool) -> Next {
        while !stop.load(Ordering::Relaxed) {
            match self.arrived.take().map_or_else(|| self.frames.recv_timeout(SIGNAL_CHECK), Ok) {
                Ok(reading) => return reading.map_or_else(Next::Unreadable, Next::Frame),
                Err(RecvTimeoutError::Disconnected) => return Next::End,
                Err(RecvTimeoutError::Timeout) => {}
            }
        }
        Next::Interrupted
    }
}
