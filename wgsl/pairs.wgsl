// `texture_storage_pairs`: a texture that a kernel writes two words a texel to.

#import pairs_rg if RG_STORES else pairs_rgba
