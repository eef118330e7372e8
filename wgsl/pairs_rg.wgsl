// See `pairs.wgsl`.

alias texture_storage_pairs = texture_storage_2d<rg32uint, write>;
