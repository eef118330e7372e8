//! MTL material libraries.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use glam::Vec3;

use super::map::MapStatement;
use super::statements::{before_comment, numbers, statements, unquoted};
use crate::scene::error::{Problem, excess_color, invalid};
use crate::scene::images::{Conversion, ImageFile, PendingImage};
use crate::scene::{Alpha, Material, SceneBuilder, SceneError, disk, reflectance_from_ior, text};

#[derive(Default)]
pub(super) struct Library {
    definitions: HashMap<String, Definition>,
}

/// A material as written.
#[derive(Default)]
struct Definition {
    file: PathBuf,
    diffuse: Option<Vec3>,
    specular: Vec3,
    emission: Option<Vec3>,
    exponent: Option<f32>,
    roughness: Option<f32>,
    metallic: Option<f32>,
    dissolve: Option<f32>,
    transparency: Option<f32>,
    illumination: Option<f32>,
    ior: Option<f32>,
    filter: Option<Vec3>,
    maps: HashMap<MapSlot, MapStatement>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum MapSlot {
    Diffuse,
    Mask,
    Emission,
    Bump,
    Normal,
    Roughness,
    Metallic,
}

impl Library {
    /// Reads the files of one `mtllib` statement, and tells whether all were found.
    pub fn read_named(
        &mut self,
        names: &str,
        obj: &Path,
        scene: &mut SceneBuilder,
    ) -> Result<bool, SceneError> {
        // The format lists several files here, but exporters write one name with spaces.
        let one = find(obj, names).map(|file| vec![file]);
        let several = || names.split_whitespace().map(|name| disk::find(obj, name)).collect();
        let files = match one.or_else(|problem| Result::map_err(several(), |_: Problem| problem)) {
            Ok(files) => files,
            // The pair was renamed, or the name is in a code page that cannot be told.
            Err(problem) if obj.with_extension("mtl").is_file() => {
                let namesake = obj.with_extension("mtl");
                scene.warnings.add(obj, format!("{problem}; using {}", namesake.display()));
                vec![namesake]
            }
            Err(problem) => {
                scene.warnings.add(obj, format!("{problem}; its materials are shown grey"));
                return Ok(false);
            }
        };
        files.iter().try_for_each(|file| self.read(file, scene))?;
        Ok(true)
    }

    pub fn read(&mut self, path: &Path, scene: &mut SceneBuilder) -> Result<(), SceneError> {
        let text = disk::read_text(path).map_err(|problem| problem.in_file(path))?;
        let mut current = &mut Definition::default();
        for statement in statements(&text) {
            let (keyword, rest) = statement.keyword_and_rest();
            if keyword.eq_ignore_ascii_case("newmtl") {
                if rest.contains(text::UNREADABLE) {
                    let risk = "its materials' names are not UTF-8, so they may be confused";
                    scene.warnings.add(path, format!("{risk}; {}", text::SAVE_AS_UTF_8));
                }
                current = self.definitions.entry(unquoted(rest).to_owned()).or_default();
                *current = Definition { file: path.to_owned(), ..Definition::default() };
            } else if let Err(problem) = current.set(&keyword.to_ascii_lowercase(), rest) {
                let line = statement.line;
                scene.warnings.add(path, format!("line {line} is ignored: {problem}"));
            }
        }
        Ok(())
    }

    pub fn material(&self, name: &str, scene: &mut SceneBuilder) -> Option<Material> {
        let loosely =
            |name: &str| before_comment(name).to_lowercase().replace(char::is_whitespace, "_");
        let definition = self.definitions.get(name).or_else(|| {
            // `Material #25` is no stand-in for `Material #26`.
            let numbered = |name: &str| before_comment(name) != name;
            let alike = self.definitions.iter().filter(|(known, _)| {
                loosely(known) == loosely(name) && !(numbered(known) && numbered(name))
            });
            alike.min_by_key(|(known, _)| *known).map(|(_, definition)| definition)
        })?;
        if let Some(advice) = definition.diffuse.and_then(excess_color) {
            scene.warnings.add(&definition.file, format!("the `Kd` of `{name}` {advice}"));
        }
        Some(Material { name: name.to_owned(), ..definition.to_material(scene) })
    }
}

impl Definition {
    fn set(&mut self, keyword: &str, rest: &str) -> Result<(), Problem> {
        match keyword {
            "kd" => self.diffuse = Some(color(rest)?),
            "ks" => self.specular = color(rest)?,
            "ke" => self.emission = Some(color(rest)?),
            "ns" => self.exponent = Some(color(rest)?.x),
            "pr" => self.roughness = Some(color(rest)?.x),
            "pm" => self.metallic = Some(color(rest)?.x),
            "d" => self.dissolve = Some(color(rest.trim_start_matches("-halo"))?.x),
            "tr" => self.transparency = Some(color(rest)?.x),
            "ni" => self.ior = color(rest).ok().map(|ior| ior.x),
            "tf" => self.filter = color(rest).ok(),
            "illum" => self.illumination = Some(color(rest)?.x),
            _ => {
                let slot = match keyword {
                    "map_kd" => MapSlot::Diffuse,
                    "map_d" | "map_opacity" => MapSlot::Mask,
                    "map_ke" => MapSlot::Emission,
                    "map_bump" | "bump" => MapSlot::Bump,
                    "norm" | "map_kn" | "map_normal" => MapSlot::Normal,
                    "map_pr" => MapSlot::Roughness,
                    "map_pm" => MapSlot::Metallic,
                    _ => return Ok(()),
                };
                self.maps.extend(MapStatement::parse(rest).map(|map| (slot, map)));
            }
        }
        Ok(())
    }

    fn to_material(&self, scene: &mut SceneBuilder) -> Material {
        let mut locate = |slot: MapSlot| {
            let map = self.maps.get(&slot)?;
            let warn = |problem: &Problem| {
                scene.warnings.add(&self.file, format!("{problem}; the texture is left out"));
            };
            Some((map, ImageFile::File(find(&self.file, &map.file).inspect_err(warn).ok()?)))
        };
        let as_is = |(map, source)| (map, source, Conversion::None);
        let (diffuse, mask) = (locate(MapSlot::Diffuse), locate(MapSlot::Mask));
        let (textured, masked) = (diffuse.is_some(), mask.is_some());
        let color = match (diffuse, mask) {
            (Some((map, color)), Some((_, mask))) => {
                Some((map, mask, Conversion::MaskOver(Some(color))))
            }
            (None, Some((map, mask))) => Some((map, mask, Conversion::MaskOver(None))),
            (diffuse, None) => diffuse.map(as_is),
        };
        let normal = (locate(MapSlot::Normal).map(as_is))
            .or_else(|| locate(MapSlot::Bump).map(|(map, source)| (map, source, Conversion::Bump)));
        let (rough, metal) = (locate(MapSlot::Roughness), locate(MapSlot::Metallic));
        let (has_rough, has_metal) = (rough.is_some(), metal.is_some());
        let finish = match (rough, metal) {
            (Some((map, rough)), metal) => {
                Some((map, rough, Conversion::RoughnessWith(metal.map(|found| found.1))))
            }
            (None, metal) => metal.map(|(map, metal)| (map, metal, Conversion::Metalness)),
        };
        let glow = locate(MapSlot::Emission).map(as_is);

        // A black factor beside a map is an exporter's way to say that the map decides.
        let factor = |given: Option<Vec3>, has_map: bool, otherwise: Vec3| match given {
            None | Some(Vec3::ZERO) if has_map => Vec3::ONE,
            Some(Vec3::ZERO) if self.maps.contains_key(&MapSlot::Diffuse) => otherwise,
            given => given.unwrap_or(otherwise),
        };
        let grey = Material::default().base_color.truncate();
        let albedo = factor(self.diffuse, textured, grey).min(Vec3::ONE);
        let opacity = self.opacity();
        let mut material = Material {
            base_color: albedo.extend(opacity),
            emission: factor(self.emission, glow.is_some(), Vec3::ZERO),
            alpha: match opacity {
                ..1.0 => Alpha::Blend,
                _ if masked || (textured && !self.is_matte()) => Alpha::OF_TEXTURE,
                _ => Alpha::Opaque,
            },
            normal_scale: normal.as_ref().map_or(1.0, |(map, ..)| map.bump_strength),
            ..Material::default()
        };
        self.add_highlight(&mut material, has_rough, has_metal);
        if matches!(self.illumination, Some(6.0 | 7.0)) && opacity == 1.0 {
            self.make_glass(&mut material);
        }

        let mut texture = |(map, source, conversion): (&MapStatement, ImageFile, Conversion)| {
            map.texture(scene.images.add(PendingImage::Decode(source, conversion)))
        };
        material.base_color_map = color.map(&mut texture);
        material.normal_map = normal.map(&mut texture);
        material.metallic_roughness_map = finish.map(&mut texture);
        material.emission_map = glow.map(&mut texture);
        material
    }

    /// Illumination models 0 and 1 describe a plain diffuse surface.
    fn is_matte(&self) -> bool {
        self.illumination.is_some_and(|model| model < 2.0)
    }

    fn opacity(&self) -> f32 {
        let opacity = self.dissolve.or(self.transparency.map(|share| 1.0 - share)).unwrap_or(1.0);
        // Exporters disagree on which end is opaque, and none means a surface to be invisible.
        if !self.is_matte() && 0.0 < opacity && opacity < 1.0 { opacity } else { 1.0 }
    }

    /// Illumination models 6 and 7 refract. `Tf` is written both as what passes and as what does
    /// not, so only its hue counts.
    fn make_glass(&self, material: &mut Material) {
        let filter = self.filter.filter(|filter| filter.max_element() > 0.0).unwrap_or(Vec3::ONE);
        material.base_color = (filter / filter.max_element()).extend(1.0);
        material.ior = self.ior.filter(|&ior| ior > 1.0).unwrap_or(1.5).min(10.0);
        material.specular = Vec3::splat(reflectance_from_ior(material.ior));
        (material.transmission, material.volume) = (1.0, Some(Vec3::ZERO));
        (material.roughness, material.metallic) = (self.roughness.unwrap_or(0.0).min(1.0), 0.0);
    }

    fn add_highlight(&self, material: &mut Material, rough_map: bool, metal_map: bool) {
        const DIELECTRIC: Vec3 = Vec3::splat(0.04); // Fresnel's reflectance at an index of 1.5.
        let from_exponent = (2.0 / (self.exponent.unwrap_or(10.0) + 2.0)).powf(0.25);
        if rough_map || metal_map || self.roughness.is_some() || self.metallic.is_some() {
            let roughness = if rough_map { 1.0 } else { self.roughness.unwrap_or(from_exponent) };
            material.roughness = roughness.min(1.0);
            material.metallic = if metal_map { 1.0 } else { self.metallic.unwrap_or(0.0).min(1.0) };
            material.specular = DIELECTRIC;
        } else if !self.is_matte() && self.specular != Vec3::ZERO {
            material.roughness = from_exponent;
            let specular = self.specular.min(Vec3::ONE);
            // Ks is a reflectance only if Kd leaves room for it. Otherwise it is the strength of a
            // plastic's highlight, where Blender's default of one half means 4%.
            let fits = (specular + material.base_color.truncate()).max_element() <= 1.0;
            let mirror = self.illumination.is_some_and(|model| [3.0, 5.0, 8.0].contains(&model));
            let dominates =
                specular.max_element() > 4.0 * material.base_color.truncate().max_element();
            let tinted = specular.max_element() - specular.min_element() > 0.05;
            let reflects = fits && (tinted || (mirror && dominates));
            material.specular = if reflects { specular } else { specular * 2.0 * DIELECTRIC };
        }
    }
}

fn find(owner: &Path, name: &str) -> Result<PathBuf, Problem> {
    let find = |name| disk::find(owner, unquoted(name));
    find(name).or_else(|problem| find(before_comment(name)).or(Err(problem)))
}

/// One number stands for a grey.
fn color(text: &str) -> Result<Vec3, Problem> {
    let color = match numbers::<3>(text)? {
        (_, 0) => return Err(invalid!("a number is missing")),
        (rgb, 3) => glam::DVec3::from(rgb).as_vec3(),
        ([grey, ..], _) => Vec3::splat(grey as f32),
    };
    if color.is_finite() {
        Ok(color.max(Vec3::ZERO))
    } else {
        Err(invalid!("a number is not finite"))
    }
}
