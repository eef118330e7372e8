//! Reads accessors of any component type: interleaved, quantised or sparse.

use super::Document;
use super::json::{Accessor, item};
use crate::scene::error::{Problem, invalid};
use crate::scene::limits;

#[derive(Clone, Copy)]
pub(super) enum ComponentType {
    I8,
    U8,
    I16,
    U16,
    U32,
    F32,
}

impl ComponentType {
    pub fn from_code(code: u32) -> Result<Self, Problem> {
        Ok(match code {
            5120 => Self::I8,
            5121 => Self::U8,
            5122 => Self::I16,
            5123 => Self::U16,
            5125 => Self::U32,
            5126 => Self::F32,
            _ => return Err(invalid!("there is no component type {code}")),
        })
    }

    fn size(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::U32 | Self::F32 => 4,
        }
    }

    /// A double holds each of these types exactly.
    fn read(self, bytes: &[u8]) -> f64 {
        match self {
            Self::I8 => f64::from(bytes[0] as i8),
            Self::U8 => f64::from(bytes[0]),
            Self::I16 => f64::from(i16::from_le_bytes([bytes[0], bytes[1]])),
            Self::U16 => f64::from(u16::from_le_bytes([bytes[0], bytes[1]])),
            Self::U32 => f64::from(u32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]])),
            Self::F32 => f64::from(f32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]])),
        }
    }

    pub fn normalize(self, value: f64) -> f64 {
        let one = match self {
            Self::I8 => f64::from(i8::MAX),
            Self::U8 => f64::from(u8::MAX),
            Self::I16 => f64::from(i16::MAX),
            Self::U16 => f64::from(u16::MAX),
            Self::U32 => f64::from(u32::MAX),
            Self::F32 => return value,
        };
        (value / one).max(-1.0)
    }
}

/// The components that an element has. A colour may lack the alpha that `N = 4` asks for.
pub(super) fn width<const N: usize>(accessor: &Accessor) -> Result<usize, Problem> {
    match (accessor.shape.as_str(), N) {
        ("SCALAR", 1) | ("VEC2", 2) | ("VEC3", 3) | ("VEC4", 4) | ("MAT4", 16) => Ok(N),
        ("VEC3", 4) => Ok(3),
        (shape, _) => Err(invalid!("its type is `{shape}` where {N} components are needed")),
    }
}

impl Document<'_> {
    /// Components that the accessor lacks are 1.
    pub fn read<const N: usize, T: Clone>(
        &self,
        index: usize,
        convert: impl Fn([f64; N]) -> T,
    ) -> Result<Vec<T>, Problem> {
        let accessor = item(&self.root.accessors, index, "accessor")?;
        self.elements(accessor, convert).map_err(|problem| invalid!("accessor {index}: {problem}"))
    }

    fn elements<const N: usize, T: Clone>(
        &self,
        accessor: &Accessor,
        convert: impl Fn([f64; N]) -> T,
    ) -> Result<Vec<T>, Problem> {
        let component = ComponentType::from_code(accessor.component_type)?;
        let size = width::<N>(accessor)? * component.size();
        let element = |bytes: &[u8]| {
            let mut values = [1.0; N];
            for (value, bytes) in values.iter_mut().zip(bytes.chunks_exact(component.size())) {
                let raw = component.read(bytes);
                *value = if accessor.normalized { component.normalize(raw) } else { raw };
            }
            convert(values)
        };
        let count = accessor.count;
        limits::DECODED_BYTES.check(count.saturating_mul(size_of::<T>()))?;
        let stored =
            accessor.buffer_view.map(|view| self.slices(view, accessor.byte_offset, size, count));
        let stored = stored.transpose()?;
        let mut elements = limits::reserve(count)?;
        match stored {
            Some(slices) => elements.extend(slices.map(element)),
            None => elements.resize(count, element(&[0; 64][..size])),
        }
        if let Some(sparse) = &accessor.sparse {
            let index_type = ComponentType::from_code(sparse.indices.component_type)?;
            let (indices, values) = (&sparse.indices, &sparse.values);
            let indices = self.slices(
                indices.buffer_view,
                indices.byte_offset,
                index_type.size(),
                sparse.count,
            )?;
            let values = self.slices(values.buffer_view, values.byte_offset, size, sparse.count)?;
            for (index, value) in indices.map(|bytes| index_type.read(bytes) as usize).zip(values) {
                let out_of_range = || invalid!("it replaces element {index}, but has {count}");
                *elements.get_mut(index).ok_or_else(out_of_range)? = element(value);
            }
        }
        Ok(elements)
    }

    /// The bytes of each of `count` elements.
    fn slices(
        &self,
        view: usize,
        offset: usize,
        size: usize,
        count: usize,
    ) -> Result<impl Iterator<Item = &[u8]>, Problem> {
        let bytes = self.views.bytes(view)?.get(offset..).unwrap_or_default();
        let stride = self.views.stride(view).unwrap_or(size);
        if count > 0 && (count - 1).saturating_mul(stride).saturating_add(size) > bytes.len() {
            return Err(invalid!("its {count} elements run past the end of buffer view {view}"));
        }
        Ok((0..count).map(move |element| &bytes[element * stride..][..size]))
    }
}
