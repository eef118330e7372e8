// The messages of docs/protocol.md.

/** @import { Vector } from "./vector.js" */

export const VERSION = 1;
export const MAX_TOKEN_LENGTH = 256;
const SHOWS = ["picture", "thresholds", "cut", "motion", "qp", "reuse"];

/** @typedef {import("../lightwire-view.js").Camera} Camera */

/**
 * What the viewer wants to see. What is absent stays as it was.
 * @typedef {object} View
 * @property {number} [input]
 * @property {Camera} [camera]
 * @property {boolean} [collide]
 * @property {boolean} [tour]
 * @property {[number, number]} [size]
 * @property {boolean} [adapt]
 * @property {import("../lightwire-view.js").ViewOptions["show"]} [show]
 * @property {boolean} [coupled]
 * @property {boolean} [paused]
 * @property {number} [layers]
 * @property {string} [assets]
 */

/**
 * @typedef {object} Welcome
 * @property {"welcome"} type
 * @property {string} scene
 * @property {Camera} camera
 * @property {[Vector, Vector]} bounds
 * @property {[number, number]} max_size
 * @property {boolean} has_tour
 * @property {boolean} coupled
 * @property {string} [layers]
 */

/** @typedef {{type: "notice", message: string}} Notice */
/** @typedef {{type: "layers", assets: string}} NewAssets */
/** @typedef {Omit<import("../lightwire-view.js").PickResult, "x" | "y">} Surface */
/** @typedef {{type: "picked", id: number, error?: string} & Surface} Picked */
/** @typedef {{type?: "error", code: string, message: string, retry: boolean}} Refusal */
/** @typedef {{codec: string, size: [number, number], adapter: string, encoder: string}} StreamInfo */
/** @typedef {{mean_threshold: number, mean_cut: number, link: number, ms?: Record<string, number>}} Stats */

/**
 * @typedef {object} FrameHeader
 * @property {number} frame
 * @property {number} bytes
 * @property {boolean} [key]
 * @property {number} qp
 * @property {number} input
 * @property {number} [revision]
 * @property {boolean} [settled]
 * @property {StreamInfo} [stream]
 * @property {Camera} [camera]
 * @property {number} [seconds]
 * @property {Stats} [stats]
 * @property {number} [base]
 */

/**
 * @typedef {object} Frame
 * @property {FrameHeader} header
 * @property {Uint8Array<ArrayBuffer>} video
 * @property {Uint8Array<ArrayBuffer>} extra What follows the video, for the header to explain.
 */

/**
 * Shows the frames of one connection after another.
 * @typedef {object} Player
 * @property {string} name
 * @property {"h264" | "mp4"} format
 * @property {HTMLElement} element
 * @property {(frame: Frame) => Promise<void>} play Resolves once the player can take more.
 * @property {() => void} close
 */

/**
 * @typedef {object} PlayerEvents
 * @property {(picture: VideoFrame, frame: Frame) => Promise<boolean>} compose Shows a layered frame, if it can.
 * @property {(frame: Frame) => void} shown
 * @property {(reason: string) => void} failed
 */

/**
 * @param {ArrayBuffer} message
 * @returns {Frame}
 */
export function parseFrame(message) {
  const start = 4 + new DataView(message).getUint32(0);
  const bytes = new Uint8Array(message);
  /** @type {FrameHeader} */
  const header = { bytes: bytes.length - start, ...JSON.parse(new TextDecoder().decode(bytes.subarray(4, start))) };
  const end = start + header.bytes;
  return { header, video: bytes.subarray(start, end), extra: bytes.subarray(end) };
}

/**
 * Those of a page's options that are set. The server would end the connection over a wrong one.
 * @param {import("../lightwire-view.js").ViewOptions} options
 * @returns {View}
 */
export function checkedOptions({ tour, adapt, show, coupled }) {
  const given = Object.entries({ tour, adapt, show, coupled }).filter(([, value]) => value !== undefined && value !== null);
  for (const [key, value] of given) {
    /** @type {unknown[]} */
    const choices = key === "show" ? SHOWS : [true, false];
    if (!choices.includes(value)) throw new TypeError(`${key} must be one of ${choices.join(", ")}, not ${JSON.stringify(value)}`);
  }
  return Object.fromEntries(given);
}
