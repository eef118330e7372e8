// Shows a view's statistics.

import { element, fillList } from "./dom.js";

/** @import { LightwireView } from "../lightwire-view.js" */

const REFRESH_MS = 250;

/** @param {number} bits Per second. */
const bitRate = (bits) =>
  bits >= 1e6 ? `${(bits / 1e6).toFixed(1)} Mbit/s` : `${(bits / 1e3).toFixed(0)} kbit/s`;

/** @param {string} name */
const withoutDetails = (name) => name.split(" (")[0];

export class Panel {
  #card = element("panel", HTMLElement);
  #view;

  /** @param {LightwireView} view */
  constructor(view) {
    this.#view = view;
    setInterval(() => this.#draw(), REFRESH_MS);
  }

  /** @param {boolean} isOpen */
  setOpen(isOpen) {
    this.#card.hidden = !isOpen;
    this.#draw();
  }

  #draw() {
    const { stats } = this.#view;
    if (this.#card.hidden || !stats) return;
    fillList(element("figures", HTMLElement), [
      ["Frame rate", stats.settled ? "converged" : `${stats.fps.toFixed(1)} fps`],
      ["Latency", stats.latencyMs === undefined ? "move to measure" : `${stats.latencyMs.toFixed(0)} ms`],
      ["Size", stats.size.join(" × ")],
      ["Bit rate", bitRate(stats.bitsPerSecond)],
      ["Link", bitRate(stats.linkBitsPerSecond)],
      ["QP", String(stats.qp)],
      ["Threshold", `${(100 * stats.meanThreshold).toFixed(1)}%`],
      ["Cut", `${stats.meanCut.toFixed(0)} clusters`],
    ]);
    const stages = Object.entries(stats.ms).sort(([, a], [, b]) => b - a);
    fillList(
      element("stages", HTMLElement),
      stages.map(([stage, ms]) => [stage.replace("_", " "), `${ms.toFixed(1)} ms`, ms / stats.ms.total]),
    );
    const devices = element("devices", HTMLElement);
    devices.title = `${stats.adapter}\n${stats.encoder}`;
    fillList(devices, [
      ["Adapter", withoutDetails(stats.adapter)],
      ["Encoder", withoutDetails(stats.encoder)],
      ["Decoder", stats.decoder],
      ["Layers", stats.layers],
    ]);
  }
}
