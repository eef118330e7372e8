// What the scene uses; see `src/render/surface/features.rs`. On a GPU all of these are true, so that
// every scene has the same kernels. Lavapipe runs both sides of a branch, so there what a scene lacks
// is compiled out. Nothing may depend on one being false.

// Whether any instance is elsewhere than its mesh is stored, and whether any is skinned or morphed.
override HAS_TRANSFORMS = true;
override HAS_DEFORMATION = true;
// Whether planes cut the scene open, and whether any object has an outline.
override HAS_SECTIONS = true;
override HAS_OUTLINES = true;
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
// Whether rays go on from what the camera sees.
override HAS_REFLECTIONS = true;
override HAS_EMITTERS = true;
override HAS_SKY_MAP = true;
override HAS_PORTALS = true;
// Whether there are lamps; so many that they are clustered; and any that has a size.
override HAS_LAMPS = true;
override HAS_MANY_LAMPS = true;
override HAS_SOFT_LAMPS = true;
override HAS_VERTEX_COLORS = true;
// Whether surfaces overlap in one plane, for the rasteriser; see `src/render/geometry/decals.rs`.
override HAS_DECALS = true;
// Whether any object or lamp ever changes.
override HAS_ANIMATION = true;
// Whether emitters, and the sky, give much of the light; see `wgsl/render/view/contact_shadows.wgsl`.
override HAS_PANEL_SHADOWS = true;
override HAS_SKY_SHADOWS = true;

// These follow the user's settings, or the files of measured materials, on every device.
override TRACES_MIRRORS = true;
override HAS_SHADOWS = true;
override HAS_BTFS = true;

// These follow the scene file on every device; see `wgsl/render/view/background.wgsl` and `ground.wgsl`.
override HAS_BACKGROUND = false;
override HAS_GROUND = false;
override GROUND_MATERIAL = 0u;
