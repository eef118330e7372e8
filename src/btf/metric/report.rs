//! A comparison as pictures: the paper's figure 9, and the heat map.

use glam::{Vec2, Vec3};

use super::Comparison;
use super::search::{RESOLUTIONS, SPEEDS};
use crate::btf::color::{Rgb, srgb_to_linear};

/// sRGB code values from black over red to pale yellow, rising evenly in lightness.
const RAMP: [Vec3; 5] = [
    Vec3::new(0.0, 0.0, 0.03),
    Vec3::new(0.33, 0.07, 0.43),
    Vec3::new(0.73, 0.21, 0.33),
    Vec3::new(0.97, 0.55, 0.05),
    Vec3::new(1.0, 1.0, 0.68),
];

fn ramp(share: f32) -> Vec3 {
    // `max` also turns the NaN of an all-zero picture into 0.
    let at = (share.max(0.0) * 4.0).min(3.999);
    RAMP[at as usize].lerp(RAMP[at as usize + 1], at.fract())
}

fn label(at: Vec2, anchor: &str, text: &str) -> String {
    format!(r#"<text x="{:.1}" y="{:.1}" text-anchor="{anchor}">{text}</text>"#, at.x, at.y)
}

fn polygon(points: &[Vec2], fill: Vec3, opacity: f32) -> String {
    let points: Vec<_> = points.iter().map(|at| format!("{:.1},{:.1}", at.x, at.y)).collect();
    let [r, g, b] = (fill * 255.0).as_u8vec3().to_array();
    format!(
        r##"<polygon points="{}" fill="rgb({r},{g},{b})" fill-opacity="{opacity}" stroke="#888"/>"##,
        points.join(" ")
    )
}

impl Comparison {
    /// The heat map in colours, and the difference that the brightest one stands for.
    pub(crate) fn colored_heat_map(&self) -> Option<(Vec<Rgb>, f32)> {
        let values = self.heat_map.as_ref()?;
        let largest = values.iter().copied().fold(0.0, f32::max);
        let color = |value: &f32| ramp(value / largest).to_array().map(srgb_to_linear);
        Some((values.iter().map(color).collect(), largest))
    }

    /// An SVG of the RMS as a surface over the 25 conditions, if they were tried.
    pub(crate) fn plot(&self) -> Option<String> {
        let grid = self.tried.get(..RESOLUTIONS.len() * SPEEDS.len())?;
        let rms = |row: usize, column: usize| grid[row * SPEEDS.len() + column].1.rms as f32;
        let top = grid.iter().map(|(_, score)| score.rms as f32).fold(1e-3, f32::max);
        // The surface falls towards fine texels and fast motion, so that corner is in front.
        let place = |row: usize, column: usize, value: f32| {
            Vec2::new(380.0, 270.0 - 200.0 * value / top)
                + Vec2::new(-62.0, 30.0) * row as f32
                + Vec2::new(76.0, 22.0) * column as f32
        };
        let mut parts = vec![
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="800" height="560" font-family="sans-serif" font-size="13">"#.to_owned(),
            r#"<rect width="800" height="560" fill="white"/>"#.to_owned(),
            label(Vec2::new(400.0, 28.0), "middle", "BTF-CIELab RMS difference by viewing condition"),
        ];
        let cells = (0..4).flat_map(|row| (0..4).map(move |column| (row, column)));
        let corners = cells.map(|(r, c)| [(r, c), (r + 1, c), (r + 1, c + 1), (r, c + 1)]);
        parts.extend(corners.clone().map(|corners| {
            polygon(&corners.map(|(row, column)| place(row, column, 0.0)), Vec3::splat(0.96), 1.0)
        }));
        parts.extend([(4, 0), (4, 4), (0, 4)].map(|(row, column)| {
            polygon(
                &[0.0, rms(row, column)].map(|value| place(row, column, value)),
                Vec3::ZERO,
                0.0,
            )
        }));
        parts.extend(corners.map(|corners| {
            let mean = corners.iter().map(|&(row, column)| rms(row, column)).sum::<f32>() / 4.0;
            let points = corners.map(|(row, column)| place(row, column, rms(row, column)));
            polygon(&points, ramp(mean / top), 0.55)
        }));
        for (index, (resolution, speed)) in RESOLUTIONS.iter().zip(SPEEDS).enumerate() {
            let right = place(index, 4, 0.0) + Vec2::new(12.0, 16.0);
            let left = place(4, index, 0.0) + Vec2::new(-12.0, 18.0);
            parts.push(label(right, "start", &format!("{resolution:.1}")));
            parts.push(label(left, "end", &format!("{speed:.0}")));
            parts.extend((0..SPEEDS.len()).map(|column| {
                let value = rms(index, column);
                let above = place(index, column, value) - Vec2::new(0.0, 5.0);
                label(above, "middle", &format!("{value:.2}"))
            }));
        }
        parts.push(label(place(2, 4, 0.0) + Vec2::new(45.0, 45.0), "start", "pixels per degree"));
        parts.push(label(place(4, 2, 0.0) + Vec2::new(-35.0, 50.0), "end", "degrees per second"));
        Some(parts.join("\n") + "\n</svg>\n")
    }
}
