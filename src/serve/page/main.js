// The server's own page: one <lightwire-view>, with a toolbar and statistics.

import { LightwireView } from "../lightwire-view.js";
import { cameraField, cameraInAddress, changeAddress, field } from "./address.js";
import { fromSide, projected, withPivot } from "./camera.js";
import { element } from "./dom.js";
import { Panel } from "./panel.js";
import { copyLink, saveStill, showNote } from "./share.js";
import { Status } from "./status.js";
import { enableFullScreen, enableHiding, enableShortcuts, onButton, onMenu, onSwitch, setSwitch } from "./toolbar.js";

/** @import { ViewOptions } from "../lightwire-view.js" */

/** Browsers limit how often the address may change. */
const ADDRESS_DELAY_MS = 400;

const view = element("screen", LightwireView);
const panel = new Panel(view);
let addressTimer = 0;

/** The view alone knows where the camera is. The address and the Tour switch only ever show that. */
function showPlace() {
  clearTimeout(addressTimer);
  const { camera, scene, options: { tour } } = view;
  const [place, home] = [camera, scene && withPivot(scene.camera, scene.bounds)].map((it) => it && cameraField(it));
  setSwitch("tour", Boolean(tour));
  setSwitch("parallel", Boolean(camera?.height));
  changeAddress({ camera: tour || place === home ? undefined : place, tour: tour ? "on" : undefined });
}

function showScene() {
  const { connection, scene, options } = view;
  if (connection.state !== "connected" || !scene) return;
  element("scene", HTMLElement).textContent = scene.name;
  element("tour", HTMLElement).hidden = !scene.hasTour;
  setSwitch("coupled", Boolean(options.coupled));
  if (options.tour && !scene.hasTour) view.resetCamera();
  showPlace();
}

function followAddress() {
  const camera = cameraInAddress();
  try {
    if (camera) view.camera = camera;
    else view.resetCamera();
  } catch (error) {
    showNote(`The link's camera is ignored: ${/** @type {Error} */ (error).message}.`);
  }
  if (field("tour") === "on") view.configure({ tour: true });
  showPlace();
}

/** @param {boolean} tour */
function setTour(tour) {
  view.configure({ tour });
  showPlace();
}

/** @param {string} show */
function showMap(show) {
  document.body.classList.toggle("mapped", show !== "picture");
  view.configure({ show: /** @type {ViewOptions["show"]} */ (show) });
}

function goHome() {
  view.resetCamera();
  showPlace();
}

/** @param {"top" | "front" | "side"} side */
function lookFrom(side) {
  if (view.camera && view.scene) view.camera = fromSide(view.camera, side, view.scene.bounds, view.clientWidth / view.clientHeight);
  showPlace();
}

/** @param {boolean} isOrthographic */
function setProjection(isOrthographic) {
  if (view.camera) view.camera = projected(view.camera, isOrthographic);
  showPlace();
}

function noteMove() {
  setSwitch("tour", false);
  clearTimeout(addressTimer);
  addressTimer = setTimeout(showPlace, ADDRESS_DELAY_MS);
}

onMenu("mode", (mode) => (view.controls = mode === "fly" ? "fly" : "orbit"));
onMenu("show", showMap);
onButton("home", goHome);
for (const side of /** @type {const} */ (["top", "front", "side"])) onButton(side, () => lookFrom(side));
onSwitch("parallel", setProjection);
onButton("save", () => saveStill(view));
onButton("link", () => copyLink(view, () => setTour(false)));
onSwitch("tour", setTour);
onSwitch("coupled", (coupled) => view.configure({ coupled }));
onSwitch("adapt", (adapt) => view.configure({ adapt }));
onSwitch("stats", (isOpen) => panel.setOpen(isOpen));
enableFullScreen();
enableHiding();
enableShortcuts();

view.addEventListener("connection", showScene);
view.addEventListener("camera", noteMove);
addEventListener("hashchange", followAddress);

view.setAttribute("layers", new URLSearchParams(location.search).get("layers") ?? "");
followAddress();
new Status(view);
