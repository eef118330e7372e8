// The CIEDE2000 colour difference. Hues are unit vectors here rather than angles, which spares
// most of the trigonometry and all of the wrapping around 360 degrees.

#import btf/complex

// Rises from 0 for greys to 1 for vivid colours.
fn chroma_weight(chroma: f32) -> f32 {
    let ratio = min(chroma / 25.0, 100.0);
    let cubed = ratio * ratio * ratio;
    let seventh = cubed * cubed * ratio;
    return sqrt(seventh / (seventh + 1.0));
}

// +1 if the short way from one hue to the other is anticlockwise, else -1. Between opposite hues
// the standard takes the way that does not cross 0 degrees.
fn hue_sense(first: vec2f, second: vec2f) -> f32 {
    let sine = first.x * second.y - first.y * second.x;
    let first_is_smaller = first.y > 0.0 || (first.y == 0.0 && first.x > 0.0);
    return select(-1.0, 1.0, select(sine > 0.0, first_is_smaller, abs(sine) < 1e-6));
}

// The standard's T. The dot product of two unit vectors is the cosine between them.
fn hue_tolerance(hue: vec2f) -> f32 {
    let twice = complex_product(hue, hue);
    return 1.0 - 0.17 * dot(hue, complex_turn(radians(30.0))) + 0.24 * twice.x
        + 0.32 * dot(complex_product(twice, hue), complex_turn(radians(-6.0)))
        - 0.20 * dot(complex_product(twice, twice), complex_turn(radians(63.0)));
}

fn ciede2000(first: vec3f, second: vec3f) -> f32 {
    let stretch = vec2f(1.5 - 0.5 * chroma_weight(0.5 * (length(first.yz) + length(second.yz))), 1.0);
    let chromas = vec2f(length(first.yz * stretch), length(second.yz * stretch));
    let first_hue = first.yz * stretch * (1.0 / max(chromas.x, 1e-12));
    let second_hue = second.yz * stretch * (1.0 / max(chromas.y, 1e-12));
    let sense = hue_sense(first_hue, second_hue);
    let chord = second_hue - first_hue;

    // The sum and the chord's normal both bisect the hues, and they never vanish together.
    let bisector = first_hue + second_hue + sense * vec2f(chord.y, -chord.x);
    let mean_hue = select(vec2f(1.0, 0.0), normalize(bisector), dot(bisector, bisector) > 1e-12);
    let mean_chroma = 0.5 * (chromas.x + chromas.y);
    let from_middle = 0.5 * (first.x + second.x) - 50.0;
    let squared = from_middle * from_middle;

    let lightness = (second.x - first.x) / (1.0 + 0.015 * squared * inverseSqrt(20.0 + squared));
    let chroma = (chromas.y - chromas.x) / (1.0 + 0.045 * mean_chroma);
    let hue = sense * sqrt(chromas.x * chromas.y * dot(chord, chord))
        / (1.0 + 0.015 * mean_chroma * hue_tolerance(mean_hue));

    let from_blue = (180.0 + degrees(atan2(-mean_hue.y, -mean_hue.x)) - 275.0) / 25.0;
    let rotation = -2.0 * chroma_weight(mean_chroma) * sin(radians(60.0) * exp(-from_blue * from_blue));
    return sqrt(max(lightness * lightness + chroma * chroma + hue * (hue + rotation * chroma), 0.0));
}
