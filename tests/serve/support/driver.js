// Builds driver_shim.c, and steers it while a server runs on it.

import { execFileSync } from "node:child_process";
import { openSync, readSync, writeFileSync, writeSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { scratchFolder } from "./scene.js";

const FIELDS = ["submission_ns", "memory_limit", "lose", "busy_ns", "memory", "devices"];
export const [LOSE_IN_WAIT, LOSE_IN_SUBMIT] = [1, 2];

export class Driver {
  #file;

  constructor() {
    const folder = scratchFolder();
    const [library, manifest, state] = ["shim.so", "icd.json", "state"].map((name) => join(folder, name));
    const source = fileURLToPath(new URL("driver_shim.c", import.meta.url));
    execFileSync("cc", ["-O1", "-Wall", "-Werror", "-shared", "-fPIC", "-Wl,-z,nodelete", source, "-o", library]);
    writeFileSync(manifest, JSON.stringify({ file_format_version: "1.0.0", ICD: { library_path: library, api_version: "1.3.0" } }));
    writeFileSync(state, Buffer.alloc(8 * FIELDS.length));
    this.#file = openSync(state, "r+");
    this.env = { VK_ICD_FILENAMES: manifest, WGPU_BACKEND: "vulkan", SHIM_FOLDER: folder };
  }

  get(field) {
    const value = new BigInt64Array(1);
    readSync(this.#file, value, 0, 8, 8 * FIELDS.indexOf(field));
    return Number(value[0]);
  }

  set(field, value) {
    writeSync(this.#file, BigInt64Array.of(BigInt(Math.round(value))), 0, 8, 8 * FIELDS.indexOf(field));
  }
}
