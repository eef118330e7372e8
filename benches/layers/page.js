// Prints how the page's picture compares with the server's composition.
// Arguments: the budget in percent, then the scene and its lighting.

import { writeFileSync } from "node:fs";
import { launchChromium } from "../../tests/serve/support/browser.js";
import { compareWithServer, openLayered } from "../../tests/serve/support/layers.js";
import { Server } from "../../tests/serve/support/server.js";

const [budget, ...scene] = process.argv.slice(2);
const server = await Server.startWith([...scene, "--layered"]);
const browser = await launchChromium({ hasWebGpu: true });
try {
  const tab = await openLayered(browser, `${server.link}?layers=${budget}`, [480, 270]);
  const { png, ...figures } = await compareWithServer(tab, [...scene, "--layered", `${budget}%`]);
  if (process.env.PICTURE) writeFileSync(process.env.PICTURE, png);
  console.log(JSON.stringify(figures));
} finally {
  await Promise.all([browser.close(), server.stop()]);
}
