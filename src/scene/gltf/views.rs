//! Buffer views, decompressed where meshopt packed them.

use std::path::Path;

use rayon::prelude::*;

use super::container::{UriContent, resolve};
use super::json::{BufferView, Meshopt, Root, item};
use crate::scene::error::{Problem, invalid};
use crate::scene::{disk, limits};

pub(super) struct Views<'a> {
    views: &'a [BufferView],
    buffers: Vec<Vec<u8>>,
    /// For each view that was compressed.
    unpacked: Vec<Option<Vec<u8>>>,
}

impl<'a> Views<'a> {
    pub fn load(
        root: &'a Root,
        mut binary: Option<Vec<u8>>,
        model: &Path,
    ) -> Result<Self, Problem> {
        let views = &root.buffer_views;
        let packed = || views.iter().filter_map(|view| view.extensions.meshopt.as_ref());
        let sizes = packed().map(|view| view.count.saturating_mul(view.byte_stride));
        let mut total = sizes.fold(0, usize::saturating_add);
        limits::DECODED_BYTES.check(total)?;

        // A compressed view's own buffer is a fallback, which need not exist.
        let mut needed = vec![false; root.buffers.len()];
        for view in views {
            let index =
                view.extensions.meshopt.as_ref().map_or(view.buffer, |packed| packed.buffer);
            item(&root.buffers, index, "buffer")?;
            needed[index] = true;
        }
        let mut buffers = Vec::new();
        for (index, buffer) in root.buffers.iter().enumerate() {
            let bytes = match &buffer.uri {
                _ if !needed[index] => Vec::new(),
                None => binary.take().ok_or_else(|| invalid!("buffer {index} has no data"))?,
                Some(uri) => match resolve(uri, model)? {
                    UriContent::Inline(bytes) => bytes,
                    UriContent::File(path) => disk::read(&path)
                        .map_err(|problem| invalid!("its buffer {}: {problem}", path.display()))?,
                },
            };
            total += bytes.len();
            limits::DECODED_BYTES.check(total)?;
            buffers.push(bytes);
        }
        let unpack =
            |view: &BufferView| view.extensions.meshopt.as_ref().map(|view| unpack(view, &buffers));
        let unpacked: Vec<_> = views.par_iter().map(|view| unpack(view).transpose()).collect();
        Ok(Self { views, unpacked: unpacked.into_iter().collect::<Result<_, _>>()?, buffers })
    }

    pub fn bytes(&self, index: usize) -> Result<&[u8], Problem> {
        let view = item(self.views, index, "buffer view")?;
        match &self.unpacked[index] {
            Some(bytes) => Ok(bytes),
            None => part(&self.buffers, view.buffer, view.byte_offset, view.byte_length),
        }
    }

    /// `None` if elements are packed tightly.
    pub fn stride(&self, index: usize) -> Option<usize> {
        self.views.get(index).map(|view| view.byte_stride).filter(|&stride| stride > 0)
    }
}

fn part(buffers: &[Vec<u8>], index: usize, offset: usize, length: usize) -> Result<&[u8], Problem> {
    let (buffer, end) = (&buffers[index], offset.saturating_add(length));
    buffer.get(offset..end).ok_or_else(|| {
        invalid!("buffer {index} is cut short: it has {} bytes, and {end} are needed", buffer.len())
    })
}

#[cfg(not(feature = "meshopt"))]
fn unpack(_: &Meshopt, _: &[Vec<u8>]) -> Result<Vec<u8>, Problem> {
    Err(crate::scene::error::needs_feature("meshopt"))
}

#[cfg(feature = "meshopt")]
fn unpack(view: &Meshopt, buffers: &[Vec<u8>]) -> Result<Vec<u8>, Problem> {
    use meshoptimizer_rs::{Limits, Workspace, codec};
    let packed = part(buffers, view.buffer, view.byte_offset, view.byte_length)?;
    let (count, stride) = (view.count, view.byte_stride);
    // The sum over all views has been checked already.
    let work = &mut Workspace::new(Limits { max_bytes: usize::MAX, ..Limits::default() });
    let decoded = match view.mode.as_str() {
        "ATTRIBUTES" => codec::decode_vertex_buffer(count, stride, packed, work),
        "TRIANGLES" => codec::decode_index_buffer(count, stride, packed, work),
        "INDICES" => codec::decode_index_sequence(count, stride, packed, work),
        other => return Err(invalid!("there is no meshopt mode `{other}`")),
    };
    let broken = |error| invalid!("its meshopt data is broken: {error}");
    let mut bytes = decoded.map_err(broken)?;
    let filter = match view.filter.as_str() {
        "" | "NONE" => return Ok(bytes),
        "OCTAHEDRAL" => codec::decode_filter_oct,
        "QUATERNION" => codec::decode_filter_quat,
        "EXPONENTIAL" => codec::decode_filter_exp,
        "COLOR" => codec::decode_filter_color,
        other => return Err(invalid!("there is no meshopt filter `{other}`")),
    };
    filter(&mut bytes, count, stride, work).map_err(broken)?;
    Ok(bytes)
}
