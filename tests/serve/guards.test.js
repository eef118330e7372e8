// Refusals, limits, and clients that misbehave.

import assert from "node:assert/strict";
import { after, afterEach, before, test } from "node:test";
import { Client } from "./support/client.js";
import { facingWall } from "./support/scene.js";
import { Server } from "./support/server.js";
import { sleep, until } from "./support/wait.js";

let server;
let token;
/** A viewer that is there all along, and that nothing may disturb. */
let bystander;
const join = (view) => Client.join(server.port, view, { token });

before(async () => {
  server = await Server.start("--max-viewers", "3", "--allow-host", "render.test", "--max-size", "256x256");
  token = server.link.split("#token=")[1];
  bystander = await join();
  await bystander.untilSettled();
});
afterEach(async () => {
  await server.untilViewers(1);
  await assertUndisturbed();
});
after(() => server.stop());

async function assertUndisturbed() {
  bystander.view({ camera: facingWall(bystander.input) });
  await bystander.untilSettled();
  assert.equal(bystander.frames.filter(({ key }) => key).length, 1);
}

test("a server behind a proxy generates a token, and asks for it", async () => {
  assert.match(token, /^[\w-]{24}$/);
  for (const wrong of [undefined, "", token.slice(1), `${token}x`]) {
    const client = await Client.join(server.port, {}, { token: wrong });
    assert.match((await client.refusal()).message, /token.*missing or wrong/);
    assert.deepEqual([client.messages.length, client.frames.length, client.closeCode], [1, 0, 1008]);
  }
  for (const path of ["/metrics", "/stream.mp4", "/stream.mp4?token=wrong"]) {
    assert.equal((await server.get(path)).status, 401);
  }
  assert.equal((await server.get("/metrics", { authorization: `Bearer ${token}` })).status, 200);
  assert.equal(await server.metric('refusals_total{code="token"}'), 7);
  assert.ok(!server.output.stderr.includes(token));
});

test("other hosts and origins are refused by name", async () => {
  const refused = await server.get("/", { host: "other.test" });
  assert.deepEqual([refused.status, refused.text.includes("--allow-host other.test")], [403, true]);
  assert.equal((await server.get("/", { host: "Render.test:8443" })).status, 200);
  assert.equal((await server.get("/healthz", { host: "other.test" })).status, 200);
  for (const origin of ["http://other.test", "http://127.0.0.1:1", "null"]) {
    await assert.rejects(Client.open(server.port, { origin }), /403/);
    assert.match((await server.get("/ws", { origin })).text, /pages from .* may not use/);
  }
  const embedded = { "sec-fetch-site": "cross-site", "sec-fetch-dest": "video" };
  assert.equal((await server.get(`/stream.mp4?token=${token}`, embedded)).status, 403);
  assert.equal((await server.get("/", { ...embedded, "sec-fetch-dest": "document" })).status, 200);
});

test("no file comes from disk", async () => {
  for (const path of ["/model.obj", "/patches.toml", "/Cargo.toml", "/page/../Cargo.toml", "/page/"]) {
    assert.equal((await server.get(`${path}?token=${token}`)).status, 404);
  }
  assert.match((await server.get("/")).headers["content-security-policy"], /default-src 'self'/);
});

test("one viewer too many is told so", async () => {
  const others = [await join(), await join()];
  await server.untilViewers(3);
  const extra = await join();
  const { code, message, retry } = await extra.refusal();
  assert.deepEqual([code, retry, extra.closeCode], ["full", true, 1013]);
  assert.match(message, /limit of viewers is 3/);
  assert.equal((await server.get(`/stream.mp4?token=${token}`)).status, 503);
  others.forEach((client) => client.close());
});

test("nonsense gets an error that names it", async () => {
  const camera = (position) => `{"type":"view","camera":{"position":${position},"target":[0,0,0],"fov_y":50}}`;
  for (const [text, reason] of [
    [camera("[NaN,0,0]"), /expected value/],
    [camera("[null,0,0]"), /expected f64/],
    [camera("[1e300,0,0]"), /not finite/],
    [camera("[0,0,0]"), /the same point/],
    ['{"type":"view","size":[1000000,1000000]}', /1 to 16384, not 1000000x1000000/],
    ['{"type":"view","show":"error"}', /unknown variant `error`/],
    ['{"type":"ack","frame":999}', /999 has not been sent/],
    ['{"type":"hello","version":1}', /twice/],
    ['{"type":"hello","version":2}', /version 1 of the protocol, not 2/],
    [Buffer.from([1, 2, 3]), /expected text/],
    ["x".repeat(5000), /at most 4096 bytes/],
  ]) {
    const client = await join();
    client.socket.send(text);
    assert.match((await client.refusal()).message, reason);
  }
  assert.equal((await server.get(`/stream.mp4?token=${token}&size=0x9`)).status, 400);
});

test("a huge message is cut off", async () => {
  const client = await join();
  client.socket.send("x".repeat(20e6));
  await client.refusal();
  assert.equal(await server.metric('refusals_total{code="too_large"}'), 2);
});

test("a flood is cut off", async () => {
  const client = await join();
  await until("the refusal", () => {
    for (let step = 0; step < 2000; step++) client.view({});
    return client.closeCode;
  });
  assert.equal((await client.refusal()).code, "flood");
});

test("clients that stall or vanish cost nothing more", async () => {
  const stalled = await join({ tour: true });
  stalled.acknowledges = false;
  await stalled.nextFrames(1);
  const vanished = await join({ tour: true });
  await vanished.nextFrames(1);
  vanished.socket.pause();
  await assertUndisturbed();
  await sleep(300);
  const rendered = await server.metric("frame_seconds_count");
  await sleep(300);
  assert.equal(await server.metric("frame_seconds_count"), rendered);
  assert.ok(stalled.frames.length <= 5);
  [stalled, vanished].forEach((client) => client.close());
});

test("500 connections leave nothing behind", async () => {
  const visit = async (count) => {
    for (let index = 0; index < count; index++) {
      const client = await join({ size: [64, 64] });
      if (index % 10 === 0) await client.nextFrames(1);
      client.socket.close();
      await client.refusal();
    }
    await assertUndisturbed();
    return [server.megabytes, await server.metric("device_bytes")];
  };
  const [hostBefore, deviceBefore] = await visit(50);
  const [hostAfter, deviceAfter] = await visit(500);
  assert.equal(deviceAfter, deviceBefore);
  assert.ok(hostAfter < hostBefore + 20, `${hostBefore} MB grew to ${hostAfter} MB`);
});
