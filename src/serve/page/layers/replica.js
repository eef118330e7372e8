// The scene on the page's GPU, kept in step with the server by the records that follow each frame.

import { drawChunks, frustum, loadBatches } from "./chunks.js";
import { Compiler, TABLE_WIDTH, bufferWith, run, writeTable } from "./kernels.js";
import { loadShadowMaps } from "./shadows.js";

/** @import { Assets } from "./assets.js" */
/** @import { Scope } from "./kernels.js" */

/** The kinds of record, by their numbers. */
const RECORDS = /** @type {const} */ (["camera", "terms", "lamps", "pose", "fingerprint", "materials"]);
/** A texel's number, and the texel. */
const MATERIAL_ENTRY_BYTES = 20;
const CAMERA_WORDS = 20;
const FAULT_WORDS = 256;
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
 */
function writeTexels(device, texture, entries) {
  for (let at = 0; at < entries.length; at += MATERIAL_ENTRY_BYTES) {
    const texel = new DataView(entries.buffer).getUint32(at, true);
    const origin = [texel % TABLE_WIDTH, Math.floor(texel / TABLE_WIDTH)];
    device.queue.writeTexture({ texture, origin }, entries.subarray(at + 4, at + MATERIAL_ENTRY_BYTES), {}, [1]);
  }
}

/** @param {Float32Array} camera `Camera` in wgsl/render/camera.wgsl. */
function cameraFrustum(camera) {
  const size = new Uint32Array(camera.buffer).subarray(18);
  const [across, down] = [0, 1].map((axis) => camera[3] / (size[axis] / 2 + 1));
  /** @type {(at: number, scale: number) => number[]} */
  const axis = (at, scale) => Array.from(camera.subarray(at, at + 3), (part) => part * scale);
  return frustum(camera, [axis(12, 1), axis(4, across), axis(8, down)]);
}

/**
 * @param {Compiler} compiler
 * @param {Scope} scope
 * @param {number[]} counts Of vertices and of triangles.
 */
function loadDeformation(compiler, scope, counts) {
  const stages = ["render/deform_vertices", "render/deform_triangles"].map(async (name, stage) => ({
    dispatch: (await compiler.compute(name)).bind(scope),
    extent: [Math.min(counts[stage], TABLE_WIDTH), Math.ceil(counts[stage] / TABLE_WIDTH)],
  }));
  return Promise.all(stages);
}

/**
 * @param {GPUDevice} device
 * @param {Assets} assets
 */
export async function loadReplica(device, { manifest, tables }) {
  const compiler = new Compiler(device, manifest.kernels);
  const { LAMPS, HAS_SHADOWS } = manifest.kernels["layers/shade"].constants;
  const opaqueVisibility = device.adapterInfo?.architecture === "swiftshader" ? "layers/visibility" : "render/visibility";
  const linear = /** @type {const} */ ({ magFilter: "linear", minFilter: "linear" });
  const usage = GPUTextureUsage.TEXTURE_BINDING | GPUTextureUsage.COPY_DST;
  const scope = {
    ...tables,
    camera: bufferWith(device, Array(CAMERA_WORDS).fill(0)),
    dispatch_step: bufferWith(device, [0, 0, 0, 0]),
    kernel_faults: bufferWith(device, Array(FAULT_WORDS).fill(0)),
    deform_settings: bufferWith(device, manifest.deformation ?? [0]),
    base_terms: device.createTexture({ format: "r32uint", size: [AMBIENT_WORDS + LAMPS], usage }),
    sky_sampler: device.createSampler({ ...linear, addressModeU: "repeat", addressModeV: "repeat" }),
    shadow_sampler: device.createSampler({ ...linear, compare: "greater-equal" }),
  };
  const [batches, deformation, refreshShadows, findFragments, shade, resolve, compose, fingerprint] = await Promise.all([
    loadBatches(manifest.chunks, async ({ isOneSided, isCutout }) => {
      const state = { isVisibility: true, hasFragmentStage: true, cullsBackFaces: isOneSided };
      return (await compiler.raster(isCutout ? "render/visibility_cutout" : opaqueVisibility, state)).bind(scope);
    }),
    manifest.deformation ? loadDeformation(compiler, scope, manifest.deformation) : [],
    HAS_SHADOWS && LAMPS ? loadShadowMaps(compiler, manifest, scope, tables.shadow_atlas) : undefined,
    compiler.compute("render/find_fragments"),
    compiler.compute("layers/shade"),
    compiler.compute("layers/resolve"),
    compiler.compute("layers/compose"),
    compiler.compute("layers/fingerprint"),
  ]);
  let seen = cameraFrustum(new Float32Array(CAMERA_WORDS));
  let lamps = new Float32Array();
  let terms = new Uint32Array(AMBIENT_WORDS + LAMPS);
  let poses = 0;

  /** @param {Uint32Array<ArrayBuffer>} words */
  const writeTerms = (words) => writeTable(device, scope.base_terms, new Uint8Array(words.buffer), 4);

  return {
    device,
    scope,
    kernels: { findFragments, shade, resolve, compose, fingerprint },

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
        for (const { dispatch, extent } of deformation) run(commands, dispatch, extent);
        poses++;
      }
      if (updates.materials) {
        writeTexels(device, tables.material_table, updates.materials);
        // A material may have begun or ceased to cast shadows.
        poses++;
      }
      for (let lamp = 0; lamp < LAMPS; lamp++) {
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
    drawTriangles: (pass) => drawChunks(pass, batches, seen, 0),
  };
}
