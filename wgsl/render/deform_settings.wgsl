// The sizes that both deformation kernels need; see `src/render/deform.rs`.

struct DeformSettings {
    vertices: u32,
    triangles: u32,
    first_triangle: u32,
    first_weight: u32,
}

var<uniform> deform_settings: DeformSettings;
