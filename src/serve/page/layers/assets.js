// Downloads the scene's tables and kernels; docs/layers.md describes the format.

/**
 * @typedef {object} KernelSource
 * @property {string} code
 * @property {Record<string, number>} constants
 * @property {number[]} workgroup_size
 * @property {Record<string, number>} bindings Each resource's binding, by its name.
 * @property {Record<string, number>} first_stage_bindings Those that remain without a fragment stage.
 */

/**
 * A run of triangles: its first and its end, then its box's centre and half size unless it moves.
 * @typedef {number[]} Chunk
 */

/**
 * @typedef {object} Table
 * @property {string} name
 * @property {GPUTextureFormat} format
 * @property {[number, number]} size
 * @property {number} texel_bytes Zero if the client fills it.
 */

/**
 * @typedef {object} Manifest
 * @property {Record<string, KernelSource>} kernels
 * @property {Table[]} tables
 * @property {Chunk[][]} chunks Two-sided, one-sided, and with alpha.
 * @property {number[] | null} deformation `DeformSettings`, if any triangle moves.
 */

/** @typedef {{manifest: Manifest, tables: Record<string, GPUTexture>}} Assets */

/** Reads a stream in pieces of any length. */
class Bytes {
  #reader;
  /** @type {Uint8Array} */
  #rest = new Uint8Array();

  /** @param {ReadableStream<Uint8Array>} stream */
  constructor(stream) {
    this.#reader = stream.getReader();
  }

  /** @param {number} length */
  async take(length) {
    const bytes = new Uint8Array(length);
    for (let filled = 0; filled < length; ) {
      if (this.#rest.length === 0) {
        const { value } = await this.#reader.read();
        if (!value) throw new Error("the assets end too soon");
        this.#rest = value;
      }
      const piece = this.#rest.subarray(0, length - filled);
      bytes.set(piece, filled);
      filled += piece.length;
      this.#rest = this.#rest.subarray(piece.length);
    }
    return bytes;
  }
}

/**
 * Undoes `decorrelate` in src/layers/assets.rs.
 * @param {Uint8Array} planes
 */
function restoreColours(planes) {
  const width = planes.length / 4;
  const row = new Uint8Array(planes.length);
  for (let x = 0, red = 0, green = 0, blue = 0, alpha = 0; x < width; x++) {
    const shared = planes[width + x];
    row[4 * x] = red += planes[x] + shared;
    row[4 * x + 1] = green += shared;
    row[4 * x + 2] = blue += planes[2 * width + x] + shared;
    row[4 * x + 3] = alpha += planes[3 * width + x];
  }
  return row;
}

/**
 * @param {GPUDevice} device
 * @param {Table} table
 * @param {Bytes} bytes
 */
async function loadTable(device, { name, format, size, texel_bytes }, bytes) {
  const { TEXTURE_BINDING, STORAGE_BINDING, COPY_DST, RENDER_ATTACHMENT } = GPUTextureUsage;
  const written = texel_bytes === 0 ? RENDER_ATTACHMENT : COPY_DST | (format === "rgba32uint" ? STORAGE_BINDING : 0);
  const texture = device.createTexture({ label: name, format, size, usage: TEXTURE_BINDING | written });
  for (let y = 0; texel_bytes > 0 && y < size[1]; y++) {
    const row = await bytes.take(size[0] * texel_bytes);
    device.queue.writeTexture({ texture, origin: [0, y] }, texel_bytes === 4 ? restoreColours(row) : row, {}, [size[0]]);
  }
  return texture;
}

/**
 * @param {GPUDevice} device
 * @param {import("../connection.js").Server} server
 * @param {AbortSignal} signal
 * @returns {Promise<Assets>}
 */
export async function loadAssets(device, { base, token }, signal) {
  const response = await fetch(`${base}layers`, { signal, priority: "low", headers: token ? { authorization: `Bearer ${token}` } : {} });
  if (!response.ok || !response.body) throw new Error(`the server refused the assets (${response.status})`);
  const bytes = new Bytes(response.body.pipeThrough(new DecompressionStream("deflate")));
  const length = new DataView((await bytes.take(4)).buffer).getUint32(0, true);
  /** @type {Manifest} */
  const manifest = JSON.parse(new TextDecoder().decode(await bytes.take(length)));
  /** @type {Assets["tables"]} */
  const tables = {};
  for (const table of manifest.tables) tables[table.name] = await loadTable(device, table, bytes);
  return { manifest, tables };
}
