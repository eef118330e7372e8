// nginx, with a site from the docs.

import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { scratchFolder } from "./scene.js";
import { ROOT, launch } from "./server.js";
import { until } from "./wait.js";

/** The block of code in a page of the docs that has these words. */
export function documented(page, words) {
  const blocks = readFileSync(join(ROOT, "docs", page), "utf8").matchAll(/```\w*\n(.*?)```/gs);
  return [...blocks].find(([, code]) => code.includes(words))[1];
}

async function freePort() {
  const listener = createServer().listen(0, "127.0.0.1");
  await once(listener, "listening");
  const { port } = listener.address();
  await once(listener.close(), "close");
  return port;
}

/** It listens on loopback, whatever the site says. */
export async function startNginx(site) {
  const [folder, port] = [scratchFolder(), await freePort()];
  const scratch = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path ${kind};`);
  const main = "daemon off; master_process off; pid nginx.pid; events {}";
  const local = site.replace(/listen \d+/, `listen 127.0.0.1:${port}`);
  writeFileSync(join(folder, "nginx.conf"), `${main} http { access_log off; ${scratch.join(" ")} ${local} }`);
  const nginx = launch(process.env.NGINX ?? "/usr/sbin/nginx", ["-p", folder, "-c", "nginx.conf", "-e", "stderr"]);
  await until("nginx to listen", async () => {
    assert.equal(nginx.child.exitCode, null, nginx.output.stderr);
    const socket = connect(port, "127.0.0.1");
    return once(socket, "connect").then(() => socket.destroy(), () => false);
  });
  return { ...nginx, port };
}
