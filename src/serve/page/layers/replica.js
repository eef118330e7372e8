// The scene on the page's GPU, kept in step with the server by the records that follow each frame.

import { EVERYTHING, frustum, loadDraws } from "./chunks.js";
import { Compiler, TABLE_WIDTH, bufferWith, run, writeTable } from "./kernels.js";
import { TILE_WORDS, loadShadowMaps } from "./shadows.js";

/** @import { Assets } from "./assets.js" */

/** The kinds of record, by their numbers. */
const RECORDS = /** @type {const} */ (["camera", "terms", "lamps", "pose", "fingerprint", "materials", "instances"]);
/** A texel's number, and the texel. */
const ENTRY_BYTES = 20;
const CAMERA_WORDS = 20;
/** In the table of terms, the ambient light's words come before the lamps'. */
const AMBIENT_WORDS = 2;
/** A lamp's two weights of 1, as halves. */
const BOTH_TERMS = 0x3c003c00;

/** @typedef {Partial<Record<(typeof RECORDS)[number], Uint8Array<ArrayBuffer>>>} Updates */
/** @typedef {Awaited<ReturnType<typeof loadReplica>>} Replica */

/**
 * Kinds that a later server adds are skipped.
 * @param {Uint8Array<ArrayBuffer>} bytes
 */
export function parseUpdates(bytes) {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  /** @type {Updates} */
  const updates = {};
  for (let at = 0; at < bytes.length; ) {
    const [kind, end] = [RECORDS[bytes[at]], at + 5 + view.getUint32(at + 1, true)];
    if (kind) updates[kind] = bytes.slice(at + 5, end);
    at = end;
  }
  return updates;
}

/**
 * @param {GPUDevice} device
 * @param {GPUTexture} texture
 * @param {Uint8Array<ArrayBuffer>} entries
 * @param {Uint8Array} [copy] Of the table's bytes.
 */
function writeTexels(device, texture, entries, copy) {
  for (let at = 0; at < entries.length; at += ENTRY_BYTES) {
    const [texel, bytes] = [new DataView(entries.buffer).getUint32(at, true), entries.subarray(at + 4, at + ENTRY_BYTES)];
    device.queue.writeTexture({ texture, origin: [texel % TABLE_WIDTH, Math.floor(texel / TABLE_WIDTH)] }, bytes, {}, [1]);
    copy?.set(bytes, texel * bytes.length);
  }
}

/** @param {Float32Array} camera `Camera` in wgsl/render/view/camera.wgsl. */
function cameraFrustum(camera) {
  const isParallel = camera[11] > 0;
  if (isParallel) return EVERYTHING;
  const size = new Uint32Array(camera.buffer).subarray(18);
  const [across, down] = [0, 1].map((axis) => camera[3] / (size[axis] / 2 + 1));
  /** @type {(at: number, scale: number) => number[]} */
  const axis = (at, scale) => Array.from(camera.subarray(at, at + 3), (part) => part * scale);
  return frustum(camera, [axis(12, 1), axis(4, across), axis(8, down)]);
}

/**
 * @param {GPUDevice} device
 * @param {Assets} assets
 */
export async function loadReplica(device, assets) {
  const { manifest, tables } = assets;
  const compiler = new Compiler(device, manifest.kernels);
  const lampCount = manifest.shadow_tiles.length;
  const opaqueVisibility = device.adapterInfo?.architecture === "swiftshader" ? "layers/visibility" : "render/view/rasterise";
  const linear = /** @type {const} */ ({ magFilter: "linear", minFilter: "linear" });
  const { TEXTURE_BINDING, RENDER_ATTACHMENT } = GPUTextureUsage;
  const scope = {
    ...tables,
    camera: bufferWith(device, Array(CAMERA_WORDS).fill(0)),
    shadow_tiles: bufferWith(device, lampCount > 0 ? manifest.shadow_tiles.flat() : Array(TILE_WORDS).fill(0)),
    shadow_atlas: device.createTexture({ format: "depth32float", size: manifest.shadow_atlas, usage: TEXTURE_BINDING | RENDER_ATTACHMENT }),
    atlas_sampler: device.createSampler(linear),
    base_terms: bufferWith(device, Array(AMBIENT_WORDS + lampCount).fill(0)),
    sky_sampler: device.createSampler({ ...linear, addressModeU: "repeat", addressModeV: "repeat" }),
    shadow_sampler: device.createSampler({ ...linear, compare: "greater-equal" }),
  };
  const [draw, deform, refreshShadows, findEdges, resolveEdges, shade, resolve, compose, fingerprint] = await Promise.all([
    loadDraws(assets, async ({ isOneSided, isCutout }) => {
      const state = { isVisibility: true, hasFragmentStage: true, cullsBackFaces: isOneSided };
      return (await compiler.raster(isCutout ? "render/view/rasterise_cutouts" : opaqueVisibility, state)).bind(scope);
    }),
    tables.pose && compiler.compute("render/geometry/deform").then((it) => it.bind({ ...scope, vertices_out: tables.vertex_table })),
    manifest.casts_shadows && lampCount > 0 ? loadShadowMaps(compiler, assets, scope, scope.shadow_atlas) : undefined,
    compiler.compute("render/view/find_drawn_edges"),
    compiler.compute("render/view/resolve_drawn_edges"),
    compiler.compute("layers/shade"),
    compiler.compute("layers/resolve"),
    compiler.compute("layers/compose"),
    compiler.compute("layers/fingerprint"),
  ]);
  let seen = cameraFrustum(new Float32Array(CAMERA_WORDS));
  let lamps = new Float32Array();
  let terms = new Uint32Array(AMBIENT_WORDS + lampCount);
  let poses = 0;

  /** @param {Uint32Array<ArrayBuffer>} words */
  const writeTerms = (words) => device.queue.writeBuffer(scope.base_terms, 0, words);

  return {
    device,
    scope,
    kernels: { findEdges, resolveEdges, shade, resolve, compose, fingerprint },

    /**
     * Records what brings the scene to a frame's moment.
     * @param {GPUCommandEncoder} commands
     * @param {Updates} updates
     */
    advance(commands, updates) {
      if (updates.camera) {
        device.queue.writeBuffer(scope.camera, 0, updates.camera);
        seen = cameraFrustum(new Float32Array(updates.camera.buffer));
      }
      if (updates.terms) writeTerms((terms = new Uint32Array(updates.terms.buffer)));
      if (updates.lamps) {
        writeTable(device, tables.lamp_table, updates.lamps, 16);
        lamps = new Float32Array(updates.lamps.buffer);
      }
      if (updates.pose) {
        writeTable(device, tables.pose, updates.pose, 16);
        // A vertex takes four texels.
        const vertices = (tables.rest_vertices.width * tables.rest_vertices.height) / 4;
        run(commands, deform, [Math.min(vertices, TABLE_WIDTH), Math.ceil(vertices / TABLE_WIDTH)]);
        poses++;
      }
      if (updates.instances) {
        writeTexels(device, tables.instance_table, updates.instances, assets.instanceTable);
        poses++;
      }
      if (updates.materials) {
        writeTexels(device, tables.material_table, updates.materials);
        // A material may have begun or ceased to cast shadows.
        poses++;
      }
      for (let lamp = 0; lamp < lampCount; lamp++) {
        if (terms[AMBIENT_WORDS + lamp]) refreshShadows?.(commands, lamps, lamp, poses);
      }
    },

    /**
     * For timing: switches all terms on or off, or returns to the server's.
     * @param {boolean} [areOn]
     */
    overrideTerms(areOn) {
      writeTerms(areOn === undefined ? terms : terms.slice().fill(areOn ? BOTH_TERMS : 0, AMBIENT_WORDS));
    },

    /** @param {GPURenderPassEncoder} pass */
    drawTriangles: (pass) => draw(pass, seen, 0),
  };
}
