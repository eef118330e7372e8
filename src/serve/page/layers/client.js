// The layered client. It asks for layers once the assets have loaded, and for the plain stream
// again after any trouble.

import { loadAssets } from "./assets.js";
import { Budget } from "./budget.js";
import { Planes } from "./planes.js";
import { loadReplica, parseUpdates } from "./replica.js";
import { openView } from "./view.js";

/** @import { Frame } from "../protocol.js" */
/** @import { Replica } from "./replica.js" */
/** @import { LayeredView } from "./view.js" */

/** The RMS difference from the server's base layer, in codes, at which it costs a decibel at 35 dB. */
const MAX_DRIFT = 2.5;

async function openDevice() {
  const adapter = await navigator.gpu?.requestAdapter();
  if (!adapter) throw new Error("this browser has no WebGPU");
  return adapter.requestDevice({ requiredLimits: { maxTextureDimension2D: adapter.limits.maxTextureDimension2D } });
}

export class LayeredClient {
  element = Object.assign(document.createElement("canvas"), { id: "layered", hidden: true });
  /** For people to read. Empty if the server offers no layers. */
  status = "";
  /** @type {string | undefined} */
  #assetsId;
  #session = new AbortController();
  /** @type {Replica | undefined} */
  #replica;
  /** @type {LayeredView | undefined} */
  #view;
  #planes = new Planes();
  #budget = new Budget();
  /** @type {number | undefined} */
  #fixedBudget;
  #asked = 0;
  #drift = 0;
  #ask;

  /** @param {(budget: number, assetsId?: string) => void} ask Tells the server; zero asks for the plain stream. */
  constructor(ask) {
    this.#ask = ask;
  }

  /**
   * Follows a server's welcome, or its word of new assets.
   * @param {string | undefined} assetsId
   * @param {import("../connection.js").Server} server
   * @param {number} [fixedBudget] In place of a measured one.
   */
  async offer(assetsId, server, fixedBudget) {
    if (assetsId === this.#assetsId) return;
    [this.#assetsId, this.#fixedBudget] = [assetsId, fixedBudget];
    this.#stop("");
    if (!assetsId || fixedBudget === 0) return;
    const { signal } = (this.#session = new AbortController());
    /** @param {{message: string}} cause */
    const fail = ({ message }) => signal.aborted || this.#stop(`off: ${message}`);
    this.status = "loading the scene";
    try {
      const device = await openDevice();
      if (signal.aborted) return device.destroy();
      signal.addEventListener("abort", () => device.destroy());
      device.lost.then(fail);
      device.onuncapturederror = ({ error }) => fail(error);
      const replica = await loadReplica(device, await loadAssets(device, server, signal));
      signal.throwIfAborted();
      [this.#replica, this.#budget, this.status] = [replica, new Budget(), "ready"];
      this.#request(fixedBudget ?? this.#budget.share);
    } catch (error) {
      fail(/** @type {Error} */ (error));
    }
  }

  /** @param {number} budget */
  #request(budget) {
    if (budget !== this.#asked) this.#ask((this.#asked = budget), this.#assetsId);
  }

  /** @param {string} status */
  #stop(status) {
    this.#session.abort();
    this.#replica = this.#view = undefined;
    this.status = status;
    this.#request(0);
  }

  /**
   * Shows a layered frame. One that it cannot show is dropped, and plain frames follow.
   * @param {VideoFrame} picture
   * @param {Frame} frame
   * @returns {Promise<boolean>} Whether it was shown.
   */
  async compose(picture, frame) {
    const { signal } = this.#session;
    try {
      if (this.#replica) await this.#draw(this.#replica, picture, frame);
    } catch (error) {
      if (!signal.aborted) this.#stop(`off: ${/** @type {Error} */ (error).message}`);
    }
    return Boolean(this.#replica);
  }

  /**
   * @param {Replica} replica
   * @param {VideoFrame} picture
   * @param {Frame} frame
   */
  async #draw(replica, picture, { header, extra }) {
    const { device } = replica;
    const { displayWidth: width, displayHeight: height } = picture;
    const updates = parseUpdates(extra);
    const started = performance.now();
    const isNewSize = this.#view?.width !== width || this.#view.height !== height;
    if (isNewSize) this.#view?.close();
    const view = (this.#view = isNewSize || !this.#view ? openView(replica, width, height) : this.#view);

    const base = device.createCommandEncoder();
    replica.advance(base, updates);
    view.recordBase(base);
    device.queue.submit([base.finish()]);
    const i420 = await this.#planes.read(picture);
    if (updates.fingerprint) {
      this.#drift = await view.measureDrift(new Int32Array(updates.fingerprint.buffer));
      if (this.#drift > MAX_DRIFT) throw new Error(`the base layer differs from the server's by ${this.#drift.toFixed(1)} levels`);
    }
    this.#present(await view.compose(i420), width);

    const [ms, work] = [performance.now() - started, header.base ?? 0];
    if (replica !== this.#replica) return;
    this.status = `${Math.round(100 * work)}% of the lighting in ${ms.toFixed(0)} ms, drift ${this.#drift.toFixed(1)}`;
    if (this.#fixedBudget !== undefined) return;
    if (isNewSize) return this.#calibrate(replica, view);
    if (header.stats?.ms) this.#budget.noteFrameTime(header.stats.ms.total);
    this.#budget.noteFrame(ms, work);
    if (this.#budget.share === 0) throw new Error("this device is too slow");
    this.#request(this.#budget.share);
  }

  /**
   * Through a 2D canvas, since a browser that computes with WebGPU may still fail to present it.
   * @param {ImageData} image Its rows may be padded.
   * @param {number} width
   */
  #present(image, width) {
    const [canvas, height] = [this.element, image.height];
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    canvas.getContext("2d", { alpha: false })?.putImageData(image, 0, 0);
  }

  /**
   * @param {Replica} replica
   * @param {LayeredView} view
   */
  async #calibrate({ device, overrideTerms }, view) {
    const times = [Infinity, Infinity];
    // The quicker of two tries, since other work only ever adds time.
    for (const areOn of [0, 1, 0, 1]) {
      const started = performance.now();
      overrideTerms(Boolean(areOn));
      const commands = device.createCommandEncoder();
      view.recordBase(commands);
      device.queue.submit([commands.finish()]);
      await device.queue.onSubmittedWorkDone();
      times[areOn] = Math.min(times[areOn], performance.now() - started);
    }
    overrideTerms();
    this.#budget.calibrate(times[0], times[1]);
  }
}
