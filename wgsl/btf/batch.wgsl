// A batch of one view's images, and where their spatially filtered channels go.
//
// A plane holds two images at once: (mean, difference) of the first in xy and of the second in zw.
// A slot is a texel that is scored. Slots are cut into tiles.

#import btf/channels

struct Batch {
    size: vec2u,
    images: u32,
    // In earlier batches.
    images_before: u32,
    slots: u32,
    // A tile has 2 to the power of this many slots.
    tile_shift: u32,
}

// Every texel is scored, so slots need no map.
override SCORES_ALL = false;

var<uniform> batch: Batch;
// Each texel's slot, which is out of range if the texel is not scored.
var slot_map: texture_2d<u32>;
// By tile, then image, then channel, then slot.
var<storage, read_write> filtered: array<u32>;

// `layer` counts the channels of each pair of images.
fn store_filtered(texel: vec2u, layer: u32, value: vec4f) {
    var slot = texel.y * batch.size.x + texel.x;
    if !SCORES_ALL {
        slot = textureLoad(slot_map, min(texel, batch.size - 1u), 0).x;
    }
    if slot >= batch.slots || any(texel >= batch.size) {
        return;
    }
    let pair = layer / CHANNELS;
    let tile = slot >> batch.tile_shift;
    let row = (tile * batch.images + 2u * pair) * CHANNELS + layer % CHANNELS;
    let index = ((row - tile) << batch.tile_shift) + slot;
    filtered[index] = pack_sample(value.xy);
    if 2u * pair + 1u < batch.images {
        filtered[index + (CHANNELS << batch.tile_shift)] = pack_sample(value.zw);
    }
}
