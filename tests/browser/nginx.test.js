// Two servers behind nginx, with the configuration from docs/deployment.md.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { test } from "node:test";
import { Tab, greatestDifference, launchChromium } from "../serve/support/browser.js";
import { documented, startNginx } from "../serve/support/nginx.js";
import { scratchFolder } from "../serve/support/scene.js";
import { Server } from "../serve/support/server.js";

const TOKEN = "shared-by-both";

/** Only ports and the certificate's folder differ from the documented text. */
function startBalancer(upstreams) {
  const folder = scratchFolder();
  const certificate = "req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -keyout key.pem -out cert.pem";
  execFileSync("openssl", certificate.split(" "), { cwd: folder, stdio: "pipe" });
  const site = documented("deployment.md", "upstream lightwire")
    .replace(":8081", `:${upstreams[0].port}`)
    .replace(":8082", `:${upstreams[1].port}`)
    .replaceAll("/etc/ssl/lightwire", folder);
  return startNginx(site);
}

test("when one server stops, its viewer carries on from the other with the same camera", async (t) => {
  const servers = [];
  t.after(() => Promise.all(servers.map((server) => server.stop())));
  while (servers.length < 2) servers.push(await Server.start("--token", TOKEN, "--max-size", "240x160"));
  const nginx = await startBalancer(servers);
  t.after(() => nginx.stop());
  const browser = await launchChromium();
  t.after(() => browser.close());

  const tab = await Tab.open(browser, `https://127.0.0.1:${nginx.port}/#token=${TOKEN}`, { ignoreHTTPSErrors: true });
  await tab.untilSettled();
  const atHome = await tab.colours();
  await tab.drag([160, 0], { button: "right" });
  await tab.untilSettled();
  const [camera, colours] = [await tab.camera(), await tab.colours()];
  assert.ok(greatestDifference(colours, atHome) > 50);

  const hasViewer = (server) => server.log.some(({ message }) => message === "viewer joined");
  const [first, second] = hasViewer(servers[0]) ? servers : [servers[1], servers[0]];
  assert.ok(!hasViewer(second));
  assert.equal(await first.stop(), 0);
  await tab.until(() => window.shown.filter(({ frame }) => frame === 0).length === 2);
  await tab.untilSettled();
  assert.ok(hasViewer(second));
  assert.deepEqual(await tab.camera(), camera);
  assert.ok(greatestDifference(await tab.colours(), colours) <= 6);
});
