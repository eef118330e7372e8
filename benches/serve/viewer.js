// A viewer in motion, and its latency.

import { Client } from "../../tests/serve/support/client.js";
import { until } from "../../tests/serve/support/wait.js";

const WARM_UP_FRAMES = 8;

/** A viewer that looks from side to side all the time, each in a phase of its own. */
export async function movingViewer(port, phase, view) {
  const client = await Client.join(port, { adapt: false, ...view });
  const { position, target, fov_y } = (await until("a welcome", () => client.messages[0])).camera;
  const [x, , z] = target.map((at, axis) => at - position[axis]);
  client.inputTimes = [];
  const timer = setInterval(() => {
    const angle = 0.25 * Math.sin(phase + performance.now() / 700);
    const [sin, cos] = [Math.sin(angle), Math.cos(angle)];
    const turned = [position[0] + x * cos + z * sin, target[1], position[2] + z * cos - x * sin];
    client.view({ camera: { position, target: turned, fov_y } });
    client.inputTimes[client.input] = performance.now();
  }, 16);
  client.socket.on("close", () => clearInterval(timer));
  await client.nextFrames(WARM_UP_FRAMES);
  return client;
}

/** For every input: when it was made, and how long until a frame showed it or a later one. */
export function latencies(inputTimes, frames) {
  return inputTimes.flatMap((at, input) => {
    const answer = frames.find((frame) => frame.input >= input);
    return answer ? { at, ms: answer.at - at } : [];
  });
}
