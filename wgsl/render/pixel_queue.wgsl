// The pixels that this frame shades, as `render/select_pixels` queued them.

#import render/fragments

var<storage> pixel_queue: array<u32>;
var<storage> pixel_count: QueueCount;
