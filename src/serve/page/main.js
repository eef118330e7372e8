// The server's own page: one <lightwire-view>, with a toolbar and statistics.

import { LightwireView } from "../lightwire-view.js";
import { element } from "./dom.js";
import { Panel } from "./panel.js";
import { Status } from "./status.js";
import { enableShortcuts, onButton, onMenu, onSwitch, setSwitch } from "./toolbar.js";

/** @import { ViewOptions } from "../lightwire-view.js" */

const view = element("screen", LightwireView);
const status = new Status(connect);
const panel = new Panel(view);

/** @param {string} [token] */
function connect(token) {
  if (token) view.token = token;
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

const tokenInLink = () => new URLSearchParams(location.hash.slice(1)).get("token") ?? undefined;

onMenu("mode", (mode) => (view.controls = mode === "fly" ? "fly" : "orbit"));
onMenu("show", (show) => view.configure({ show: /** @type {ViewOptions["show"]} */ (show) }));
onButton("home", () => (view.resetCamera(), setSwitch("tour", false)));
onSwitch("tour", (tour) => view.configure({ tour }));
onSwitch("coupled", (coupled) => view.configure({ coupled }));
onSwitch("adapt", (adapt) => view.configure({ adapt }));
onSwitch("stats", (isOpen) => panel.setOpen(isOpen));
enableShortcuts();

view.addEventListener("connection", showConnection);
view.addEventListener("camera", () => setSwitch("tour", false));
addEventListener("hashchange", () => connect(tokenInLink()));

view.setAttribute("layers", new URLSearchParams(location.search).get("layers") ?? "");
view.token = tokenInLink() ?? "";
showConnection();
