// What the page keeps in its address, after the #.

import { LENS_KEYS } from "./camera.js";

/** @import { Camera } from "./protocol.js" */

/** @param {string} name */
export function field(name) {
  return new URLSearchParams(location.hash.slice(1)).get(name) ?? undefined;
}

/** @param {Record<string, string | undefined>} changes A field without a value is left out. */
export function addressWith(changes) {
  const kept = location.hash.slice(1).split("&").filter((pair) => pair && !Object.hasOwn(changes, pair.split("=")[0]));
  const pairs = [...kept, ...Object.entries(changes).flatMap(([name, value]) => (value ? `${name}=${value}` : []))];
  return location.href.split("#")[0] + (pairs.length ? `#${pairs.join("&")}` : "");
}

/** @param {Record<string, string | undefined>} changes */
export function changeAddress(changes) {
  if (addressWith(changes) !== location.href) history.replaceState(null, "", addressWith(changes));
}

/** @returns {Camera | undefined} It is unchecked. */
export function cameraInAddress() {
  const parts = field("camera")?.split(",");
  if (!parts) return undefined;
  const numbers = parts.filter((it) => !it.includes(":")).map(Number);
  const lens = Object.fromEntries(parts.filter((it) => it.includes(":")).map((it) => [it.split(":")[0], Number(it.split(":")[1])]));
  const [x, y, z, toX, toY, toZ, fov_y, upX, upY, upZ] = numbers;
  return { ...lens, position: [x, y, z], target: [toX, toY, toZ], fov_y, ...(numbers.length > 7 && { up: [upX, upY, upZ] }) };
}

/** @param {Camera} camera */
export function cameraField(camera) {
  const { position, target, fov_y, up = [0, 1, 0] } = camera;
  // The digits go by the distance to the target, since a scene may be tiny or far from zero.
  const distance = Math.hypot(...position.map((at, axis) => at - target[axis]));
  const digits = Math.min(Math.max(4 - Math.floor(Math.log10(distance)), 0), 100);
  const places = [...position, ...target].map((at) => Number(at.toFixed(digits)));
  const rest = [fov_y, ...(String(up) === "0,1,0" ? [] : up)].map((it) => Number(it.toPrecision(5)));
  const lens = LENS_KEYS.flatMap((key) => (camera[key] ? `${key}:${Number(camera[key].toPrecision(5))}`.replace("+", "") : []));
  return String([...places, ...rest, ...lens]);
}
