//! The broadcast as one WebSocket spectator gets it: numbered from 0, and paced by acknowledgements.
//!
//! Sockets and proxies would buffer minutes of a thin stream. With few frames unacknowledged, a
//! slow spectator falls behind in the backlog instead, where it can skip.

use std::sync::Arc;

use super::server_state::ServerState;
use super::spectator::Spectator;
use crate::codec::mp4::Timeline;
use crate::serve::wire::protocol::{FrameHeader, FrameMessage, Hello, StreamInfo, VideoFormat};
use crate::serve::wire::refusal::Refusal;

/// The video that may be on its way, which is also the longest round trip that skips nothing.
const WINDOW_SECONDS: f64 = 0.5;

pub(crate) struct Relay {
    pub is_paused: bool,
    spectator: Spectator,
    /// For MP4.
    timeline: Option<Timeline>,
    window: u64,
    sent: u64,
    acknowledged: u64,
    /// Those of the last frame sent.
    stream: Option<Arc<StreamInfo>>,
    revision: u64,
}

impl Relay {
    pub fn admit(shared: &Arc<ServerState>, hello: &Hello) -> Result<Self, Refusal> {
        Ok(Self {
            is_paused: hello.view.paused == Some(true),
            spectator: Spectator::admit(shared)?,
            timeline: (hello.format == VideoFormat::Mp4).then(Timeline::default),
            window: ((WINDOW_SECONDS * shared.settings.stream.fps) as u64).max(2),
            sent: 0,
            acknowledged: 0,
            stream: None,
            revision: 0,
        })
    }

    pub fn acknowledge(&mut self, frame: u64) -> Result<(), Refusal> {
        if frame >= self.sent {
            return Err(Refusal::Message(format!("frame {frame} has not been sent")));
        }
        self.acknowledged = self.acknowledged.max(frame + 1);
        Ok(())
    }

    /// Dropping the call loses no frame.
    pub async fn next_frame(&mut self) -> Result<FrameMessage, Refusal> {
        let has_room = !self.is_paused && self.sent - self.acknowledged < self.window;
        let frame = self.spectator.next_frame(has_room).await?;
        let last_stream = self.stream.replace(Arc::clone(&frame.stream));
        let starts = last_stream.is_none_or(|last| !Arc::ptr_eq(&last, &frame.stream));
        let video = match &mut self.timeline {
            None => frame.packet.data.clone(),
            Some(timeline) => {
                if starts {
                    *timeline = Timeline::default();
                }
                let headers = timeline.headers_for(&frame.sample).map_err(crate::Error::from)?;
                [&headers[..], &frame.sample.data].concat()
            }
        };
        let is_changed = std::mem::replace(&mut self.revision, frame.revision) != frame.revision;
        let header = FrameHeader {
            frame: self.sent,
            key: frame.packet.is_key,
            qp: frame.packet.qp,
            revision: Some(frame.revision).filter(|&it| it > 0 && (starts || is_changed)),
            stream: starts.then(|| StreamInfo::clone(&frame.stream)),
            ..FrameHeader::default()
        };
        self.sent += 1;
        Ok(FrameMessage { header, video, updates: Vec::new() })
    }
}
