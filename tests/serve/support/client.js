// A client written from docs/protocol.md alone.

import { once } from "node:events";
import WebSocket from "ws";
import { until } from "./wait.js";

export class Client {
  frames = [];
  messages = [];
  acknowledges = true;
  input = 0;
  onFrame = () => {};

  /** Opens the socket and says nothing. */
  static async open(port, { host = "127.0.0.1", ...options } = {}) {
    const client = new Client();
    const socket = (client.socket = new WebSocket(`ws://${host}:${port}/ws`, options));
    socket.on("message", (data, isBinary) => client.#read(data, isBinary));
    socket.on("close", (code) => (client.closeCode = code));
    // A failure also closes the socket, which is what tests look at.
    socket.on("error", () => {});
    await once(socket, "open");
    return client;
  }

  static async join(port, view = {}, hello = {}) {
    const client = await Client.open(port);
    client.send({ type: "hello", version: 1, view: { size: [128, 96], ...view }, ...hello });
    return client;
  }

  #read(data, isBinary) {
    if (!isBinary) return this.messages.push(JSON.parse(data));
    const start = 4 + data.readUInt32BE(0);
    const header = { key: false, bytes: data.length - start, ...JSON.parse(data.subarray(4, start)) };
    const video = data.subarray(start, start + header.bytes);
    this.frames.push({ ...header, video, wireBytes: data.length, at: performance.now() });
    if (this.acknowledges) this.send({ type: "ack", frame: header.frame });
    this.onFrame(header);
  }

  send(message) {
    this.socket.send(JSON.stringify(message));
  }

  view(change) {
    this.send({ type: "view", input: ++this.input, ...change });
  }

  /** Moves on with each frame, so that the view never rests. */
  keepMoving(cameraAt) {
    this.onFrame = ({ frame }) => this.view({ camera: cameraAt(frame / 3) });
    return this;
  }

  untilFrame(what, test) {
    return until(what, () => {
      const found = this.frames.find(test);
      if (found || !this.closeCode) return found;
      throw new Error(`closed before ${what}: ${JSON.stringify(this.messages.at(-1))}`);
    });
  }

  untilSettled() {
    return this.untilFrame("a settled view", (frame) => frame.settled && frame.input === this.input);
  }

  untilRevision(least) {
    return this.untilFrame(`revision ${least}`, ({ revision }) => revision >= least);
  }

  async nextFrames(count) {
    const first = this.frames.length;
    await this.untilFrame(`${count} frames`, ({ frame }) => frame >= first + count - 1);
    return this.frames.slice(first, first + count);
  }

  async refusal() {
    await until("the socket to close", () => this.closeCode);
    return this.messages.find(({ type }) => type === "error");
  }

  close() {
    this.socket.terminate();
  }
}
