// Mouse, touch and keyboard, turned into moves of the camera.

import { dolly, heightAtTarget, slide, turn } from "./camera.js";
import { add, scale } from "./vector.js";

/** @import { Vector } from "./vector.js" */
/** @import { Camera } from "./protocol.js" */

/**
 * By position, so that they lie the same on any keyboard layout.
 * @type {Record<string, Vector | undefined>}
 */
const WALK_KEYS = {
  KeyA: [-1, 0, 0],
  KeyD: [1, 0, 0],
  KeyQ: [0, -1, 0],
  KeyE: [0, 1, 0],
  KeyS: [0, 0, -1],
  KeyW: [0, 0, 1],
};
/**
 * Right, up and closer, by what is written on the key.
 * @type {Record<string, Vector | undefined>}
 */
const LOOK_KEYS = {
  ArrowLeft: [-1, 0, 0],
  ArrowRight: [1, 0, 0],
  ArrowDown: [0, -1, 0],
  ArrowUp: [0, 1, 0],
  "-": [0, 0, -1],
  "+": [0, 0, 1],
  // An American keyboard has these on the same keys.
  _: [0, 0, -1],
  "=": [0, 0, 1],
};
/** @type {Vector} */
const STILL = [0, 0, 0];
/** Shares of the scene's size per second. */
const WALK_SPEED = 0.12;
const HURRY = 4;
const RADIANS_PER_SECOND = 1.2;
const ZOOM_PER_PIXEL = 0.0015;
const PIXELS_PER_LINE = 30;
/** A press that moves less is a click. A finger or a pen slips further than a mouse. */
const [CLICK_PIXELS, TAP_PIXELS] = [8, 15];

/**
 * Whether a key is meant for a form or for the browser.
 * @param {KeyboardEvent} event
 */
export function isForOthers(event) {
  // Not the event's target, since a menu may just have handed the key on.
  const isInForm = document.activeElement?.closest("input, select, textarea, dialog");
  return Boolean(isInForm) || event.ctrlKey || event.metaKey || event.altKey;
}

/**
 * @typedef {object} ControlTarget
 * @property {() => number} extent The scene's size, which sets the pace.
 * @property {(change: (camera: Camera) => Camera) => void} move
 * @property {() => void} release A pointer has let go.
 * @property {(x: number, y: number) => void} click From 0 to 1, from the top left.
 */

export class Controls {
  /** @type {Map<number, {x: number, y: number}>} */
  #pointers = new Map();
  /** @type {Map<string, Record<"walk" | "look", Vector>>} By position, since Shift may change a key while it is down. */
  #held = new Map();
  #isHurrying = false;
  /** When the held keys last moved the camera. */
  #walkedAt = 0;
  #animation = 0;
  /** Whether the press may yet be a click. */
  #isClick = false;
  #surface;
  #target;

  /**
   * @param {HTMLElement & {controls: "orbit" | "fly" | "none"}} surface
   * @param {AbortSignal} signal Ends the listening.
   * @param {ControlTarget} target
   */
  constructor(surface, signal, target) {
    this.#surface = surface;
    this.#target = target;
    const options = { signal, passive: false };
    surface.addEventListener("pointerdown", (event) => this.#grab(event), options);
    surface.addEventListener("pointermove", (event) => this.#drag(event), options);
    surface.addEventListener("pointerup", (event) => this.#release(event), options);
    surface.addEventListener("pointercancel", (event) => this.#pointers.delete(event.pointerId), options);
    surface.addEventListener("contextmenu", (event) => this.#isOn && event.preventDefault(), options);
    surface.addEventListener("wheel", (event) => this.#isOn && this.#scroll(event), options);
    addEventListener("keydown", (event) => this.#press(event), options);
    addEventListener("keyup", (event) => this.#lift(event), options);
    addEventListener("blur", () => this.#held.clear(), options);
    signal.addEventListener("abort", () => this.#held.clear());
  }

  get isHeld() {
    return this.#pointers.size > 0;
  }

  get #isOn() {
    return this.#surface.controls !== "none";
  }

  get #mode() {
    return this.#surface.controls === "fly" ? "fly" : "orbit";
  }

  /** @param {(camera: Camera) => Camera} change */
  #move(change) {
    if (this.#isOn) this.#target.move(change);
  }

  /** @param {PointerEvent} event */
  #grab(event) {
    this.#surface.setPointerCapture(event.pointerId);
    this.#pointers.set(event.pointerId, { x: event.clientX, y: event.clientY });
    this.#isClick = this.#pointers.size === 1 && event.button === 0;
  }

  /** @param {PointerEvent} event */
  #release(event) {
    const from = this.#pointers.get(event.pointerId);
    if (!from) return;
    this.#pointers.delete(event.pointerId);
    if (!this.#isClick) return this.#target.release();
    // Where it came down is what was aimed at.
    const [x, y] = [event.offsetX + from.x - event.clientX, event.offsetY + from.y - event.clientY];
    this.#target.click(x / this.#surface.clientWidth, y / this.#surface.clientHeight);
  }

  /** @param {PointerEvent} event */
  #drag(event) {
    const from = this.#pointers.get(event.pointerId);
    if (!from) return;
    const to = { x: event.clientX, y: event.clientY };
    this.#isClick &&= Math.hypot(to.x - from.x, to.y - from.y) < (event.pointerType === "mouse" ? CLICK_PIXELS : TAP_PIXELS);
    if (this.#isClick) return;
    this.#pointers.set(event.pointerId, to);
    const height = this.#surface.clientHeight;
    const [right, up] = [(to.x - from.x) / height, (from.y - to.y) / height];
    const other = [...this.#pointers.values()].find((pointer) => pointer !== to);
    if (other) {
      /** @param {{x: number, y: number}} finger */
      const spread = (finger) => Math.max(1, Math.hypot(finger.x - other.x, finger.y - other.y));
      this.#pan(right / 2, up / 2);
      this.#approach(Math.log(spread(to) / spread(from)));
    } else if (event.shiftKey || event.buttons > 1) {
      this.#pan(right, up);
    } else {
      const sweep = this.#mode === "orbit" ? Math.PI : Math.PI / 2;
      this.#move((camera) => turn(camera, sweep * right, sweep * up, this.#mode));
    }
  }

  /**
   * What lies at the target follows the pointer, which has moved by shares of the window's height.
   * @param {number} right
   * @param {number} up
   */
  #pan(right, up) {
    this.#move((camera) => {
      const height = heightAtTarget(camera);
      return slide(camera, [-right * height, -up * height, 0]);
    });
  }

  /** @param {number} amount The logarithm of the magnification. */
  #approach(amount) {
    this.#move((camera) =>
      this.#mode === "orbit" || camera.height
        ? dolly(camera, Math.exp(-amount), this.#target.extent())
        : slide(camera, [0, 0, amount * WALK_SPEED * this.#target.extent()]),
    );
  }

  /** @param {WheelEvent} event */
  #scroll(event) {
    event.preventDefault();
    const unit = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : PIXELS_PER_LINE;
    this.#approach(-event.deltaY * unit * ZOOM_PER_PIXEL);
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    this.#isHurrying = event.shiftKey;
    const hasKeys = this.#isOn && this.#surface.matches(":focus, [page-keys]");
    const [walk, look] = [WALK_KEYS[event.code], LOOK_KEYS[event.key]];
    if (!hasKeys || isForOthers(event) || !(walk ?? look)) return;
    event.preventDefault();
    if (this.#held.size === 0) this.#walkedAt = performance.now();
    this.#held.set(event.code, { walk: walk ?? STILL, look: look ?? STILL });
    this.#walk();
  }

  /** @param {KeyboardEvent} event */
  #lift(event) {
    this.#walk();
    this.#isHurrying = event.shiftKey;
    this.#held.delete(event.code);
  }

  /** Applies the held keys for the time since the last call, and keeps doing so. */
  #walk() {
    cancelAnimationFrame(this.#animation);
    if (this.#held.size === 0) return;
    this.#animation = requestAnimationFrame(() => this.#walk());
    const now = performance.now();
    const seconds = Math.min((now - this.#walkedAt) / 1000, 0.25) * (this.#isHurrying ? HURRY : 1);
    this.#walkedAt = now;
    /** @param {"walk" | "look"} kind */
    const sum = (kind) => [...this.#held.values()].map((key) => key[kind]).reduce(add);
    const step = scale(sum("walk"), seconds * WALK_SPEED * this.#target.extent());
    const [right, up, closer] = scale(sum("look"), seconds * RADIANS_PER_SECOND);
    this.#move((camera) => slide(turn(camera, right, up, this.#mode), step));
    if (closer) this.#approach(closer);
  }
}
