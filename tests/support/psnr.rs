//! The measure of likeness that all picture tests share.

/// Of 8-bit samples, in decibels.
pub fn psnr(first: &[u8], second: &[u8]) -> f64 {
    assert_eq!(first.len(), second.len());
    let squares = first.iter().zip(second).map(|(a, b)| f64::from(a.abs_diff(*b)).powi(2));
    10.0 * (255.0 * 255.0 * first.len() as f64 / squares.sum::<f64>()).log10()
}
