// What a well-behaved client gets.

import assert from "node:assert/strict";
import { execFile, execFileSync } from "node:child_process";
import { after, before, test } from "node:test";
import { promisify } from "node:util";
import { Client } from "./support/client.js";
import { facingWall } from "./support/scene.js";
import { Server } from "./support/server.js";
import { Throttle } from "./support/throttle.js";
import { median, sleep, until } from "./support/wait.js";

let server;
before(async () => (server = await Server.start("--max-size", "960x540")));
after(() => server.stop());

async function join(t, view, port = server.port) {
  const client = await Client.join(port, view);
  t.after(() => client.close());
  return client;
}

const TO_PIXELS = ["-f", "rawvideo", "-pix_fmt", "rgb24", "-"];

function lastPicture({ frames }) {
  const input = Buffer.concat(frames.map(({ video }) => video));
  const args = ["-v", "error", "-xerror", "-f", "h264", "-i", "-", ...TO_PIXELS];
  const pixels = execFileSync("ffmpeg", args, { input, maxBuffer: 1e9 });
  assert.equal(pixels.length, frames.length * 128 * 96 * 3);
  return pixels.subarray(-128 * 96 * 3);
}

test("a still view converges, costs no more frames, and wakes on input", async (t) => {
  const client = await join(t);
  const last = await client.untilSettled();
  assert.equal(client.messages[0].scene, "patches.toml");
  assert.deepEqual(client.frames[0].stream.size, [128, 96]);
  const rendered = await server.metric("frame_seconds_count");
  await sleep(500);
  assert.equal(await server.metric("frame_seconds_count"), rendered);
  assert.equal(client.frames.at(-1), last);

  const before = lastPicture(client);
  client.view({ camera: facingWall(0) });
  await client.untilSettled();
  assert.notDeepEqual(lastPicture(client), before);
});

test("each viewer has its own camera and switches", async (t) => {
  const views = [{}, {}, { camera: facingWall(0) }, { show: "thresholds" }, { show: "motion" }];
  const clients = await Promise.all(views.map((view) => join(t, view)));
  await Promise.all(clients.map((client) => client.untilSettled()));
  const pictures = clients.map((client) => lastPicture(client).toString("base64"));
  assert.equal(new Set(pictures.slice(1)).size, 4);
  const [first, second] = clients.map(lastPicture);
  assert.ok(median(first.map((value, at) => Math.abs(value - second[at]))) <= 2);
});

test("without the coupling, the threshold is a fixed 2%", async (t) => {
  const client = await join(t);
  const coupled = (await client.untilSettled()).stats.mean_threshold;
  client.view({ coupled: false });
  const uncoupled = (await client.untilSettled()).stats.mean_threshold;
  assert.ok(Math.abs(uncoupled - 0.02) < 0.002 && Math.abs(coupled - 0.02) > 0.002, `${uncoupled}, ${coupled}`);
});

test("a client that falls behind gets only its latest input", async (t) => {
  const client = await join(t);
  client.acknowledges = false;
  await client.nextFrames(1);
  await sleep(1000);
  for (let step = 0; step < 100; step++) client.view({ camera: facingWall(step) });
  client.acknowledges = true;
  client.send({ type: "ack", frame: client.frames.length - 1 });
  await client.untilSettled();
  assert.deepEqual([...new Set(client.frames.map(({ input }) => input))], [0, 100]);
});

test("sizes are made even and fitted to the limit", async (t) => {
  for (const [size, fitted] of [[[101, 75], [100, 74]], [[1, 1], [16, 16]], [[3840, 2160], [960, 540]]]) {
    const client = await join(t, { size, adapt: false });
    assert.deepEqual((await client.nextFrames(1))[0].stream.size, fitted);
    client.close();
  }
});

test("a paused viewer gets nothing until it resumes", async (t) => {
  const client = await join(t, { paused: true, tour: true });
  await sleep(300);
  client.view({ paused: false });
  const frames = await client.nextFrames(3);
  assert.deepEqual(client.frames.filter(({ input }) => input === 0), []);
  assert.notDeepEqual(frames[0].camera, frames[2].camera);
});

test("a narrow link raises the QP and the thresholds, and a wide one restores them", async (t) => {
  const link = await Throttle.start(server.port);
  t.after(() => link.stop());
  const client = (await join(t, { size: [192, 128] }, link.port)).keepMoving(facingWall);
  const untilTypical = (what, test) =>
    until(what, async () => {
      const frames = await client.nextFrames(12);
      return test(median(frames.map(({ qp }) => qp))) && frames;
    });
  const threshold = (frames) => median(frames.flatMap(({ stats }) => stats?.mean_threshold ?? []));
  await client.nextFrames(10);
  const wide = await untilTypical("the server's QP", (qp) => qp <= 26);
  const bytes = wide.slice(1).reduce((sum, frame) => sum + frame.wireBytes, 0);
  link.bytesPerSecond = (1000 * bytes) / (wide.at(-1).at - wide[0].at) / 4;
  await untilTypical("a higher QP", (qp) => qp >= 32);
  const narrow = await client.nextFrames(24);
  assert.ok(threshold(narrow) > 1.2 * threshold(wide), `${threshold(narrow)}, ${threshold(wide)}`);
  link.bytesPerSecond = Infinity;
  await untilTypical("the server's QP again", (qp) => qp <= 26);
});

test("a longer round trip leaves the QP alone", async (t) => {
  const link = Object.assign(await Throttle.start(server.port), { delayMs: 20 });
  t.after(() => link.stop());
  const client = (await join(t, { size: [192, 128] }, link.port)).keepMoving(facingWall);
  await client.nextFrames(20);
  link.delayMs = 150;
  await client.nextFrames(30);
  const qps = (await client.nextFrames(30)).map(({ qp }) => qp);
  assert.ok(median(qps) <= 26, `${qps}`);
});

test("a view at rest is refined in full, even on a narrow link", async (t) => {
  const link = Object.assign(await Throttle.start(server.port), { bytesPerSecond: 8000 });
  t.after(() => link.stop());
  const client = (await join(t, {}, link.port)).keepMoving(facingWall);
  await client.untilFrame("a coarse frame", ({ qp }) => qp >= 36);
  client.onFrame = () => {};
  assert.equal((await client.untilSettled()).qp, 20);
});

test("ffmpeg plays the camera path from /stream.mp4", async () => {
  const args = ["-v", "error", "-xerror", "-i", `${server.link}stream.mp4?size=64x48`, "-frames:v", "20"];
  const { stdout } = await promisify(execFile)("ffmpeg", [...args, ...TO_PIXELS], { encoding: "buffer" });
  assert.equal(stdout.length, 20 * 64 * 48 * 3);
  // The camera slides right, so the red patch leaves the middle of the picture.
  const red = (frame) => stdout[3 * (frame * 64 * 48 + 10 * 64 + 28)];
  assert.ok(red(0) > 180 && red(19) < 120, `${red(0)}, ${red(19)}`);
  await server.untilViewers(0);
});
