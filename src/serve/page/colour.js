// Without a GPU, Chromium converts BT.709 with 5% too little gain on the blue difference, which
// puts saturated colours off by up to 12 levels. This measures the gain, and makes up for it.

const [RED_WEIGHT, GREEN_WEIGHT, BLUE_WEIGHT] = [0.2126, 0.7152, 0.0722];
/** Large enough for a browser to treat the canvas like the real one. */
const SIDE = 256;
const [LUMA, BLUE_DIFFERENCE] = [128, 48];

/** The browser's gain on the blue difference, as a share of the right one. */
function measureBlueGain() {
  const pixels = SIDE * SIDE;
  const planes = new Uint8Array(1.5 * pixels).fill(128).fill(LUMA, 0, pixels);
  planes.fill(128 + BLUE_DIFFERENCE, pixels, 1.25 * pixels);
  const sample = new VideoFrame(planes, {
    format: "I420",
    codedWidth: SIDE,
    codedHeight: SIDE,
    timestamp: 0,
    colorSpace: { matrix: "bt709", primaries: "bt709", transfer: "iec61966-2-1", fullRange: false },
  });
  const canvas = Object.assign(document.createElement("canvas"), { width: SIDE, height: SIDE });
  const context = canvas.getContext("2d", { alpha: false });
  context?.drawImage(sample, 0, 0);
  sample.close();
  const blue = context?.getImageData(0, 0, 1, 1).data[2] ?? NaN;
  const grey = ((LUMA - 16) * 255) / 219;
  return (blue - grey) / ((2 * (1 - BLUE_WEIGHT) * BLUE_DIFFERENCE * 255) / 224);
}

/**
 * @param {string} tag
 * @param {Record<string, string>} attributes
 */
function svg(tag, attributes) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

/** @param {HTMLElement} picture An element that shows decoded video. It must have a parent. */
export function correctColours(picture) {
  let gain;
  try {
    gain = measureBlueGain();
  } catch {
    // A browser that cannot make or draw a VideoFrame is not the one with the fault.
    return;
  }
  // Anything else is either right, or the noise with which some browsers guard their canvas.
  if (!(gain > 0.92 && gain < 0.97)) return;
  const loss = 1 - gain;
  const blue = [-loss * RED_WEIGHT, -loss * GREEN_WEIGHT, 1].map((it) => it / (gain + loss * BLUE_WEIGHT));
  const matrix = `1 0 0 0 0  0 1 0 0 0  ${blue.join(" ")} 0 0  0 0 0 1 0`;
  const filter = svg("filter", { id: "true-blue", x: "0", y: "0", width: "1", height: "1", "color-interpolation-filters": "sRGB" });
  const holder = svg("svg", { width: "0", height: "0", "aria-hidden": "true" });
  holder.appendChild(filter).append(svg("feColorMatrix", { values: matrix }));
  picture.after(holder);
  picture.style.filter = "url(#true-blue)";
}
