// Compares the page's layered picture with the server's own composition.

import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { PNG } from "pngjs";
import { Tab } from "./browser.js";
import { scratchFolder } from "./scene.js";
import { LIGHTWIRE } from "./server.js";

/** A pixel sparkles if it is this many luma codes further from the truth than the server's. */
const SPARKLE = 24;

/** Runs in the page: fixes the size, and keeps the first layered picture. */
function prepare() {
  const send = WebSocket.prototype.send;
  WebSocket.prototype.send = function (text) {
    const message = JSON.parse(text);
    if (message.view) message.view.adapt = false;
    send.call(this, JSON.stringify(message));
  };
  const keep = ({ detail }) => {
    if (detail.base === undefined) return;
    window.firstLayered ??= { header: detail, url: document.getElementById("screen").shadowRoot.getElementById("layered").toDataURL() };
  };
  addEventListener("frame", keep, true);
}

/** Opens the page with its statistics showing. `script` runs before its own. */
export async function openLayered(browser, link, [width, height], script = () => {}) {
  const tab = await Tab.open(browser, "about:blank", { viewport: { width, height } });
  await tab.page.addInitScript(prepare);
  await tab.page.addInitScript(script);
  await tab.page.goto(link);
  await tab.until(() => window.shown.length > 0);
  await tab.page.keyboard.press("i");
  return tab;
}

export const layerStatus = (tab) => tab.page.locator("#devices dd").last().textContent();

/** Waits for this many layered frames, and fails with the page's reason if it gives up. */
export async function untilLayered(tab, count = 1) {
  const isOver = (count) =>
    window.shown.filter(({ base }) => base !== undefined).length >= count ||
    document.getElementById("devices").textContent.includes("off: ");
  await tab.until(isOver, count);
  const status = await layerStatus(tab);
  if (status.startsWith("off: ")) throw new Error(status);
}

function firstLuma(path, pixels) {
  const bytes = readFileSync(path);
  return bytes.subarray(bytes.indexOf("FRAME\n") + 6).subarray(0, pixels);
}

const psnr = (a, b) => 10 * Math.log10((255 ** 2 * a.length) / a.reduce((sum, it, at) => sum + (it - b[at]) ** 2, 0));

/** The first layered frame is a key frame, so `lightwire render` with `args` makes the same one. */
export async function compareWithServer(tab, args) {
  await untilLayered(tab);
  const { header, url } = await tab.page.evaluate(() => window.firstLayered);
  const png = Buffer.from(url.split(",")[1], "base64");
  const { width, height, data } = PNG.sync.read(png);
  const page = Array.from({ length: width * height }, (_, at) =>
    Math.round(16 + (219 / 255) * (0.2126 * data[4 * at] + 0.7152 * data[4 * at + 1] + 0.0722 * data[4 * at + 2])),
  );
  const folder = scratchFolder();
  const [video, ...pictures] = ["layer.h264", "source.y4m", "recon.y4m"].map((name) => join(folder, name));
  const frame = ["--size", `${width}x${height}`, "--frames", "1", "--qp", String(header.qp)];
  const files = ["-o", video, "--source", pictures[0], "--recon", pictures[1]];
  execFileSync(LIGHTWIRE, ["render", ...args, ...frame, ...files], { stdio: "pipe" });
  const [source, server] = pictures.map((path) => firstLuma(path, page.length));
  const sparkles = page.filter((it, at) => Math.abs(it - source[at]) - Math.abs(server[at] - source[at]) > SPARKLE);
  return { page: psnr(page, source), server: psnr(server, source), sparkles: sparkles.length, pixels: page.length, png };
}
