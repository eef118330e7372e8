// Measures the stream, and shows the figures.

import { element, fillList } from "./dom.js";

/** @import { FrameHeader, Stats, StreamInfo } from "./protocol.js" */

const WINDOW_MS = 2000;
const REFRESH_MS = 250;
const MAX_INPUTS_KEPT = 1000;

/** @param {number} bits Per second. */
const bitRate = (bits) =>
  bits >= 1e6 ? `${(bits / 1e6).toFixed(1)} Mbit/s` : `${(bits / 1e3).toFixed(0)} kbit/s`;

/** @param {string} name */
const withoutDetails = (name) => name.split(" (")[0];

export class Panel {
  #card = element("panel", HTMLElement);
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
  #decoder;
  #layers;

  /**
   * @param {string} decoder
   * @param {{status: string}} layers
   */
  constructor(decoder, layers) {
    this.#layers = layers;
    this.#decoder = decoder;
    setInterval(() => this.#draw(), REFRESH_MS);
  }

  /** @param {boolean} isOpen */
  setOpen(isOpen) {
    this.#card.hidden = !isOpen;
    this.#draw();
  }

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

  #draw() {
    const [header, stream, stats] = [this.#header, this.#stream, this.#stats];
    if (this.#card.hidden || !header || !stream || !stats) return;
    const [first, ...rest] = this.#recent;
    const recent = header.settled ? [] : rest;
    const seconds = ((recent.at(-1)?.at ?? Infinity) - first.at) / 1000 || Infinity;
    const bytes = recent.reduce((sum, frame) => sum + frame.bytes, 0);
    fillList(element("figures", HTMLElement), [
      ["Frame rate", header.settled ? "converged" : `${(recent.length / seconds).toFixed(1)} fps`],
      ["Latency", this.#latency === undefined ? "move to measure" : `${this.#latency.toFixed(0)} ms`],
      ["Size", stream.size.join(" × ")],
      ["Bit rate", bitRate((8 * bytes) / seconds)],
      ["Link", bitRate(stats.link)],
      ["QP", String(header.qp)],
      ["Threshold", `${(100 * stats.mean_threshold).toFixed(1)}%`],
      ["Cut", `${stats.mean_cut.toFixed(0)} clusters`],
    ]);
    const times = stats.ms ?? {};
    const stages = Object.entries(times).sort(([, a], [, b]) => b - a);
    fillList(
      element("stages", HTMLElement),
      stages.map(([stage, ms]) => [stage.replace("_", " "), `${ms.toFixed(1)} ms`, ms / times.total]),
    );
    const devices = element("devices", HTMLElement);
    devices.title = `${stream.adapter}\n${stream.encoder}`;
    fillList(devices, [
      ["Adapter", withoutDetails(stream.adapter)],
      ["Encoder", withoutDetails(stream.encoder)],
      ["Decoder", this.#decoder],
      ["Layers", this.#layers.status || "off"],
    ]);
  }
}
