// Wires the page together.

import { withPivot } from "./camera.js";
import { correctColours } from "./colour.js";
import { Connection } from "./connection.js";
import { Controls } from "./controls.js";
import { element } from "./dom.js";
import { LayeredClient } from "./layers/client.js";
import { MediaSourcePlayer } from "./media-source-player.js";
import { Panel } from "./panel.js";
import { Status } from "./status.js";
import { enableShortcuts, onButton, onMenu, onSwitch, setSwitch } from "./toolbar.js";
import { length, subtract } from "./vector.js";
import { WebCodecsPlayer } from "./webcodecs-player.js";

/** @import { Camera, Frame, PlayerEvents, Refusal, View, Welcome } from "./protocol.js" */

/** Each new size costs a key frame, so a window is left to come to rest. */
const RESIZE_DELAY_MS = 150;
const MAX_SIDE = 16_384;

const screen = element("screen", HTMLElement);
const status = new Status(connect);
const layers = new LayeredClient((budget) => connection.update({ layers: budget }));
const player = await choosePlayer({
  compose: (picture, frame) => layers.compose(picture, frame),
  shown,
  failed: (reason) => connection.drop(`This browser could not decode the video (${reason})`),
});
const panel = new Panel(player.name, layers);
const controls = new Controls(screen, moveCamera);
const connection = new Connection(player.format, {
  welcome,
  frame: (frame) => player.play(frame),
  notice: (message) => interrupt(message),
  closed,
});
/** @type {Welcome | undefined} */
let scene;
/**
 * The camera that the next move starts from.
 * @type {Camera | undefined}
 */
let camera;
/** While the status shows, only the start of a new stream means that the trouble is over. */
let isInterrupted = true;

/** @param {PlayerEvents} events */
async function choosePlayer(events) {
  if (await WebCodecsPlayer.isSupported()) return new WebCodecsPlayer(events);
  if (await MediaSourcePlayer.isSupported()) return new MediaSourcePlayer(events);
  status.show("This browser cannot decode H.264. Try another, or open stream.mp4 in VLC.");
  throw new Error("no H.264 decoder");
}

/**
 * @param {string} reason
 * @param {"token" | "retry"} [remedy]
 */
function interrupt(reason, remedy) {
  isInterrupted = true;
  status.show(reason, remedy);
}

/** @param {string} [token] */
function connect(token) {
  if (token) connection.token = token;
  interrupt("Connecting…");
  connection.open();
}

/** @param {Welcome} message */
function welcome(message) {
  // A camera means nothing in another scene.
  const isOtherScene = scene && String(scene.bounds) !== String(message.bounds);
  scene = message;
  camera ??= withPivot(scene.camera, scene.bounds);
  if (isOtherScene) goHome();
  controls.extent = length(subtract(...scene.bounds)) || 1;
  document.title = `${scene.scene} – Lightwire`;
  element("scene", HTMLElement).textContent = scene.scene;
  element("tour", HTMLElement).hidden = !scene.has_tour;
  setSwitch("coupled", connection.view.coupled ?? scene.coupled);
  if (player.format === "h264") layers.offer(scene.layers, connection.token);
  interrupt("Rendering the first frame…");
}

/** @param {Refusal} why */
function closed({ code, message, retry }) {
  if (retry) interrupt(`${message}. Trying again…`);
  else interrupt(`${message}.`, code === "token" ? "token" : "retry");
}

/** @param {Frame} frame */
function shown({ header }) {
  if (header.stream) isInterrupted = false;
  if (!isInterrupted) status.hide();
  if (header.camera && connection.view.tour && scene) camera = withPivot(header.camera, scene.bounds);
  layers.element.hidden = header.base === undefined;
  player.element.hidden = !layers.element.hidden;
  panel.noteShown(header);
  screen.dispatchEvent(new CustomEvent("frame", { detail: header }));
}

/** @param {View} change */
function update(change) {
  panel.noteInput(connection.update(change));
}

/** @param {(camera: Camera) => Camera} change */
function moveCamera(change) {
  if (!camera) return;
  camera = change(camera);
  setSwitch("tour", false);
  update({ camera, tour: false });
}

function goHome() {
  moveCamera((now) => (scene ? withPivot(scene.camera, scene.bounds) : now));
}

/** @returns {[number, number]} */
function windowSize() {
  /** @param {number} side */
  const pixels = (side) => Math.min(Math.max(Math.round(side * devicePixelRatio), 1), MAX_SIDE);
  return [pixels(screen.clientWidth), pixels(screen.clientHeight)];
}

const tokenInLink = () => new URLSearchParams(location.hash.slice(1)).get("token") ?? undefined;

onMenu("mode", (mode) => (controls.mode = mode === "fly" ? "fly" : "orbit"));
onMenu("show", (show) => update({ show }));
onButton("home", goHome);
onSwitch("tour", (tour) => update({ tour, camera }));
onSwitch("coupled", (coupled) => update({ coupled }));
onSwitch("adapt", (adapt) => update({ adapt }));
onSwitch("stats", (isOpen) => panel.setOpen(isOpen));
enableShortcuts();

let resizeTimer = 0;
addEventListener("resize", () => {
  clearTimeout(resizeTimer);
  resizeTimer = setTimeout(() => update({ size: windowSize() }), RESIZE_DELAY_MS);
});
document.addEventListener("visibilitychange", () => connection.update({ paused: document.hidden }));
addEventListener("hashchange", () => connect(tokenInLink()));

correctColours(player.element);
screen.append(player.element, layers.element);
connection.update({ size: windowSize(), paused: document.hidden });
connect(tokenInLink());
