// The passes from the scene to the composed picture, at one size.

import { bufferWith, run } from "./kernels.js";

/** @import { Replica } from "./replica.js" */

const FINGERPRINT_BUCKETS = 32;

/** @typedef {ReturnType<typeof openView>} LayeredView */

/**
 * @param {Replica} replica
 * @param {number} width
 * @param {number} height
 */
export function openView({ device, scope: scene, kernels, drawTriangles }, width, height) {
  const { TEXTURE_BINDING, STORAGE_BINDING, RENDER_ATTACHMENT, COPY_SRC, COPY_DST } = GPUTextureUsage;
  /** @type {(format: GPUTextureFormat, rows: number, usage?: number, sampleCount?: number) => GPUTexture} */
  const texture = (format, rows, usage = STORAGE_BINDING, sampleCount = 1) =>
    device.createTexture({ format, size: [width, rows], sampleCount, usage: usage | TEXTURE_BINDING });
  /** @param {number} size */
  const readback = (size) => device.createBuffer({ size, usage: GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST });
  // The rows of a copy start at multiples of 256 bytes.
  const image = new ImageData(64 * Math.ceil(width / 64), height);
  const own = {
    sample_triangles: texture("rg16uint", height, RENDER_ATTACHMENT, 4),
    sample_depths: texture("depth32float", height, RENDER_ATTACHMENT, 4),
    fragment_coverage: texture("rgba32uint", 2 * height),
    fragment_base: texture("rgba32uint", 2 * height),
    base_picture: texture("rgba8unorm", height),
    decoded: texture("r8uint", 1.5 * height, COPY_DST),
    composed_out: texture("rgba8unorm", height, STORAGE_BINDING | COPY_SRC),
    // The shading kernel's outputs for the server's other passes; a client leaves them unwritten.
    places_out: texture("rgba32uint", 1),
    looks_out: texture("rgba32uint", 1),
    direct_out: texture("rgba32uint", 1),
    edge_count: bufferWith(device, [0, 1, 1, 0]),
    no_edges: bufferWith(device, [0, 1, 1, 0]),
    main_step: bufferWith(device, [0, 0, 0, 0]),
    edge_step: bufferWith(device, [1, 0, 0, 0]),
    fingerprint: bufferWith(device, Array(FINGERPRINT_BUCKETS).fill(0)),
    readback: readback(4 * FINGERPRINT_BUCKETS),
    image_readback: readback(image.data.length),
  };
  const scope = { ...scene, ...own };
  const find = kernels.findFragments.bind({ ...scope, coverage_out: own.fragment_coverage, edge_counter: own.edge_count });
  const [shadeMain, shadeEdges] = [own.main_step, own.edge_step].map((dispatch_step) =>
    kernels.shade.bind({ ...scope, dispatch_step, base_out: own.fragment_base }),
  );
  const resolve = kernels.resolve.bind({ ...scope, base_picture_out: own.base_picture });
  const compose = kernels.compose.bind(scope);
  const fingerprint = kernels.fingerprint.bind(scope);
  /** @type {GPURenderPassDescriptor} */
  const visibility = {
    colorAttachments: [{ view: own.sample_triangles.createView(), loadOp: "clear", storeOp: "store" }],
    depthStencilAttachment: { view: own.sample_depths.createView(), depthLoadOp: "clear", depthClearValue: 0, depthStoreOp: "discard" },
  };
  const pixels = [width, height];

  return {
    width,
    height,

    /** @param {GPUCommandEncoder} commands */
    recordBase(commands) {
      const pass = commands.beginRenderPass(visibility);
      drawTriangles(pass);
      pass.end();
      commands.copyBufferToBuffer(own.no_edges, 0, own.edge_count, 0, 16);
      run(commands, find, pixels);
      run(commands, shadeMain, pixels);
      run(commands, shadeEdges, own.edge_count);
      run(commands, resolve, pixels);
    },

    /**
     * Applies a decoded enhancement layer to the latest base layer.
     * @param {Uint8Array<ArrayBuffer>} i420
     */
    async compose(i420) {
      device.queue.writeTexture({ texture: own.decoded }, i420, { bytesPerRow: width }, [width, 1.5 * height]);
      const commands = device.createCommandEncoder();
      run(commands, compose, pixels);
      const rows = { buffer: own.image_readback, bytesPerRow: 4 * image.width };
      commands.copyTextureToBuffer({ texture: own.composed_out }, rows, [width, height]);
      device.queue.submit([commands.finish()]);
      await own.image_readback.mapAsync(GPUMapMode.READ);
      image.data.set(new Uint8Array(own.image_readback.getMappedRange()));
      own.image_readback.unmap();
      return image;
    },

    /**
     * Estimates the RMS difference between the latest base layer and the server's, in codes.
     * @param {Int32Array} expected The server's fingerprint.
     */
    async measureDrift(expected) {
      const commands = device.createCommandEncoder();
      commands.clearBuffer(own.fingerprint);
      run(commands, fingerprint, pixels.map((side) => Math.ceil(side / 8)));
      commands.copyBufferToBuffer(own.fingerprint, 0, own.readback, 0, own.readback.size);
      device.queue.submit([commands.finish()]);
      await own.readback.mapAsync(GPUMapMode.READ);
      const sums = new Int32Array(own.readback.getMappedRange());
      const power = sums.reduce((total, sum, bucket) => total + (sum - expected[bucket]) ** 2, 0);
      own.readback.unmap();
      return Math.sqrt(power / (3 * width * height));
    },

    close: () => Object.values(own).forEach((resource) => resource.destroy()),
  };
}
