import { setTimeout as sleep } from "node:timers/promises";

export { sleep };

/** Generous, because cold shader caches on a busy machine take minutes. */
export const DEADLINE_MS = 240_000;

/** Polls until `probe` gives something truthy, and returns that. */
export async function until(what, probe) {
  const deadline = performance.now() + DEADLINE_MS;
  for (;;) {
    const found = await probe();
    if (found) return found;
    if (performance.now() > deadline) throw new Error(`gave up waiting for ${what}`);
    await sleep(10);
  }
}

export const quantile = (values, share) =>
  [...values].sort((a, b) => a - b)[Math.min(values.length - 1, Math.floor(share * values.length))];

export const median = (values) => quantile(values, 0.5);
