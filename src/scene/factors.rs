//! What it means to set a material's factors, in a scene file or in a patch.

use glam::Vec3;

use super::{Alpha, ExtensionMap, Material, MaterialProperties, TextureRef, reflectance_from_ior};

impl Material {
    pub(super) fn factors(&self) -> MaterialProperties {
        MaterialProperties {
            color: Some(self.base_color.truncate()),
            roughness: Some(self.roughness),
            metallic: Some(self.metallic),
            specular: Some(self.specular),
            emission: Some(self.emission),
            opacity: Some(if self.alpha == Alpha::Opaque { 1.0 } else { self.base_color.w }),
            transmission: Some(self.transmission),
            ior: Some(self.ior),
        }
    }

    /// A value that is given replaces the model's map too, so that it is what the surface shows.
    pub(super) fn set_factors(&mut self, given: &MaterialProperties, texture: Option<TextureRef>) {
        if let Some(transmission) = given.transmission {
            self.transmission = transmission;
            self.extension_maps[ExtensionMap::Transmission as usize] = None;
            self.volume.get_or_insert_default();
        }
        // Glass is no metal, and a matte material's roughness was never chosen.
        if given.transmission.is_some_and(|share| share > 0.0) {
            self.metallic = 0.0;
            if self.specular == Vec3::ZERO {
                self.specular = Vec3::splat(reflectance_from_ior(self.ior));
                self.roughness = 0.0;
            }
        }
        if given.color.is_some() || texture.is_some() {
            let color = given.color.unwrap_or(Vec3::ONE).min(Vec3::ONE);
            self.base_color = color.extend(self.base_color.w);
            self.base_color_map = texture;
        }
        if given.roughness.is_some() || given.metallic.is_some() {
            if self.metallic_roughness_map.take().is_some() {
                (self.roughness, self.metallic) = (0.5, 0.0);
            }
            self.roughness = given.roughness.unwrap_or(self.roughness);
            self.metallic = given.metallic.unwrap_or(self.metallic);
            // A matte material has no highlight for the roughness to shape.
            if self.specular == Vec3::ZERO {
                self.specular = Vec3::splat(0.04);
            }
        }
        if let Some(ior) = given.ior {
            self.ior = ior;
            self.specular = Vec3::splat(reflectance_from_ior(ior));
        }
        if let Some(specular) = given.specular {
            self.specular = specular.min(Vec3::ONE);
            self.extension_maps[ExtensionMap::Specular as usize] = None;
            self.extension_maps[ExtensionMap::SpecularColor as usize] = None;
        }
        if let Some(emission) = given.emission {
            (self.emission, self.emission_map) = (emission, None);
        }
        if let Some(opacity) = given.opacity {
            self.base_color.w = opacity;
            self.alpha = if opacity < 1.0 { Alpha::Blend } else { Alpha::Opaque };
        }
    }

    /// As `set_factors`, but a factor that is given the value it was loaded with keeps its map.
    /// So whatever a patch has done, another can undo.
    pub(super) fn patched(&self, given: &MaterialProperties) -> Self {
        let mut patched = self.clone();
        patched.set_factors(&given.without(&self.factors()), None);
        // One factor may have brought a default for another.
        patched.roughness = given.roughness.unwrap_or(patched.roughness);
        patched.metallic = given.metallic.unwrap_or(patched.metallic);
        if given.specular == Some(self.specular) {
            patched.specular = self.specular;
        }
        patched
    }

    /// Distances scale with a model, so its glass must follow for it to look the same.
    pub(super) fn scale_area(&mut self, factor: f64) {
        if let Some(absorption) = &mut self.volume {
            *absorption = absorption.map(|it| (f64::from(it) / factor.sqrt()).min(1e30) as f32);
        }
    }
}
