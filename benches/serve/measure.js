// The measurements of benches/serve.py, as JSON. Arguments: seconds, then those of the server.

import { Tab, launchChromium } from "../../tests/serve/support/browser.js";
import { Server } from "../../tests/serve/support/server.js";
import { Throttle } from "../../tests/serve/support/throttle.js";
import { median, quantile, sleep } from "../../tests/serve/support/wait.js";
import { latencies, movingViewer } from "./viewer.js";

const SIZE = [640, 360];
const TURNS = 2;
const [seconds, ...serverArgs] = process.argv.slice(2);
const SPAN_MS = 1000 * seconds;

/** The frames that arrive in the next span, from the end of one frame to the end of another. */
async function watch(clients) {
  const start = (await clients[0].nextFrames(1))[0].at;
  await sleep(SPAN_MS);
  const end = (await clients[0].nextFrames(1))[0].at;
  const frames = clients.flatMap(({ frames }) => frames).filter(({ at }) => at > start && at <= end);
  return { frames, start, ms: end - start };
}

async function throughput(server, count) {
  const phases = [...Array(count).keys()];
  const clients = await Promise.all(phases.map((phase) => movingViewer(server.port, phase, { size: SIZE })));
  const { frames, ms } = await watch(clients);
  const { megabytes } = server;
  clients.forEach((client) => client.close());
  await server.untilViewers(0);
  return { fps: (1000 * frames.length) / ms, megabytes };
}

/** Runs in the page: drags for a while, and notes when the browser paints each frame. */
async function dragInPage(span) {
  const screen = document.getElementById("screen");
  const [inputTimes, frames] = [[], []];
  screen.addEventListener("frame", ({ detail: { input } }) =>
    requestAnimationFrame(() => frames.push({ input, at: performance.now() })),
  );
  const start = performance.now();
  for (let input = window.sent.input + 1; performance.now() < start + span; input++) {
    inputTimes.push([input, performance.now()]);
    const clientX = 320 + 20 * Math.sin((performance.now() - start) / 700);
    screen.dispatchEvent(new PointerEvent("pointermove", { pointerId: 1, buttons: 1, clientX, clientY: 120 }));
    await new Promise((resolve) => setTimeout(resolve, 16));
  }
  return { inputTimes, frames };
}

/** With `adapts`, the size follows the device, as it does by default. */
async function latencyInChromium(server, adapts) {
  const browser = await launchChromium();
  const tab = await Tab.open(browser, server.link, { viewport: { width: SIZE[0], height: SIZE[1] } });
  await tab.until(() => window.shown.length > 0);
  if (!adapts) {
    await tab.page.click("#adapt");
    await tab.until((width) => window.shown.findLast(({ stream }) => stream).stream.size[0] === width, SIZE[0]);
  }
  await tab.page.mouse.move(320, 120);
  await tab.page.mouse.down();
  await tab.page.evaluate(dragInPage, SPAN_MS / 4);
  await sleep(50);
  const { inputTimes, frames } = await tab.page.evaluate(dragInPage, 2 * SPAN_MS);
  const size = await tab.page.evaluate(() => window.shown.findLast(({ stream }) => stream).stream.size);
  await browser.close();
  await server.untilViewers(0);
  const byInput = Object.assign([], Object.fromEntries(inputTimes));
  return {
    size,
    p95_ms: quantile(latencies(byInput, frames).map(({ ms }) => ms), 0.95),
    frame_ms: (frames.at(-1).at - frames[0].at) / (frames.length - 1),
  };
}

/**
 * Latency is back to normal from the first moment after which, in each second, the median is at
 * most the 95th percentile from before the cut.
 */
function recoverySeconds(delays, normal, { start, ms }) {
  let recovered = null;
  for (let from = ms - 2000; from >= 0; from -= 100) {
    const second = delays.filter(({ at }) => at >= start + from && at < start + from + 1000);
    if (!(median(second.map(({ ms }) => ms)) <= normal)) break;
    recovered = from / 1000;
  }
  return recovered;
}

async function narrowedLink(server) {
  const link = await Throttle.start(server.port);
  const client = await movingViewer(link.port, 0, { size: SIZE });
  const delaysSince = (start) => latencies(client.inputTimes, client.frames).filter(({ at }) => at >= start);
  const summarise = ({ frames, start }) => ({
    qp: median(frames.map(({ qp }) => qp)),
    threshold: median(frames.flatMap(({ stats }) => stats?.mean_threshold ?? [])),
    latency_ms: median(delaysSince(start).map(({ ms }) => ms)),
  });
  const before = await watch([client]);
  const kbits = (8 * before.frames.reduce((sum, { wireBytes }) => sum + wireBytes, 0)) / before.ms;
  const wide = { ...summarise(before), kbits };
  const normal = quantile(delaysSince(before.start).map(({ ms }) => ms), 0.95);
  link.bytesPerSecond = (1000 * kbits) / 8 / 4;
  const cutAt = performance.now();
  const after = await watch([client]);
  link.stop();
  const recovery_seconds = recoverySeconds(delaysSince(cutAt), normal, { start: cutAt, ms: after.ms });
  return { wide, narrow: summarise(after), recovery_seconds };
}

const server = await Server.startWith(serverArgs);
// In turns, so that both meet the same cache and the same load on the machine.
const [one, four] = [[], []];
for (let turn = 0; turn < TURNS; turn++) {
  one.push(await throughput(server, 1));
  four.push(await throughput(server, 4));
}
const latency = [await latencyInChromium(server, true), await latencyInChromium(server, false)];
const narrowed = await narrowedLink(server);
await server.stop();
console.log(JSON.stringify({ one, four, latency, ...narrowed }));
