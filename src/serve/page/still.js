// Asks the server for a finished still of a view.

import { LENS_KEYS } from "./camera.js";

/** @import { Camera } from "./protocol.js" */

const MAX_SIDE = 4096;

/**
 * @param {import("./connection.js").Server} server
 * @param {{camera: Camera, seconds: number, size: [number, number], maxSize: [number, number]}} view
 *   The size shrinks to the pixels of `maxSize`.
 */
export async function fetchStill({ base, token }, { camera, seconds, size, maxSize }) {
  const scale = Math.min(1, MAX_SIDE / Math.max(...size), Math.sqrt((maxSize[0] * maxSize[1]) / (size[0] * size[1])));
  const query = new URLSearchParams({
    size: size.map((side) => Math.max(1, Math.floor(side * scale))).join("x"),
    position: String(camera.position),
    target: String(camera.target),
    up: String(camera.up ?? [0, 1, 0]),
    fov_y: String(camera.fov_y),
    time: String(seconds),
  });
  for (const key of LENS_KEYS) if (camera[key] !== undefined) query.set(key, String(camera[key]));
  const answer = await fetch(`${base}still.png?${query}`, { headers: token ? { authorization: `Bearer ${token}` } : {} });
  if (!answer.ok) throw new Error((await answer.text()).trim());
  return answer.blob();
}
