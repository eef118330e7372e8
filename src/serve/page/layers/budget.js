// Works out the share of the lighting that this device can do without slowing the stream.

/** The base layer may take this share of a frame's time. */
const FRAME_SHARE = 0.75;
/** No stream is taken to be quicker than this, whatever the server could do. */
const SHORTEST_FRAME_MS = 1000 / 60;
/** Ambient light alone still cancels the textures, so it is worth some frame rate. */
const LEAST_BUDGET = 0.15;
const TOLERATED_SLOWDOWN = 3;
const FRAMES_PER_VERDICT = 9;
/** Smaller changes than this are noise. */
const LEAST_CHANGE = 0.1;

/** @param {number[]} values */
const median = (values) => [...values].sort((a, b) => a - b)[values.length >> 1];

export class Budget {
  /** Zero means that the device is too slow for layers. */
  share = 1;
  /** The part of a fully lit base layer's time that goes on visibility and textures. */
  #fixedPart = 0;
  #frameMs = SHORTEST_FRAME_MS;
  /**
   * For recent frames, the time that full lighting would take, over the time allowed.
   * @type {number[]}
   */
  #loads = [];

  /**
   * @param {number} unlitMs The time of a base layer without any lamp's terms.
   * @param {number} litMs And with all of them.
   */
  calibrate(unlitMs, litMs) {
    this.#fixedPart = Math.min(unlitMs / Math.max(litMs, 1e-3), 0.95);
    this.#loads = [];
  }

  /** @param {number} ms The server's time for a frame. */
  noteFrameTime(ms) {
    this.#frameMs = Math.max(ms, SHORTEST_FRAME_MS);
  }

  /**
   * @param {number} ms The time that a frame took here.
   * @param {number} work The share of the lighting that it had.
   */
  noteFrame(ms, work) {
    const fixed = this.#fixedPart;
    if (this.#loads.push(ms / (fixed + (1 - fixed) * work) / (FRAME_SHARE * this.#frameMs)) < FRAMES_PER_VERDICT) return;
    const load = median(this.#loads.splice(0));
    const share = Math.min(Math.max((1 / load - fixed) / (1 - fixed), LEAST_BUDGET), 1);
    if (fixed * load > TOLERATED_SLOWDOWN) this.share = 0;
    else if (share === 1 || Math.abs(share - this.share) > LEAST_CHANGE) this.share = share;
  }
}
