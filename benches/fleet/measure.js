// One part of benches/fleet.py, as JSON. Arguments: its name, seconds, a peer, then those of the server.

import { readFileSync } from "node:fs";
import { Client } from "../../tests/serve/support/client.js";
import { Driver, LOSE_IN_SUBMIT, LOSE_IN_WAIT } from "../../tests/serve/support/driver.js";
import { CHEAP_LIGHTING, writeScene } from "../../tests/serve/support/scene.js";
import { LIGHTWIRE, Server } from "../../tests/serve/support/server.js";
import { Spectator } from "../../tests/serve/support/spectator.js";
import { median, sleep } from "../../tests/serve/support/wait.js";
import { latencies, movingViewer } from "../serve/viewer.js";

const [part, seconds, peer, ...serverArgs] = process.argv.slice(2);
const SPAN_MS = 1000 * seconds;
const WINDOWS = [[3840, 2160], [800, 600], [1920, 1080], [1024, 512], [2560, 1080], [1200, 1700]];

const gaps = (frames) => frames.slice(1).map(({ at }, index) => at - frames[index].at);

/** The frames are so small that lavapipe is done before the shim's time is up. Only that counts as busy. */
async function scheduling() {
  const runs = [];
  for (const [build, binary] of [["this build", LIGHTWIRE], ["the peer", peer]].filter((it) => it[1])) {
    const driver = new Driver();
    const server = await Server.startWith([writeScene(), ...CHEAP_LIGHTING, "--fps", "240"], { command: [binary], env: driver.env });
    const clients = await Promise.all([0, 1, 2, 3].map((phase) => movingViewer(server.port, phase, { size: [112, 80] })));
    for (const ms of [8, 16]) {
      driver.set("submission_ns", ms * 1e6);
      await sleep(1000);
      const [start, busyBefore] = [performance.now(), driver.get("busy_ns")];
      await sleep(SPAN_MS);
      const [span, busy] = [performance.now() - start, driver.get("busy_ns") - busyBefore];
      const frames = clients.flatMap(({ frames }) => frames).filter(({ at }) => at > start);
      const delays = clients.flatMap((it) => latencies(it.inputTimes, it.frames)).filter(({ at }) => at > start);
      runs.push({ build, ms, fps: (1000 * frames.length) / span, busy: busy / 1e6 / span, latency_ms: median(delays.map(({ ms }) => ms)) });
    }
    clients.forEach((client) => client.close());
    await server.stop();
  }
  return runs;
}

/** Each count is measured over one loop of a camera path of four seconds. */
async function spectators() {
  const server = await Server.startWith([...serverArgs, "--broadcast", "320x180"]);
  const cpuMs = () => 10 * readFileSync(`/proc/${server.child.pid}/stat`, "utf8").split(" ").slice(13, 15).reduce((sum, it) => sum + Number(it), 0);
  const [audience, runs, frames] = [[await Spectator.join(server.port, { keepsVideo: false })], [], 120];
  await audience[0].untilFrames(frames);
  for (const count of [1, 20, 200]) {
    while (audience.length < count) audience.push(await Spectator.join(server.port, { keepsVideo: false }));
    await audience.at(-1).untilFrames(1);
    await sleep(500);
    const read = async () => [cpuMs(), await server.metric("frame_seconds_count"), Math.min(...audience.map((it) => it.frames.length))];
    const before = await read();
    await audience.at(-1).untilFrames(before[2] + frames);
    const [cpu, rendered, received] = (await read()).map((value, at) => value - before[at]);
    runs.push({ count, cpu_ms: cpu / rendered, rendered_share: rendered / received, megabytes: server.megabytes });
  }
  audience.forEach((it) => it.close());
  await server.stop();
  return runs;
}

async function resizeBeside(mode, view) {
  const server = await Server.startWith(serverArgs);
  const watcher = await movingViewer(server.port, 0, { size: [640, 360], adapt: true });
  const other = mode.includes("moving") ? await movingViewer(server.port, 1, view) : await Client.join(server.port, view);
  await watcher.nextFrames(80);
  const usual_ms = median(gaps(await watcher.nextFrames(60)));
  const [first, start] = [watcher.frames.length - 1, performance.now()];
  for (let turn = 0; performance.now() < start + 4 * SPAN_MS; turn++) {
    other.view({ size: WINDOWS[turn % WINDOWS.length] });
    await sleep([300, 1500, 4000, 900, 2500][turn % 5]);
  }
  await watcher.nextFrames(1);
  const during = gaps(watcher.frames.slice(first));
  const sizes = other.frames.filter(({ at, stream }) => stream && at > start).map(({ stream }) => stream.size);
  [watcher, other].forEach((client) => client.close());
  await server.stop();
  const largest = sizes.sort((a, b) => b[0] * b[1] - a[0] * a[1])[0]?.join("x") ?? "none";
  return { mode, usual_ms, during_ms: median(during), longest_ms: Math.max(...during), streams: sizes.length, largest };
}

async function resizing() {
  return [
    await resizeBeside("with Auto size, at rest", { size: [640, 360], adapt: true }),
    await resizeBeside("with Auto size, moving", { size: [640, 360], adapt: true }),
    await resizeBeside("without Auto size, at rest", { size: [320, 180], adapt: false }),
  ];
}

async function losses() {
  const driver = new Driver();
  const server = await Server.startWith(serverArgs, { env: driver.env });
  const clients = await Promise.all([0, 1].map((phase) => movingViewer(server.port, phase, { size: [320, 180] })));
  const found = { seconds: [], megabytes: [] };
  for (let loss = 0; loss < 20; loss++) {
    const start = performance.now();
    driver.set("lose", loss % 2 ? LOSE_IN_SUBMIT : LOSE_IN_WAIT);
    await Promise.all(clients.map((it) => it.untilFrame("a new stream", ({ at, stream }) => stream && at > start)));
    found.seconds.push((performance.now() - start) / 1000);
    await clients[0].nextFrames(3);
    found.megabytes.push(server.megabytes);
  }
  clients.forEach((client) => client.close());
  await server.stop();
  return found;
}

console.log(JSON.stringify(await { scheduling, spectators, resizing, losses }[part]()));
