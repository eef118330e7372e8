// The measurements of benches/control.py, as JSON. Arguments: which one, and Sponza's model if wanted.

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Client } from "../../tests/serve/support/client.js";
import { decodeLast, pixelsOf, psnr, renderStill } from "../../tests/serve/support/pictures.js";
import { randomPatches } from "../../tests/serve/support/random-patches.js";
import { Room, changes } from "../../tests/serve/support/room.js";
import { Server } from "../../tests/serve/support/server.js";
import { median, sleep } from "../../tests/serve/support/wait.js";

const SIZE = [640, 360];
const [part, sponza] = process.argv.slice(2);
const building = sponza && {
  model: { file: sponza, rotation: [0, 90, 0] },
  wall: "sp_00_pod",
  lights: [{ name: "sun", type: "directional", direction: [0.2, -1, -0.3], irradiance: 4 }],
  camera: { position: [0, 1.3, 3.4], target: [0, 0.9, 0] },
};
const watch = (server, size = SIZE) => Client.join(server.port, { size, adapt: false });
const gaps = (frames) => frames.slice(1).map(({ at }, index) => at - frames[index].at);

/** Each kind of change against the same scene from a file: as a still, and in a resting viewer's stream. */
async function likeness() {
  const room = new Room(building);
  const server = await Server.startWith([room.write(), "--control"]);
  const client = await watch(server);
  await client.untilSettled();
  const rows = [];
  for (const [kind, patch] of Object.entries({ none: {}, ...changes(room.wall) })) {
    const [before, sent] = [client.frames.length, performance.now()];
    const revision = await server.change(patch);
    const answered = performance.now();
    const first = await client.untilRevision(revision);
    await client.untilFrame("rest", ({ settled, frame }) => settled && frame >= first.frame);
    room.apply(patch);
    const file = renderStill(room.write(), SIZE);
    const [still, streamed] = [(await server.get(`/still.png?size=${SIZE.join("x")}`)).bytes, decodeLast(client.frames)];
    if (process.env.PICTURES) writeFileSync(join(process.env.PICTURES, `${rows.length}.png`), streamed);
    const keyFrames = client.frames.slice(before).filter(({ key }) => key).length;
    const [stillDb, streamDb] = [still, streamed].map((png) => psnr(pixelsOf(png), file));
    rows.push({ kind, stillDb, streamDb, answerMs: answered - sent, frameMs: first.at - answered, keyFrames });
  }
  await server.stop();
  return rows;
}

/** The crate circles and turns, from keys or by 30 patches a second. */
async function motion(isPatched) {
  const [SECONDS, WARM_UP] = [15, 4];
  const at = (time) => ({ position: [0.7 * Math.cos(0.6 * time), 0.1, 0.7 * Math.sin(0.6 * time)], rotation: [0, 30 * time, 0] });
  const room = new Room(building);
  const times = Array.from({ length: 30 * (SECONDS + WARM_UP + 30) }, (_, step) => step / 30);
  if (!isPatched) room.apply({ objects: { crate: { keys: times.map((time) => ({ time, ...at(time) })) } } });
  const server = await Server.startWith([room.write(), ...(isPatched ? ["--control"] : [])]);
  const client = await watch(server);
  const sample = async () => ({ frames: client.frames.length, seconds: processorSeconds(server) });
  const [start, samples] = [performance.now(), []];
  for (const time of times.filter((time) => time <= SECONDS + WARM_UP)) {
    await sleep(start + 1000 * time - performance.now());
    if (isPatched) await server.change({ objects: { crate: at(time) } });
    if (time === WARM_UP || time === WARM_UP + SECONDS) samples.push(await sample());
  }
  await server.stop();
  const frames = client.frames.slice(samples[0].frames, samples[1].frames);
  return {
    ms: median(gaps(frames)),
    processorMs: (1000 * (samples[1].seconds - samples[0].seconds)) / frames.length,
    bytes: frames.reduce((sum, { bytes }) => sum + bytes, 0) / frames.length,
  };
}

function processorSeconds({ child }) {
  const fields = readFileSync(`/proc/${child.pid}/stat`, "utf8").split(") ")[1].split(" ");
  return (Number(fields[11]) + Number(fields[12])) / 100;
}

/** A moving viewer's longest wait for a frame, while something else is asked of the server. */
async function pauses() {
  const room = new Room(building);
  const server = await Server.startWith([room.write(), "--control"]);
  const client = (await watch(server)).keepMoving((step) => ({ ...room.camera, target: [0.3 * Math.sin(step), 0.9, 0], fov_y: 50 }));
  await client.nextFrames(10);
  const kinds = changes(room.wall);
  const requests = {
    nothing: () => client.nextFrames(20),
    "an object's first move": () => server.change(kinds.position),
    "its next": () => server.change(kinds.rotation),
    "a wall's colour": () => server.change(kinds.color),
    "the first metal": () => server.change(kinds["roughness and metallic"]),
    "a still of 1920x1080": () => server.get("/still.png?size=1920x1080"),
  };
  const rows = [];
  for (const [kind, request] of Object.entries(requests)) {
    const before = client.frames.length;
    await request();
    await client.nextFrames(5);
    rows.push({ kind, longestMs: Math.max(...gaps(client.frames.slice(before - 1))), usualMs: median(gaps(await client.nextFrames(9))) });
  }
  await server.stop();
  return rows;
}

async function memory() {
  const room = new Room(building);
  const server = await Server.startWith([room.write(), "--control"]);
  const client = await watch(server, [320, 180]);
  const [next, rows] = [randomPatches(1, room.wall), []];
  for (let count = 1; count <= 10_000; count++) {
    await server.change(next());
    if (count % 2000 !== 0) continue;
    await client.nextFrames(3);
    rows.push({ count, frames: client.frames.length, megabytes: server.megabytes, deviceBytes: await server.metric("device_bytes") });
  }
  await server.stop();
  return rows;
}

async function costs() {
  const turns = [];
  for (const isPatched of [false, true, true, false]) turns.push({ isPatched, ...(await motion(isPatched)) });
  return turns;
}

console.log(JSON.stringify(await { likeness, costs, pauses, memory }[part]()));
