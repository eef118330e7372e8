// A client of /broadcast.mp4 that tells its fragments apart.

import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { get } from "node:http";
import { until } from "./wait.js";

export class Spectator {
  /** Each has its `bytes` and whether it is a `key` frame. */
  frames = [];
  #chunks = [];
  #rest = Buffer.alloc(0);

  static async join(port, { query = "", keepsVideo = true } = {}) {
    const spectator = new Spectator();
    const [response] = await once(get({ host: "127.0.0.1", port, path: `/broadcast.mp4${query}`, agent: false }), "response");
    response.on("error", () => {}).on("data", (chunk) => spectator.#read(chunk, keepsVideo));
    return Object.assign(spectator, { response });
  }

  #read(chunk, keepsVideo) {
    let rest = Buffer.concat([this.#rest, chunk]);
    while (this.response.statusCode === 200 && rest.length >= 8 && rest.length >= rest.readUInt32BE(0)) {
      const box = rest.subarray(0, rest.readUInt32BE(0));
      if (keepsVideo) this.#chunks.push(box);
      if (box.toString("latin1", 4, 8) === "mdat") this.frames.push({ bytes: box.length, key: isKey(box), end: this.#chunks.length });
      rest = rest.subarray(box.length);
    }
    this.#rest = rest;
  }

  /** A hash of each picture so far, from ffmpeg, which must find no fault. */
  decode() {
    const input = Buffer.concat(this.#chunks.slice(0, this.frames.at(-1).end));
    const lines = execFileSync("ffmpeg", ["-v", "error", "-xerror", "-i", "-", "-f", "framemd5", "-"], { input });
    return String(lines).match(/\b[0-9a-f]{32}$/gm);
  }

  untilFrames(count) {
    return until(`${count} frames of the broadcast`, () => this.frames.length >= count);
  }

  close() {
    this.response.destroy();
  }
}

function isKey(box) {
  for (let at = 8; at < box.length; at += 4 + box.readUInt32BE(at)) if ((box[at + 4] & 31) === 5) return true;
  return false;
}
