// A decoded frame's own samples. Drawing it would add the browser's colour conversion and
// rounding, which an enhancement layer magnifies.

export class Planes {
  #i420 = new Uint8Array();
  #nv12 = new Uint8Array();

  /** @param {VideoFrame} picture */
  async read(picture) {
    // Safari's decoder stretches the samples to full range, and clips those that do not fit.
    if (picture.colorSpace.fullRange) throw new Error("the decoder gives full-range frames");
    const pixels = picture.displayWidth * picture.displayHeight;
    if (this.#i420.length !== 1.5 * pixels) this.#i420 = new Uint8Array(1.5 * pixels);
    const i420 = this.#i420;
    if (picture.format === "I420") return picture.copyTo(i420).then(() => i420);
    if (picture.format !== "NV12") throw new Error(`the decoder gives ${picture.format ?? "opaque"} frames, not YUV`);
    if (this.#nv12.length !== i420.length) this.#nv12 = new Uint8Array(i420.length);
    const nv12 = this.#nv12;
    await picture.copyTo(nv12);
    i420.set(nv12.subarray(0, pixels));
    for (let index = 0, count = pixels / 4; index < count; index++) {
      i420[pixels + index] = nv12[pixels + 2 * index];
      i420[pixels + count + index] = nv12[pixels + 2 * index + 1];
    }
    return i420;
  }
}
