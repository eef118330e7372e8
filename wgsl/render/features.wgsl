// What the scene uses; see `src/render/features.rs`. Lavapipe runs both sides of a branch, so what
// a scene lacks is compiled out.

override HAS_COLOR_MAPS = true;
override HAS_ROUGHNESS_MAPS = true;
override HAS_NORMAL_MAPS = true;
override HAS_EMISSION_MAPS = true;
override HAS_UV_TRANSFORMS = true;
override HAS_CUTOUTS = true;
override HAS_NON_CASTERS = true;
override HAS_GLOSS = true;
override HAS_COAT = true;
override HAS_SHEEN = true;
override HAS_EXTENSION_MAPS = true;
override HAS_TANGENTS = true;
// Glass or blended surfaces; any of those with a map or with vertex colours; glass that encloses a medium.
override HAS_TRANSLUCENCY = true;
override HAS_PATTERNED_TRANSLUCENCY = true;
override HAS_VOLUMES = true;
// Whether rays go on from what the camera sees: from opaque surfaces too, and at all.
override TRACES_MIRRORS = true;
override HAS_REFLECTIONS = true;
// Whether surfaces overlap in one plane; see `src/render/decals.rs`.
override HAS_DECALS = true;
override HAS_BTFS = true;
override HAS_VERTEX_COLORS = true;
// Whether any object or lamp ever changes.
override HAS_ANIMATION = true;
// Whether emitters, and the sky, give much of the light; see `wgsl/render/contact_shadows.wgsl`.
override HAS_PANEL_SHADOWS = true;
override HAS_SKY_SHADOWS = true;
