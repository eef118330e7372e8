//! Primitives compressed with Draco.

use draco_core::{DecodeLimits, DecoderBuffer, MeshDecoder};

use super::accessor::{ComponentType, width};
use super::json::Accessor;
use crate::scene::error::{Problem, invalid};
use crate::scene::limits;

pub(super) struct Unpacked(draco_core::Mesh);

impl Unpacked {
    pub fn new(packed: &[u8]) -> Result<Self, Problem> {
        let limits = DecodeLimits::default()
            .with_max_points(limits::VERTICES.most)
            .with_max_faces(limits::TRIANGLES.most)
            .with_max_decoded_bytes(limits::DECODED_BYTES.most);
        let mut mesh = draco_core::Mesh::new();
        (MeshDecoder::new().decode(&mut DecoderBuffer::new(packed).with_limits(limits), &mut mesh))
            .map_err(|error| invalid!("its Draco data is broken: {error}"))?;
        Ok(Self(mesh))
    }

    pub fn triangles(&self) -> Vec<[u32; 3]> {
        self.0.faces().iter().map(|face| face.map(|point| point.0)).collect()
    }

    /// Like `Document::read`. The accessor only says what the values mean.
    pub fn read<const N: usize, T>(
        &self,
        id: u32,
        accessor: &Accessor,
        convert: impl Fn([f64; N]) -> T,
    ) -> Result<Vec<T>, Problem> {
        let attribute = (self.0.attribute_by_unique_id(id))
            .ok_or_else(|| invalid!("its Draco data has no attribute {id}"))?;
        let width = width::<N>(accessor)?;
        let component = ComponentType::from_code(accessor.component_type)?;
        let normalized = accessor.normalized && attribute.data_type().is_integral();
        let element = |stored: &[f32]| {
            let mut values = [1.0; N];
            for (value, &raw) in values.iter_mut().zip(stored) {
                *value = if normalized { component.normalize(raw.into()) } else { raw.into() };
            }
            convert(values)
        };
        Ok(attribute
            .read_f32s(self.0.num_points(), width)
            .chunks_exact(width)
            .map(element)
            .collect())
    }
}
