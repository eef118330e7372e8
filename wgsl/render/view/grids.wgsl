// The screen grids that records are placed on. The low two bits of the step are the level.

#import step
#import render/view/splats

// In pixels, before scaling. Each level doubles it.
pub const FINEST_CELL: u32 = 4;

fn grid_level() -> u32 {
    return dispatch_step.index & 3u;
}

fn cell_side() -> u32 {
    return (FINEST_CELL * cache_settings.scale) << grid_level();
}

// A frame may test only one in several rows of the finest grid.
fn row_stride() -> u32 {
    return select(1u, cache_settings.finest_row_stride, grid_level() == 0u);
}

// The cells that are tested. The last row may lie below the picture.
fn grid_cells() -> vec2u {
    let cells = (camera.size + cell_side() - 1u) >> vec2u(firstTrailingBit(cell_side()));
    return vec2u(cells.x, (cells.y + row_stride() - 1u) / row_stride());
}

fn grid_cell(tested: vec2u) -> vec2u {
    return vec2u(tested.x, tested.y * row_stride() + cache_settings.turn % row_stride());
}
