// Draws the runs of triangles that a frustum may see, as src/render/chunks.rs does.

/** @import { Chunk } from "./assets.js" */
/** @import { Bound } from "./kernels.js" */

/** @typedef {{apex: ArrayLike<number>, inwardNormals: number[][]}} Frustum */

/** @type {Frustum} */
export const EVERYTHING = { apex: [0, 0, 0], inwardNormals: [] };

/**
 * `across` and `down` are scaled so that they measure 1 at the sides, one unit along `forward`.
 * @param {ArrayLike<number>} apex
 * @param {number[][]} axes Forward, across and down.
 * @returns {Frustum}
 */
export function frustum(apex, [forward, ...sides]) {
  const normals = sides.flatMap((side) => [1, -1].map((sign) => forward.map((it, axis) => it + sign * side[axis])));
  return { apex, inwardNormals: normals };
}

/**
 * @param {Frustum} frustum
 * @param {Chunk} chunk
 */
function touches({ apex, inwardNormals }, chunk) {
  /** @type {(sum: number, part: number, axis: number) => number} */
  const reach = (sum, part, axis) => sum + part * (chunk[2 + axis] - apex[axis]) + Math.abs(part) * chunk[5 + axis];
  return chunk.length === 2 || inwardNormals.every((normal) => normal.reduce(reach, 0) >= 0);
}

/**
 * @param {GPURenderPassEncoder} pass
 * @param {{chunks: Chunk[], draw: Bound<GPURenderPipeline>}[]} batches
 * @param {Frustum} seen
 * @param {number} instance
 */
export function drawChunks(pass, batches, seen, instance) {
  for (const { chunks, draw } of batches) {
    pass.setPipeline(draw.pipeline);
    pass.setBindGroup(0, draw.group);
    /** @type {number[][]} */
    const runs = [];
    for (const [first, end] of chunks.filter((chunk) => touches(seen, chunk))) {
      const last = runs.at(-1);
      if (last?.[1] === first) last[1] = end;
      else runs.push([first, end]);
    }
    for (const [first, end] of runs) pass.draw(3 * (end - first), 1, 3 * first, instance);
  }
}

/**
 * Pairs each kind of triangle that the scene has with its pipeline.
 * @param {Chunk[][]} kinds
 * @param {(kind: {isOneSided: boolean, isCutout: boolean}) => Promise<Bound<GPURenderPipeline>>} load
 */
export function loadBatches(kinds, load) {
  /** @type {(chunks: Chunk[], kind: number) => Promise<{chunks: Chunk[], draw: Bound<GPURenderPipeline>}>} */
  const batch = async (chunks, kind) => ({ chunks, draw: await load({ isOneSided: kind === 1, isCutout: kind === 2 }) });
  return Promise.all(kinds.flatMap((chunks, kind) => (chunks.length > 0 ? [batch(chunks, kind)] : [])));
}
