// The WebSocket to the server. The view lives here, so any server can take over after a break.

import { VERSION, parseFrame } from "./protocol.js";

/** @import { Frame, Notice, Refusal, View, Welcome } from "./protocol.js" */

const FIRST_RETRY_MS = 100;
const LAST_RETRY_MS = 5000;
/** The server gives a sign of life every five seconds, however slow its frames are. */
const SILENCE_MS = 20_000;
/** The least time between messages, since some mice report thousands of moves a second. */
const SEND_INTERVAL_MS = 8;

/**
 * @typedef {object} ConnectionEvents
 * @property {(welcome: Welcome) => void} welcome
 * @property {(frame: Frame) => Promise<void>} frame Resolves when it may be acknowledged.
 * @property {(message: string) => void} notice
 * @property {(why: Refusal) => void} closed With `retry`, another attempt follows by itself.
 */

export class Connection {
  /** @type {string | undefined} */
  token;
  /** @type {View & {input: number}} */
  view = { input: 0 };
  /** @type {WebSocket | undefined} */
  #socket;
  /** @type {View | undefined} */
  #unsent;
  #sentAt = -Infinity;
  #retryMs = FIRST_RETRY_MS;
  #retryTimer = 0;
  #silenceTimer = 0;
  #format;
  #events;

  /**
   * @param {string} format
   * @param {ConnectionEvents} events
   */
  constructor(format, events) {
    this.#format = format;
    this.#events = events;
  }

  open() {
    this.#abandon();
    // Relative, so that a proxy may serve the page under any path.
    const socket = new WebSocket(new URL("ws", location.href).href.replace(/^http/, "ws"));
    this.#socket = socket;
    socket.binaryType = "arraybuffer";
    socket.onclose = () => this.#diagnose(socket);
    socket.onopen = () => {
      const { token, view } = this;
      this.#send({ type: "hello", version: VERSION, token, format: this.#format, view });
      socket.onclose = () => this.drop("The connection was lost");
    };
    socket.onmessage = ({ data }) => {
      this.#awaitAnswer();
      if (typeof data === "string") this.#read(JSON.parse(data));
      else this.#play(socket, parseFrame(data));
    };
    this.#awaitAnswer();
  }

  /**
   * Changes the view, and returns the `input` that frames will carry once they show the change.
   * @param {View} change
   */
  update(change) {
    const input = this.view.input + 1;
    Object.assign(this.view, change, { input });
    const isScheduled = Boolean(this.#unsent);
    this.#unsent = { ...this.#unsent, ...change, input };
    const wait = this.#sentAt + SEND_INTERVAL_MS - performance.now();
    if (wait <= 0) this.#flush();
    else if (!isScheduled) setTimeout(() => this.#flush(), wait);
    return input;
  }

  /**
   * Gives up this socket and tries another.
   * @param {string} message
   */
  drop(message) {
    this.#end({ code: "lost", message, retry: true });
  }

  #flush() {
    if (!this.#unsent) return;
    this.#send({ type: "view", ...this.#unsent });
    this.#unsent = undefined;
    this.#sentAt = performance.now();
  }

  /** @param {object} message */
  #send(message) {
    if (this.#socket?.readyState === WebSocket.OPEN) this.#socket.send(JSON.stringify(message));
  }

  /** @param {Welcome | Notice | Refusal} message */
  #read(message) {
    if (message.type === "welcome") this.#events.welcome(message);
    else if (message.type === "notice") this.#events.notice(message.message);
    else if (message.type === "error") this.#end(message);
  }

  /**
   * @param {WebSocket} socket
   * @param {Frame} frame
   */
  async #play(socket, frame) {
    // Only a stream that gets under way proves the trouble over.
    if (!frame.header.key) this.#retryMs = FIRST_RETRY_MS;
    await this.#events.frame(frame);
    if (socket === this.#socket) this.#send({ type: "ack", frame: frame.header.frame });
  }

  #awaitAnswer() {
    clearTimeout(this.#silenceTimer);
    this.#silenceTimer = setTimeout(() => this.drop("The server does not answer"), SILENCE_MS);
  }

  /**
   * Browsers hide why a WebSocket was refused, so a plain request with the same Origin asks again.
   * @param {WebSocket} socket
   */
  async #diagnose(socket) {
    const answer = await fetch("ws", { method: "POST" }).catch(() => undefined);
    const message = answer?.status === 403 && (await answer.text().catch(() => ""));
    if (socket !== this.#socket) return;
    if (message) this.#end({ code: "origin", message: message.trim(), retry: false });
    else if (answer?.status === 405) this.drop("The server answers, but no WebSocket gets through");
    else this.drop("The server cannot be reached");
  }

  /** @param {Refusal} why */
  #end(why) {
    this.#abandon();
    if (why.retry) {
      // The jitter keeps a stopped server's viewers from arriving at the next all at once.
      this.#retryTimer = setTimeout(() => this.open(), this.#retryMs * (0.5 + Math.random()));
      this.#retryMs = Math.min(2 * this.#retryMs, LAST_RETRY_MS);
    }
    this.#events.closed(why);
  }

  #abandon() {
    clearTimeout(this.#retryTimer);
    clearTimeout(this.#silenceTimer);
    if (!this.#socket) return;
    this.#socket.onopen = this.#socket.onmessage = this.#socket.onclose = null;
    this.#socket.close();
    this.#socket = undefined;
  }
}
