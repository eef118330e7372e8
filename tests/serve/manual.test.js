// Every `sh` block of the manual runs as it is written, one page in one shell.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { promisify } from "node:util";
import { LIGHTWIRE, ROOT } from "./support/server.js";

// The Python tests run this page, because they look at its pictures.
const TESTED_ELSEWHERE = ["catalogue.md"];
// A server takes a free port, the page goes on when it has printed its link, and it ends with the page.
const PRELUDE = `set -euo pipefail
lightwire() {
    [[ $1 == serve ]] || { "$BINARY" "$@"; return; }
    "$BINARY" "$@" --listen "127.0.0.1:$PORT" > link &
    trap "kill $!; wait" EXIT
    until [[ -s link ]]; do kill -0 $!; sleep 0.2; done
}
`;

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await promisify(server.close).call(server);
  return port;
}

const pages = readdirSync(join(ROOT, "docs")).filter((name) => name.endsWith(".md"));
const textOf = (page) => readFileSync(join(ROOT, "docs", page), "utf8");
const blocksOf = (page) => [...textOf(page).matchAll(/^```(.*)\n([^]*?)^```/gm)];

for (const page of pages.filter((name) => !TESTED_ELSEWHERE.includes(name))) {
  const script = blocksOf(page).flatMap(([, kind, text]) => (kind === "sh" ? [text] : [])).join("");
  if (!script) continue;
  test(`the commands of ${page} work`, async (t) => {
    const cwd = mkdtempSync(join(tmpdir(), "lightwire-manual-"));
    t.after(() => rmSync(cwd, { recursive: true }));
    for (const folder of ["examples", "kernels", "wgsl"]) {
      cpSync(join(ROOT, folder), join(cwd, folder), { recursive: true });
    }
    for (const [, kind, text] of blocksOf(page)) {
      const name = kind.match(/title="(.*)"/)?.[1];
      if (!name) continue;
      mkdirSync(dirname(join(cwd, name)), { recursive: true });
      writeFileSync(join(cwd, name), text);
    }
    const port = await freePort();
    const commands = script.replaceAll(":8080", `:${port}`).replace(/ &$/gm, "");
    const PATH = `${join(ROOT, ".tools/venv/bin")}:${process.env.PATH}`;
    const env = { ...process.env, PATH, BINARY: LIGHTWIRE, PORT: port };
    await assert.doesNotReject(promisify(execFile)("bash", ["-c", PRELUDE + commands], { cwd, env }));
  });
}

test("every link within the manual leads to a file, and to a heading in it", () => {
  const slug = (heading) => heading.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-");
  const links = [...pages, "../README.md", "../CONTRIBUTING.md", "../CHANGELOG.md"].flatMap((page) =>
    [...textOf(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].map(([, file, anchor]) => ({
      target: file ? join(dirname(page), file) : page,
      anchor,
    })),
  );
  assert.ok(links.length > 100);
  for (const { target, anchor } of links) {
    assert.ok(existsSync(join(ROOT, "docs", target)), target);
    const headings = anchor ? [...textOf(target).matchAll(/^#+ (.*)/gm)].map((it) => slug(it[1])) : [];
    assert.ok(!anchor || headings.includes(anchor), `${target}#${anchor}`);
  }
});
