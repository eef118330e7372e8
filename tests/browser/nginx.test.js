// Two servers behind nginx, with the configuration from docs/serving.md.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import { Tab, greatestDifference, launchChromium } from "../serve/support/browser.js";
import { scratchFolder } from "../serve/support/scene.js";
import { ROOT, Server, launch } from "../serve/support/server.js";
import { until } from "../serve/support/wait.js";

const TOKEN = "shared-by-both";

async function freePort() {
  const listener = createServer().listen(0, "127.0.0.1");
  await once(listener, "listening");
  const { port } = listener.address();
  await once(listener.close(), "close");
  return port;
}

/** Only ports and the certificate's folder differ from the documented text. */
async function startNginx(upstreams) {
  const [folder, port] = [scratchFolder(), await freePort()];
  const certificate = "req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -keyout key.pem -out cert.pem";
  execFileSync("openssl", certificate.split(" "), { cwd: folder, stdio: "pipe" });
  const documented = readFileSync(join(ROOT, "docs/serving.md"), "utf8").match(/```nginx\n(.*?)```/s)[1];
  const site = documented
    .replace(":8081", `:${upstreams[0].port}`)
    .replace(":8082", `:${upstreams[1].port}`)
    .replace("listen 443", `listen 127.0.0.1:${port}`)
    .replaceAll("/etc/ssl/lightwire", folder);
  const scratch = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path ${kind};`);
  const main = "daemon off; master_process off; pid nginx.pid; events {}";
  writeFileSync(join(folder, "nginx.conf"), `${main} http { access_log off; ${scratch.join(" ")} ${site} }`);
  const nginx = launch(process.env.NGINX ?? "/usr/sbin/nginx", ["-p", folder, "-c", "nginx.conf", "-e", "stderr"]);
  await until("nginx to listen", async () => {
    assert.equal(nginx.child.exitCode, null, nginx.output.stderr);
    const socket = connect(port, "127.0.0.1");
    return once(socket, "connect").then(() => socket.destroy(), () => false);
  });
  return { ...nginx, port };
}

test("when one server stops, its viewer carries on from the other with the same camera", async (t) => {
  const servers = [];
  t.after(() => Promise.all(servers.map((server) => server.stop())));
  while (servers.length < 2) servers.push(await Server.start("--token", TOKEN, "--max-size", "240x160"));
  const nginx = await startNginx(servers);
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
