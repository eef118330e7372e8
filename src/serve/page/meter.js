// Measures the stream.

/** @import { Statistics } from "../lightwire-view.js" */
/** @import { FrameHeader, Stats, StreamInfo } from "./protocol.js" */

const WINDOW_MS = 2000;
const MAX_INPUTS_KEPT = 1000;

export class Meter {
  /** @type {{at: number, bytes: number}[]} */
  #recent = [];
  /** @type {Map<number, number>} */
  #inputTimes = new Map();
  /** @type {number | undefined} */
  #latency;
  /** @type {FrameHeader | undefined} */
  #header;
  /** @type {StreamInfo | undefined} */
  #stream;
  /** @type {Stats | undefined} */
  #stats;
  #wasSettled = false;

  /** @param {number} input */
  noteInput(input) {
    this.#inputTimes.set(input, performance.now());
    this.#inputTimes.delete(input - MAX_INPUTS_KEPT);
  }

  /** @param {FrameHeader} header */
  noteShown(header) {
    const now = performance.now();
    this.#header = header;
    this.#stream = header.stream ?? this.#stream;
    this.#stats = header.stats ? { ...this.#stats, ...header.stats } : this.#stats;
    // A pause says nothing about the rates, but two slow frames must still give some.
    if (this.#wasSettled) this.#recent = [];
    this.#wasSettled = Boolean(header.settled);
    this.#recent.push({ at: now, bytes: header.bytes });
    while (this.#recent.length > 2 && now - this.#recent[0].at > WINDOW_MS) this.#recent.shift();
    // The oldest input that this frame is the first to answer has waited longest.
    const answered = [...this.#inputTimes].filter(([input]) => input <= header.input);
    for (const [input] of answered) this.#inputTimes.delete(input);
    if (answered.length > 0 && header.frame > 0) this.#latency = now - answered[0][1];
  }

  /**
   * @param {string} decoder
   * @param {string} layers
   * @returns {Statistics | undefined}
   */
  read(decoder, layers) {
    const [header, stream, stats] = [this.#header, this.#stream, this.#stats];
    if (!header || !stream || !stats) return undefined;
    const [first, ...rest] = this.#recent;
    const recent = header.settled ? [] : rest;
    const seconds = ((recent.at(-1)?.at ?? Infinity) - first.at) / 1000 || Infinity;
    return {
      settled: Boolean(header.settled),
      fps: recent.length / seconds,
      latencyMs: this.#latency,
      size: stream.size,
      bitsPerSecond: (8 * recent.reduce((sum, frame) => sum + frame.bytes, 0)) / seconds,
      linkBitsPerSecond: stats.link,
      qp: header.qp,
      meanThreshold: stats.mean_threshold,
      meanCut: stats.mean_cut,
      ms: stats.ms ?? {},
      adapter: stream.adapter,
      encoder: stream.encoder,
      decoder,
      layers: layers || "off",
    };
  }
}
