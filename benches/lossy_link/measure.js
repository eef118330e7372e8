// One viewer of benches/lossy_link.py, as JSON. Arguments: seconds, size, the server's address, its command.

import { Client } from "../../tests/serve/support/client.js";
import { CHEAP_LIGHTING, facingWall, writeScene } from "../../tests/serve/support/scene.js";
import { Server } from "../../tests/serve/support/server.js";
import { sleep } from "../../tests/serve/support/wait.js";
import { latencies } from "../serve/viewer.js";

const [seconds, size, host, ...command] = process.argv.slice(2);
const TOKEN = "the-token-of-the-benchmark";
const WARM_UP_FRAMES = 60;

const env = { LIGHTWIRE_LOG: "lightwire=debug" };
const server = await Server.startWith([writeScene(), ...CHEAP_LIGHTING, "--token", TOKEN], { command, host, env });
const client = await Client.open(server.port, { host });
client.send({ type: "hello", version: 1, token: TOKEN, view: { size: size.split("x").map(Number), adapt: false } });
const inputTimes = [];
const timer = setInterval(() => {
  client.view({ camera: facingWall(performance.now() / 500) });
  inputTimes[client.input] = performance.now();
}, 16);
await client.nextFrames(WARM_UP_FRAMES);
const start = performance.now();
await sleep(1000 * seconds);
clearInterval(timer);
const frames = client.frames.filter(({ at }) => at > start);
client.close();
await sleep(200);
await server.stop();

// Both ends read one clock.
const sent = server.log.filter(({ message }) => message === "sending").map(({ timestamp }) => Date.parse(timestamp));
console.log(JSON.stringify({
  delays_ms: frames.map(({ frame, at }) => performance.timeOrigin + at - sent[frame]),
  latencies_ms: latencies(inputTimes, frames).filter(({ at }) => at > start).map(({ ms }) => ms),
  bytes: frames.reduce((sum, { bytes }) => sum + bytes, 0),
  qps: frames.map(({ qp }) => qp),
}));
