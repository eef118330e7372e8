// The server's own page: one <lightwire-view>, with a toolbar and statistics.

import { LightwireView } from "../lightwire-view.js";
import { cameraInAddress, putCameraInAddress, recallToken, rememberToken } from "./address.js";
import { element } from "./dom.js";
import { Panel } from "./panel.js";
import { copyLink, saveStill, showNote } from "./share.js";
import { Status } from "./status.js";
import { enableFullScreen, enableHiding, enableShortcuts, onButton, onMenu, onSwitch, setSwitch } from "./toolbar.js";

/** @import { ViewOptions } from "../lightwire-view.js" */

/** Browsers limit how often the address may change. */
const ADDRESS_DELAY_MS = 400;

const view = element("screen", LightwireView);
const status = new Status(connect);
const panel = new Panel(view);
let addressTimer = 0;

/** @param {string} [token] */
function connect(token) {
  if (token) rememberToken((view.token = token));
  view.reconnect();
}

function showConnection() {
  const { connection, scene } = view;
  const { state, code, message } = connection;
  if (state === "live") return status.hide();
  if (code === "decoder") return status.show(`${message} Try another, or open stream.mp4 in VLC.`);
  status.show(message || "Connecting…", code === "token" ? "token" : code && state === "closed" ? "retry" : undefined);
  if (!scene) return;
  document.title = `${scene.name} – Lightwire`;
  element("scene", HTMLElement).textContent = scene.name;
  element("tour", HTMLElement).hidden = !scene.hasTour;
  setSwitch("coupled", Boolean(view.options.coupled));
}

function followAddress() {
  clearTimeout(addressTimer);
  view.token = recallToken();
  try {
    view.camera = cameraInAddress();
  } catch (error) {
    showNote(`The link's camera is ignored: ${/** @type {Error} */ (error).message}.`);
  }
}

function goHome() {
  clearTimeout(addressTimer);
  view.resetCamera();
  putCameraInAddress(undefined);
  setSwitch("tour", false);
}

function noteMove() {
  setSwitch("tour", false);
  clearTimeout(addressTimer);
  addressTimer = setTimeout(() => putCameraInAddress(view.camera), ADDRESS_DELAY_MS);
}

onMenu("mode", (mode) => (view.controls = mode === "fly" ? "fly" : "orbit"));
onMenu("show", (show) => view.configure({ show: /** @type {ViewOptions["show"]} */ (show) }));
onButton("home", goHome);
onButton("save", () => saveStill(view));
onButton("link", () => copyLink(view));
onSwitch("tour", (tour) => view.configure({ tour }));
onSwitch("coupled", (coupled) => view.configure({ coupled }));
onSwitch("adapt", (adapt) => view.configure({ adapt }));
onSwitch("stats", (isOpen) => panel.setOpen(isOpen));
enableFullScreen();
enableHiding();
enableShortcuts();

view.addEventListener("connection", showConnection);
view.addEventListener("camera", noteMove);
addEventListener("hashchange", followAddress);

view.setAttribute("layers", new URLSearchParams(location.search).get("layers") ?? "");
followAddress();
showConnection();
