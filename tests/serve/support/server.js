import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { request } from "node:http";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { CHEAP_LIGHTING, writeScene } from "./scene.js";
import { until } from "./wait.js";

export const ROOT = fileURLToPath(new URL("../../..", import.meta.url));
export const LIGHTWIRE =
  process.env.LIGHTWIRE ?? resolve(ROOT, process.env.CARGO_TARGET_DIR ?? "target", "debug/lightwire");

/** Starts a process that collects its output, and that does not outlive this one. */
export function launch(command, args, env = {}) {
  const child = spawn(command, args, { stdio: ["ignore", "pipe", "pipe"], env: { ...process.env, ...env } });
  const output = { stdout: "", stderr: "" };
  for (const name in output) child[name].on("data", (text) => (output[name] += text));
  const kill = () => child.kill();
  process.on("exit", kill);
  const ended = once(child, "close").finally(() => process.off("exit", kill));
  const stop = async () => (kill(), (await ended)[0]);
  return { child, output, ended, stop };
}

/** A `lightwire serve` process on a free port. */
export class Server {
  /** Serves the quick test scene. */
  static start(...args) {
    return Server.startWith([writeScene(), ...CHEAP_LIGHTING, ...args]);
  }

  static async startWith(args, { command = [LIGHTWIRE], host = "127.0.0.1", env } = {}) {
    const run = launch(command[0], [...command.slice(1), "serve", "--listen", `${host}:0`, "--log", "json", ...args], env);
    await until("the link", () => {
      if (run.child.exitCode !== null) throw new Error(`the server ended: ${run.output.stderr}`);
      return run.output.stdout.endsWith("\n");
    });
    const [link, control] = run.output.stdout.split("\n");
    const controlToken = control.split("control token: ")[1];
    return Object.assign(new Server(), run, { link, controlToken, port: Number(new URL(link).port) });
  }

  /** Unlike `fetch`, this sends any Host and any path as it is given. */
  async get(path, headers = {}, method = "GET", body = undefined) {
    const options = { host: "127.0.0.1", port: this.port, path, method, headers, agent: false };
    const [response] = await once(request(options).end(body), "response");
    const chunks = [];
    for await (const chunk of response) chunks.push(chunk);
    const bytes = Buffer.concat(chunks);
    return { status: response.statusCode, headers: response.headers, bytes, text: bytes.toString() };
  }

  patch(body, token = this.controlToken) {
    return this.get("/scene", { authorization: `Bearer ${token}` }, "PATCH", typeof body === "string" ? body : JSON.stringify(body));
  }

  /** A patch that must succeed. Returns the scene's revision. */
  async change(patch) {
    const { status, text } = await this.patch(patch);
    if (status !== 200) throw new Error(`${JSON.stringify(patch)}: ${status} ${text}`);
    return JSON.parse(text).revision;
  }

  async scene() {
    return JSON.parse((await this.get("/scene", { authorization: `Bearer ${this.controlToken}` })).text);
  }

  async metric(name) {
    const token = new URL(this.link).hash.slice(1) || `token=${this.controlToken}`;
    const lines = (await this.get(`/metrics?${token}`)).text.split("\n");
    return Number(lines.find((line) => line.startsWith(`lightwire_${name} `))?.split(" ")[1] ?? NaN);
  }

  untilViewers(count) {
    return until(`${count} viewers`, async () => (await this.metric("viewers")) === count);
  }

  get log() {
    return this.output.stderr.split("\n").filter((line) => line.startsWith("{")).map(JSON.parse);
  }

  get megabytes() {
    return readFileSync(`/proc/${this.child.pid}/status`, "utf8").match(/VmRSS:\s*(\d+)/)[1] / 1024;
  }
}
