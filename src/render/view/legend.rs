//! Draws the legend of a false-colour map. Its scales match `kernels/render/view/show.wgsl`.

use glam::Vec3;

use crate::render::settings::Map;
use crate::scene::Image;

const WIDTH: u32 = 248;
const BAR_HEIGHT: u32 = 8;
const LINE_HEIGHT: u32 = 10;
const GLYPH_SIDE: u32 = 8;

/// Dark blue through green to yellow, rising evenly in lightness.
const ORDERED: [[u8; 3]; 5] =
    [[40, 10, 80], [55, 85, 145], [30, 150, 140], [110, 205, 85], [250, 235, 50]];
/// Blue below the middle and red above it.
const DIVERGING: [[u8; 3]; 5] =
    [[10, 20, 70], [60, 120, 200], [235, 235, 235], [225, 90, 60], [120, 0, 20]];
/// Right, down, left, up and right again.
const COMPASS: [[u8; 3]; 5] =
    [[255, 60, 60], [230, 230, 0], [0, 220, 220], [130, 80, 255], [255, 60, 60]];

fn description(map: Map) -> (&'static str, &'static [&'static str], [[u8; 3]; 5]) {
    match map {
        Map::Thresholds => ("threshold / luminance", &["1%", "10%", "100%"], ORDERED),
        Map::Cut => ("clusters in the cut", &["10", "100", "1000"], ORDERED),
        Map::Motion => ("motion, brightest at 8 px", &["right", "down", "left", "up", ""], COMPASS),
        Map::Error => ("error / threshold", &["0.1", "1", "10"], DIVERGING),
        Map::Reuse => ("shading", &["skipped", "thinned", "full"], ORDERED),
        Map::Qp => ("QP", &["0", "10", "20", "30", "40", "50"], ORDERED),
    }
}

fn write(image: &mut Image, text: &str, [left, top]: [u32; 2]) {
    for (index, letter) in (0..).zip(text.bytes()) {
        for (y, row) in (top..).zip(font8x8::legacy::BASIC_LEGACY[usize::from(letter)]) {
            for x in (0..GLYPH_SIDE).filter(|x| row >> x & 1 == 1) {
                image.texels[(y * WIDTH + left + index * GLYPH_SIDE + x) as usize] = [255; 4];
            }
        }
    }
}

/// A colour bar from edge to edge, its labels, and a title.
pub(super) fn draw(map: Map) -> Image {
    let (title, labels, stops) = description(map);
    let mut image = Image::from_fn([WIDTH, BAR_HEIGHT + 2 * LINE_HEIGHT + 2], |x, y| {
        let position = 4.0 * x as f32 / WIDTH as f32;
        let [before, after] =
            [0, 1].map(|next| Vec3::from(stops[position as usize + next].map(f32::from)));
        let color = if y < BAR_HEIGHT { before.lerp(after, position.fract()) } else { Vec3::ZERO };
        color.extend(255.0).to_array().map(|value| value as u8)
    });
    for (index, label) in (0..).zip(labels) {
        let width = label.len() as u32 * GLYPH_SIDE;
        let middle = index * WIDTH / (labels.len() as u32 - 1);
        write(
            &mut image,
            label,
            [middle.saturating_sub(width / 2).min(WIDTH - width), BAR_HEIGHT + 2],
        );
    }
    write(
        &mut image,
        title,
        [(WIDTH - title.len() as u32 * GLYPH_SIDE) / 2, BAR_HEIGHT + 2 + LINE_HEIGHT],
    );
    image
}
