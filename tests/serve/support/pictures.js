import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { PNG } from "pngjs";
import { LIGHTWIRE } from "./server.js";

/** A PNG file's pixels as RGB. */
export const pixelsOf = (png) => PNG.sync.read(png).data.filter((_, at) => at % 4 !== 3);

export function psnr(first, second) {
  if (first.length !== second.length) throw new Error("the pictures differ in size");
  const squares = first.reduce((sum, code, at) => sum + (code - second[at]) ** 2, 0);
  return 10 * Math.log10((255 ** 2 * first.length) / squares);
}

/** What `lightwire render` makes of a scene file. */
export function renderStill(path, size, ...args) {
  execFileSync(LIGHTWIRE, ["render", path, "--size", size.join("x"), "-o", `${path}.png`, ...args], { stdio: "pipe" });
  return pixelsOf(readFileSync(`${path}.png`));
}

/** The last of a stream's frames, as ffmpeg decodes it to a PNG file. */
export function decodeLast(frames) {
  const last = ["-vf", `select=eq(n\\,${frames.length - 1})`, "-sws_flags", "accurate_rnd+full_chroma_int", "-frames:v", "1"];
  const args = ["-v", "error", "-xerror", "-f", "h264", "-i", "-", ...last, "-c:v", "png", "-f", "image2pipe", "-"];
  return execFileSync("ffmpeg", args, { input: Buffer.concat(frames.map(({ video }) => video)), maxBuffer: 1e9 });
}
