// Complex numbers as (real, imaginary).

fn complex_product(a: vec2f, b: vec2f) -> vec2f {
    return vec2f(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x);
}

fn complex_turn(angle: f32) -> vec2f {
    return vec2f(cos(angle), sin(angle));
}
