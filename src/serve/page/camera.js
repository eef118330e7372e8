// The moves of an upright camera. Each gives a new camera.

import { add, dot, length, scale, subtract } from "./vector.js";

/** @import { SceneInfo } from "../lightwire-view.js" */
/** @import { Vector } from "./vector.js" */
/** @import { Camera } from "./protocol.js" */

/** Just short of straight up or down, where left and right would swap. */
const STEEPEST = Math.PI / 2 - 0.01;
/** Around a box that is framed. */
const MARGIN = 1.1;

/** The keys that a camera may have beside its place and `fov_y`. */
export const LENS_KEYS = /** @type {const} */ (["height", "near", "aperture", "focus_distance"]);

/** @type {(value: number, least: number, most: number) => number} */
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

/** @type {(yaw: number, pitch: number) => Vector} */
const direction = (yaw, pitch) => [
  Math.sin(yaw) * Math.cos(pitch),
  Math.sin(pitch),
  -Math.cos(yaw) * Math.cos(pitch),
];

/** @param {Camera} camera */
export function bearing({ position, target }) {
  const [x, y, z] = subtract(target, position);
  const level = Math.hypot(x, z);
  const yaw = level > 0 ? Math.atan2(x, -z) : 0;
  return { yaw, pitch: Math.atan2(y, level), distance: Math.hypot(x, y, z) };
}

/**
 * Turns the view right and up by angles in radians, about the target or about the eye.
 * @param {Camera} camera
 * @param {number} right
 * @param {number} up
 * @param {"orbit" | "fly"} mode
 * @returns {Camera}
 */
export function turn(camera, right, up, mode) {
  const { yaw, pitch, distance } = bearing(camera);
  const sight = scale(direction(yaw + right, clamp(pitch + up, -STEEPEST, STEEPEST)), distance);
  const { position, target } = camera;
  const turned = mode === "orbit" ? { ...camera, position: subtract(target, sight) } : { ...camera, target: add(position, sight) };
  delete turned.up;
  return turned;
}

/**
 * Moves eye and target together.
 * @param {Camera} camera
 * @param {Vector} step Right, up and forward, as the camera sees them.
 * @returns {Camera}
 */
export function slide(camera, [right, up, forward]) {
  const { yaw, pitch } = bearing(camera);
  const shift = [
    scale(direction(yaw + Math.PI / 2, 0), right),
    scale(direction(yaw, pitch + Math.PI / 2), up),
    scale(direction(yaw, pitch), forward),
  ].reduce(add);
  return { ...camera, position: add(camera.position, shift), target: add(camera.target, shift) };
}

/**
 * Multiplies the distance to the target, or an orthographic picture's height, within what makes sense for a scene of size `extent`.
 * @param {Camera} camera
 * @param {number} factor
 * @param {number} extent
 * @returns {Camera}
 */
export function dolly(camera, factor, extent) {
  const sight = subtract(camera.target, camera.position);
  const now = camera.height ?? length(sight);
  const next = clamp(now * factor, Math.min(now, extent / 1e3), Math.max(now, extent * 100));
  return camera.height ? { ...camera, height: next } : { ...camera, position: subtract(camera.target, scale(sight, next / now)) };
}

/** @type {(camera: Camera) => number} The height of a perspective picture, one unit ahead. */
const spread = ({ fov_y }) => 2 * Math.tan((fov_y * Math.PI) / 360);

/** @param {Camera} camera */
export function heightAtTarget(camera) {
  return camera.height ?? spread(camera) * bearing(camera).distance;
}

/**
 * Changes the projection, and keeps the size of what lies at the target.
 * @param {Camera} camera
 * @param {boolean} isOrthographic
 * @returns {Camera}
 */
export function projected(camera, isOrthographic) {
  const changed = { ...camera };
  if (isOrthographic) {
    changed.height = heightAtTarget(camera);
    delete changed.aperture;
  } else if (camera.height) {
    const sight = subtract(camera.target, camera.position);
    changed.position = subtract(camera.target, scale(sight, camera.height / spread(camera) / length(sight)));
    delete changed.height;
  }
  return changed;
}

/**
 * Looks at all of a box from outside it, in the camera's own projection.
 * @param {Camera} camera
 * @param {"top" | "front" | "side"} side
 * @param {[Vector, Vector]} bounds
 * @param {number} aspect The picture's width over its height.
 * @returns {Camera}
 */
export function fromSide(camera, side, [least, most], aspect) {
  const [across, upwards, outwards] = { top: [0, 2, 1], front: [0, 1, 2], side: [2, 1, 0] }[side];
  const [size, target] = [subtract(most, least), scale(add(least, most), 0.5)];
  const height = MARGIN * Math.max(size[upwards], size[across] / aspect, 1e-3 * length(size));
  const position = /** @type {Vector} */ (target.map((at, axis) => (axis === outwards ? most[axis] + height / spread(camera) : at)));
  return { position, target, fov_y: camera.fov_y, ...(side === "top" && { up: [0, 0, -1] }), ...(camera.height && { height }) };
}

/**
 * The same view with a target worth orbiting. A model's own camera has only a direction, and its
 * target may lie far short of the model.
 * @param {Camera} camera
 * @param {[Vector, Vector]} bounds
 * @returns {Camera}
 */
export function withPivot(camera, [least, most]) {
  const sight = subtract(camera.target, camera.position);
  const isInside = camera.target.every((at, axis) => at >= least[axis] && at <= most[axis]);
  const centre = scale(add(least, most), 0.5);
  const stretch = dot(subtract(centre, camera.position), sight) / dot(sight, sight);
  if (isInside || stretch <= 1) return camera;
  return { ...camera, target: add(camera.position, scale(sight, stretch)) };
}

/**
 * Whether a camera in one scene means something in the other, as after an edit of the model.
 * @param {SceneInfo} one
 * @param {SceneInfo} other
 */
export function isAlike(one, other) {
  const extent = Math.min(...[one, other].map(({ bounds }) => length(subtract(...bounds))));
  const shift = Math.max(...one.bounds.map((corner, index) => length(subtract(corner, other.bounds[index]))));
  // Many scenes are called scene.toml, so even the same name needs some likeness.
  return shift <= extent * (one.name === other.name ? 2 : 0.1);
}

/**
 * A copy of a page's camera. The server would end the connection over a wrong one.
 * @param {Camera | undefined} camera
 * @returns {Camera}
 */
export function checkedCamera(camera) {
  /** @param {unknown} it */
  const isVector = (it) => Array.isArray(it) && it.length === 3 && it.every((part) => Number.isFinite(part) && Math.abs(part) <= 1e15);
  if (!camera || ![camera.position, camera.target, camera.up ?? [0, 1, 0]].every(isVector)) {
    throw new TypeError("a camera's position, target and up must each be an array of three finite numbers");
  }
  const { position, target, up, fov_y } = structuredClone(camera);
  if (!(Number.isFinite(fov_y) && fov_y >= 0.001 && fov_y <= 179)) throw new TypeError("a camera's fov_y must be from 0.001 to 179 degrees");
  const sight = subtract(target, position);
  if (dot(sight, sight) === 0) throw new TypeError("a camera's position and target must differ");
  const lens = LENS_KEYS.flatMap((key) => (camera[key] === undefined ? [] : [/** @type {const} */ ([key, camera[key]])]));
  for (const [key, value] of lens) {
    const least = key === "height" || key === "focus_distance" ? 1e-15 : 0;
    if (!(Number.isFinite(value) && value >= least && value <= 1e15)) throw new TypeError(`a camera's ${key} must be from ${least} to 1e15`);
  }
  if (camera.height && camera.aperture) throw new TypeError("an orthographic camera has no aperture");
  return { position, target, fov_y, ...(up && { up }), ...Object.fromEntries(lens) };
}
