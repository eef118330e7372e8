// What the scene uses; see `src/render/materials.rs`. Lavapipe runs both sides of a branch, so what
// a scene lacks is compiled out.

override HAS_COLOR_MAPS = true;
override HAS_ROUGHNESS_MAPS = true;
override HAS_NORMAL_MAPS = true;
override HAS_EMISSION_MAPS = true;
override HAS_UV_TRANSFORMS = true;
override HAS_CUTOUTS = true;
override HAS_NON_CASTERS = true;
override HAS_GLOSS = true;
override HAS_BTFS = true;
override HAS_VERTEX_COLORS = true;
// Whether any object or lamp ever changes.
override HAS_ANIMATION = true;
// Whether emitters, and the sky, give much of the light; see `wgsl/render/contact_shadows.wgsl`.
override HAS_PANEL_SHADOWS = true;
override HAS_SKY_SHADOWS = true;
