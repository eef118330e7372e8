// See `pairs.wgsl`. OpenGL has to waste two words.

alias texture_storage_pairs = texture_storage_2d<rgba32uint, write>;
