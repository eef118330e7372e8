// What the page keeps in its address, after the #, and in the tab's storage.

/** @import { Camera } from "./protocol.js" */

const fields = () => new URLSearchParams(location.hash.slice(1));

/** A typed token stands in for the link's, and stays out of the address. */
const storageKey = () => `lightwire ${location.pathname} ${fields().get("token") ?? ""}`;

export function recallToken() {
  const inLink = fields().get("token") ?? "";
  try {
    return sessionStorage.getItem(storageKey()) ?? inLink;
  } catch {
    return inLink;
  }
}

/** @param {string} token */
export function rememberToken(token) {
  try {
    sessionStorage.setItem(storageKey(), token);
  } catch {
    // Where storage is forbidden, the token lasts until the page is reloaded.
  }
}

/** @returns {Camera | undefined} It is unchecked. */
export function cameraInAddress() {
  const numbers = fields().get("camera")?.split(",").map(Number);
  if (!numbers) return undefined;
  const [x, y, z, toX, toY, toZ, fov_y] = numbers;
  return { position: [x, y, z], target: [toX, toY, toZ], fov_y };
}

/** @param {Camera | undefined} camera */
export function putCameraInAddress(camera) {
  const kept = location.hash.slice(1).split("&").filter((field) => field && !field.startsWith("camera="));
  if (camera) {
    // The digits go by the distance to the target, since a scene may be tiny or far from zero.
    const distance = Math.hypot(...camera.position.map((at, axis) => at - camera.target[axis]));
    const digits = Math.min(Math.max(4 - Math.floor(Math.log10(distance)), 0), 100);
    const numbers = [...camera.position, ...camera.target].map((at) => Number(at.toFixed(digits)));
    kept.push(`camera=${numbers},${Number(camera.fov_y.toPrecision(5))}`);
  }
  history.replaceState(null, "", location.pathname + location.search + (kept.length ? `#${kept.join("&")}` : ""));
}
