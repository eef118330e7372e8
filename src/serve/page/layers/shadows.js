// Keeps the shadow maps of the base layer's lamps up to date, as src/render/shadow_maps.rs does.

import { EVERYTHING, drawChunks, frustum, loadBatches } from "./chunks.js";

/** @import { Manifest } from "./assets.js" */
/** @import { Compiler, Scope } from "./kernels.js" */

const LAMP_FLOATS = 16;
/** `SHADOW_BORDER` in wgsl/render/shadow_projection.wgsl. */
const BORDER = 2;

/**
 * @param {Float32Array} lamp
 * @param {number} face
 */
function faceFrustum(lamp, face) {
  const zoom = 1 - (2 * BORDER) / lamp[14];
  const lengths = [face < 3 ? 1 : -1, zoom, zoom];
  return frustum(lamp, lengths.map((length, turn) => [0, 1, 2].map((axis) => (axis === (face + turn) % 3 ? length : 0))));
}

/**
 * @param {Compiler} compiler
 * @param {Manifest} manifest
 * @param {Scope} scope
 * @param {GPUTexture} atlas
 */
export async function loadShadowMaps(compiler, manifest, scope, atlas) {
  const batches = await loadBatches(manifest.chunks, async ({ isCutout }) =>
    (await compiler.raster("render/shadow_map", { hasFragmentStage: isCutout })).bind(scope),
  );
  const clear = (await compiler.raster("render/clear_tile", { overwritesDepth: true })).pipeline;
  const view = atlas.createView();
  /**
   * For each lamp, its place and the pose when its tiles were drawn.
   * @type {string[]}
   */
  const drawn = [];

  /**
   * @param {GPUCommandEncoder} commands
   * @param {Float32Array} lamps
   * @param {number} index
   * @param {number} pose Changes whenever a triangle moves.
   */
  return function refresh(commands, lamps, index, pose) {
    const lamp = lamps.subarray(LAMP_FLOATS * index, LAMP_FLOATS * (index + 1));
    const state = [pose, lamp.subarray(0, 3), lamp.subarray(8, 11)].join();
    if (drawn[index] === state) return;
    drawn[index] = state;
    const [left, top, side] = lamp.subarray(12);
    const isDirectional = lamp[3] === 1;
    const pass = commands.beginRenderPass({
      colorAttachments: [],
      depthStencilAttachment: { view, depthLoadOp: "load", depthStoreOp: "store" },
    });
    for (let face = 0; face < (isDirectional ? 1 : 6); face++) {
      const [x, y] = [left + (face % 3) * side, top + Math.floor(face / 3) * side];
      pass.setViewport(x, y, side, side, 0, 1);
      pass.setScissorRect(x, y, side, side);
      pass.setPipeline(clear);
      pass.draw(3);
      drawChunks(pass, batches, isDirectional ? EVERYTHING : faceFrustum(lamp, face), 8 * index + face);
    }
    pass.end();
  };
}
