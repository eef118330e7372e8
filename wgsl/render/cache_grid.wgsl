// The screen grids that records are placed on. The low two bits of the step are the level.

#import step
#import render/cache

// In pixels, before scaling. Each level doubles it.
const FINEST_CELL = 4u;

fn grid_level() -> u32 {
    return dispatch_step.index & 3u;
}

fn cell_side() -> u32 {
    return (FINEST_CELL * cache_settings.scale) << grid_level();
}

fn grid_cells() -> vec2u {
    return (camera.size + cell_side() - 1u) >> vec2u(firstTrailingBit(cell_side()));
}
