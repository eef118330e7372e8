//! Bonn's binary `.btf` files (UBO2014), which hold a factorised matrix: one for all channels
//! (FMF) or one for each (DFMF).
//!
//! No crate reads them.

use std::sync::Arc;

use glam::{Mat3, Vec3};
use half::f16;
use nalgebra::DMatrix;

use crate::btf::bytes::{Bytes, check_finite};
use crate::btf::color::{Rgb, lab_to_rgb};
use crate::btf::dataset::{BtfLayout, check_direction_count};
use crate::btf::factors::{ChannelFactors, Factors};
use crate::btf::{Btf, Direction};

#[derive(Clone, Copy, PartialEq)]
enum Factorisation {
    PerChannel,
    Joint,
    JointWithExtension,
}

/// Each signature before those that it starts with. A final R announces a list of rotations.
const SIGNATURES: [(&str, Factorisation); 6] = [
    ("!DFMF08FCR", Factorisation::PerChannel),
    ("!DFMF08FC", Factorisation::PerChannel),
    ("!FMF12FCER", Factorisation::JointWithExtension),
    ("!FMF12FCE", Factorisation::JointWithExtension),
    ("!FMF06FCR", Factorisation::Joint),
    ("!FMF06FC", Factorisation::Joint),
];

/// Keeps the logarithms of black finite.
const EPSILON: f32 = 1e-5;

/// How the three stored channels become RGB.
#[derive(Clone, Copy)]
enum ColorModel {
    Rgb,
    Yuv,
    Lab,
    Affine(Mat3, Vec3),
    YCoCg,
    LogY,
    LogYuv,
    LogYWithRelativeUv,
    LogRgb,
}

impl ColorModel {
    fn to_rgb(self, stored @ [first, second, third]: [f32; 3]) -> Rgb {
        let from_log = |value: f32| value.exp() - EPSILON;
        let from_signed_log = |value: f32| {
            if value == 0.0 { 0.0 } else { (EPSILON * value.abs().exp()).copysign(value) }
        };
        let yuv = |y: f32, u: f32, v: f32| {
            [y + 1.13983 * v, y - 0.39465 * u - 0.5806 * v, y + 2.03211 * u]
        };
        match self {
            Self::Rgb => stored,
            Self::Yuv => yuv(first, second, third),
            Self::Lab => lab_to_rgb(stored),
            Self::Affine(matrix, mean) => (matrix * Vec3::from(stored) + mean).into(),
            Self::YCoCg => [first + second - third, first + third, first - second - third],
            Self::LogY => yuv(from_log(first), second, third),
            Self::LogYuv => yuv(from_log(first), from_signed_log(second), from_signed_log(third)),
            Self::LogYWithRelativeUv => {
                let scale = first.exp();
                yuv(scale - EPSILON, second * scale, third * scale)
            }
            Self::LogRgb => stored.map(from_log),
        }
    }
}

/// Whether the values include the light's cosine.
fn metadata(file: &mut Bytes) -> Result<bool, String> {
    const WHAT: &str = "the metadata";
    let length = file.count(WHAT)?.saturating_sub(4);
    let mut block = Bytes(file.take(length, 1, WHAT)?);
    let version = block.u32(WHAT)?;
    if !(1..=4).contains(&version) {
        return Err(format!("metadata version {version} is not supported, only 1 to 4"));
    }
    // Three descriptions of the set-up, the resolution, and a scale that no reader applies.
    block.take(3 * 80 + 4 + 12, 1, WHAT)?;
    let includes_cosine = version >= 2 && block.u32(WHAT)? != 0;
    if version >= 4 {
        let xml_length = block.count(WHAT)?;
        block.take(xml_length, 1, WHAT)?;
        let channels = block.u32(WHAT)?;
        if channels != 3 {
            return Err(format!("the file has {channels} colour channels; only 3 are supported"));
        }
    }
    Ok(includes_cosine)
}

fn direction(file: &mut Bytes) -> Result<Direction, String> {
    let [theta, phi] = file.floats("the directions")?.map(f32::to_degrees);
    Direction::new(theta, phi).ok_or_else(|| format!("a direction is {theta}° from the normal"))
}

/// The views and the lights, in the file's order.
fn directions(file: &mut Bytes) -> Result<[Vec<Direction>; 2], String> {
    let view_count = file.count("the directions")?;
    check_direction_count("view", view_count)?;
    let (mut views, mut lights) = (Vec::new(), Vec::new());
    for view in 0..view_count {
        views.push(direction(file)?);
        let count = file.count("the directions")?;
        check_direction_count("light", count)?;
        let own = (0..count).map(|_| direction(file)).collect::<Result<Vec<_>, _>>()?;
        if view == 0 {
            lights = own;
        } else if count != lights.len() {
            return Err(format!("view {view} has {count} lights, but view 0 has {}", lights.len()));
        }
    }
    Ok([views, lights])
}

/// The indices of `directions` in sorted order, and the sorted list.
fn sorted(directions: &[Direction]) -> (Vec<usize>, Vec<Direction>) {
    let mut order: Vec<_> = directions.iter().copied().enumerate().collect();
    order.sort_by_key(|&(_, direction)| direction);
    order.into_iter().unzip()
}

/// The factors of a matrix with `rows` angular rows: texels by components, components by rows.
fn factor_block(
    file: &mut Bytes,
    rows: usize,
    layout: &BtfLayout,
) -> Result<(Arc<DMatrix<f32>>, DMatrix<f32>), String> {
    const WHAT: &str = "the factors";
    let [scalar_size] = file.array(WHAT)?;
    let scalar: fn(&[u8]) -> f32 = match scalar_size {
        2 => |bytes| f16::from_le_bytes([bytes[0], bytes[1]]).to_f32(),
        4 => |bytes| f32::from_le_bytes(std::array::from_fn(|index| bytes[index])),
        8 => |bytes| f64::from_le_bytes(std::array::from_fn(|index| bytes[index])) as f32,
        _ => return Err(format!("the factors have {scalar_size} bytes per number, not 2, 4 or 8")),
    };
    let (components, shape) = (file.count(WHAT)?, [file.count(WHAT)?, file.count(WHAT)?]);
    let texels = layout.texels();
    if shape != [rows, texels] && shape != [texels, rows] {
        let [found_rows, columns] = shape;
        return Err(format!(
            "a matrix is {found_rows}x{columns}, but the directions and size need {rows}x{texels}"
        ));
    }
    let mut matrix = |columns: usize| {
        let bytes = file.take(components.saturating_mul(columns), scalar_size.into(), WHAT)?;
        let values: Vec<f32> = bytes.chunks_exact(scalar_size.into()).map(scalar).collect();
        check_finite(&values, WHAT).map(|()| DMatrix::from_vec(components, columns, values))
    };
    let _singular_values = matrix(1)?;
    let (left, right) = (matrix(shape[0])?, matrix(shape[1])?);
    let (angular, spatial) = if shape[0] == rows { (left, right) } else { (right, left) };
    // The file's rows run from the bottom of the image up.
    let [width, height] = layout.size.map(|side| side as usize);
    let upright = DMatrix::from_fn(texels, components, |texel, component| {
        spatial[(component, (height - 1 - texel / width) * width + texel % width)]
    });
    Ok((Arc::new(upright), angular))
}

fn per_channel_model(file: &mut Bytes) -> Result<ColorModel, String> {
    const WHAT: &str = "the colour model";
    let (_most_components, model) = (file.u32(WHAT)?, file.u32(WHAT)?);
    // The other models leave these numbers undefined.
    let mut affine = Bytes(file.take(12, 4, WHAT)?);
    Ok(match model {
        0 => ColorModel::Rgb,
        1 => ColorModel::Yuv,
        2 => ColorModel::Lab,
        3 => {
            let mean = affine.floats(WHAT)?.into();
            ColorModel::Affine(Mat3::from_cols_array(&affine.floats(WHAT)?), mean)
        }
        4 => ColorModel::YCoCg,
        9 => ColorModel::LogY,
        10 => ColorModel::LogYuv,
        11 => ColorModel::LogYWithRelativeUv,
        12 => ColorModel::LogRgb,
        _ => return Err(format!("colour model {model} is not supported")),
    })
}

fn extension_model(file: &mut Bytes) -> Result<ColorModel, String> {
    const WHAT: &str = "the extension";
    let [version] = file.array(WHAT)?;
    if version > 2 {
        return Err(format!("extension version {version} is not supported, only 0 to 2"));
    }
    let is_logarithmic = version >= 1 && file.u32(WHAT)? != 0;
    if version >= 2 {
        let height_map_texels = file.count(WHAT)?.saturating_mul(file.count(WHAT)?);
        file.take(height_map_texels, 2, "the height map")?;
    }
    Ok(if is_logarithmic { ColorModel::LogRgb } else { ColorModel::Rgb })
}

pub(super) fn parse(bytes: &[u8]) -> Result<Btf, String> {
    let known = SIGNATURES.iter().find(|(text, _)| bytes.starts_with(text.as_bytes()));
    let &(signature, body) = known.ok_or_else(|| {
        let start = bytes[..bytes.len().min(8)].escape_ascii();
        format!("the signature `{start}` is not supported; of Bonn's formats, DFMF and FMF are")
    })?;
    let file = &mut Bytes(&bytes[signature.len()..]);
    let includes_cosine = metadata(file)?;
    let [(view_order, views), (light_order, lights)] = directions(file)?.map(|list| sorted(&list));
    let size = [file.u32("the size")?, file.u32("the size")?];
    let layout = BtfLayout { size, views, lights, includes_cosine };
    layout.check()?;
    if signature.ends_with('R') {
        let rotations = file.count("the rotations")?;
        file.take(rotations, 9 * 4, "the rotations")?;
    }

    let lights = layout.lights.len();
    // Each image's place in the file, in the order of the sorted directions.
    let places =
        view_order.iter().flat_map(|view| light_order.iter().map(move |l| view * lights + l));
    let channel = |(spatial, angular): &(Arc<_>, DMatrix<f32>), stride: usize, offset: usize| {
        let columns: Vec<usize> = places.clone().map(|place| place * stride + offset).collect();
        ChannelFactors { spatial: Arc::clone(spatial), angular: angular.select_columns(&columns) }
    };
    let (model, channels) = if body == Factorisation::PerChannel {
        let model = per_channel_model(file)?;
        let mut next = || factor_block(file, layout.images(), &layout);
        (model, [next()?, next()?, next()?].map(|block| channel(&block, 1, 0)))
    } else {
        let model =
            if body == Factorisation::Joint { ColorModel::Rgb } else { extension_model(file)? };
        let _components = file.u32("the factors")?;
        let block = factor_block(file, 3 * layout.images(), &layout)?;
        (model, [0, 1, 2].map(|offset| channel(&block, 3, offset)))
    };
    Bytes(file.0).finish()?;

    let counts = channels.each_ref().map(|channel| channel.angular.nrows());
    let description = match counts {
        [a, b, c] if body == Factorisation::PerChannel => {
            format!("Bonn DFMF, {a} + {b} + {c} components")
        }
        [count, ..] => format!("Bonn FMF, {count} components"),
    };
    let to_rgb = move |stored| model.to_rgb(stored);
    Ok(Btf::new(layout, Factors { channels, lights, to_rgb, description }))
}
