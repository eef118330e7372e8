// The page, in Chromium.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { Tab, greatestDifference, launchChromium, quarters } from "../serve/support/browser.js";
import { CHEAP_LIGHTING, scratchFolder, writeScene } from "../serve/support/scene.js";
import { LIGHTWIRE, Server } from "../serve/support/server.js";
import { Throttle } from "../serve/support/throttle.js";
import { until } from "../serve/support/wait.js";

const NAME = "<img src=x onerror=alert(1)>.toml";
const TOKEN = "the-test-token";
let server, browser, trueColours;

before(async () => {
  const scene = writeScene(NAME);
  server = await Server.startWith([scene, ...CHEAP_LIGHTING, "--max-size", "240x160", "--token", TOKEN]);
  browser = await launchChromium();
  const still = join(scratchFolder(), "still.png");
  execFileSync(LIGHTWIRE, ["render", scene, ...CHEAP_LIGHTING, "--size", "96x64", "-o", still], { stdio: "pipe" });
  trueColours = quarters(readFileSync(still));
});
after(() => Promise.all([browser?.close(), server?.stop()]));

async function open(t, options, link = `${server.link}#token=${TOKEN}`) {
  const tab = await Tab.open(browser, link, options);
  t.after(async () => {
    await tab.page.close();
    assert.deepEqual(tab.errors, []);
  });
  return tab;
}

async function assertTrueColours(t, tab) {
  const colours = await tab.colours();
  t.diagnostic(`colours differ by at most ${greatestDifference(colours, trueColours)} levels`);
  assert.ok(greatestDifference(colours, trueColours) <= 3, `${colours} is not ${trueColours}`);
}

/** Sliding the scene to the right brings the red patch into the upper right quarter. */
async function assertSlid(tab) {
  const upperRight = (await tab.colours()).slice(3, 6);
  assert.ok(greatestDifference(upperRight, trueColours.slice(0, 3)) <= 6, `${upperRight}`);
}

const distance = (a, b) => Math.hypot(...a.map((value, axis) => value - b[axis]));

for (const [decoder, hasWebCodecs] of [["WebCodecs", true], ["Media Source", false]]) {
  test(`${decoder}: true colours, input, resizing and reconnecting`, async (t) => {
    const network = await Throttle.start(server.port);
    t.after(() => network.stop());
    const tab = await open(t, { hasWebCodecs }, `http://127.0.0.1:${network.port}/#token=${TOKEN}`);
    await tab.untilSettled();
    await assertTrueColours(t, tab);

    await tab.drag([160, 0], { button: "right" });
    await tab.untilSettled();
    await assertSlid(tab);

    await tab.page.setViewportSize({ width: 400, height: 400 });
    await tab.until(() => window.shown.some(({ stream }) => String(stream?.size) === "194,194"));
    await tab.untilSettled();
    await assertSlid(tab);

    network.cut();
    await tab.until(() => window.shown.filter(({ frame }) => frame === 0).length === 2);
    await tab.untilSettled();
    await assertSlid(tab);
    assert.ok(await tab.page.isHidden("#status"));
    await tab.page.keyboard.press("i");
    assert.match(await tab.page.innerText("#devices"), new RegExp(decoder));
  });
}

test("Media Source: the last frame appears though playback has stalled", async (t) => {
  const tab = await open(t, { hasWebCodecs: false });
  await tab.untilSettled();
  await tab.page.locator("video").evaluate((video) => {
    video.play = async () => {};
    video.pause();
  });
  await tab.drag([160, 0], { button: "right" });
  await tab.untilSettled();
  await assertSlid(tab);
});

test("colours are also true where a GPU converts them", async (t) => {
  const accelerated = await launchChromium({ hasGpu: true });
  t.after(() => accelerated.close());
  for (const hasWebCodecs of [true, false]) {
    const tab = await Tab.open(accelerated, `${server.link}#token=${TOKEN}`, { hasWebCodecs });
    await tab.untilSettled();
    await assertTrueColours(t, tab);
    await tab.page.close();
  }
});

test("mouse, keyboard and touch orbit and fly", async (t) => {
  const tab = await open(t, { hasTouch: true });
  const { page } = tab;
  await tab.untilSettled();
  const fromHome = async (act) => {
    await page.keyboard.press("r");
    await act();
    await tab.untilSettled();
    return tab.camera();
  };
  const orbited = await fromHome(() => tab.drag([60, 0]));
  assert.ok(orbited.position[0] < -1 && Math.abs(distance(orbited.position, [0, 0, 0]) - 4) < 1e-9);
  assert.deepEqual(orbited.target, [0, 0, 0]);

  const zoomed = await fromHome(async () => {
    await page.mouse.wheel(0, -200);
    await tab.until(() => window.sent.camera.position[2] < 4);
  });
  assert.deepEqual(zoomed.target, [0, 0, 0]);

  const walked = await fromHome(() => page.keyboard.press("d", { delay: 100 }));
  assert.ok(walked.position[0] > 0 && walked.target[0] > 0);

  const devtools = await page.context().newCDPSession(page);
  const touch = (type, xs) =>
    devtools.send("Input.dispatchTouchEvent", { type, touchPoints: xs.map((x, id) => ({ x, y: 120, id })) });
  const swipe = (from, to) => async () => {
    await touch("touchStart", from);
    await touch("touchMove", to);
    await touch("touchEnd", []);
  };
  assert.ok((await fromHome(swipe([240], [180]))).position[0] > 1);
  const pinched = await fromHome(swipe([200, 280], [160, 320]));
  assert.ok(Math.abs(distance(pinched.position, pinched.target) - 2) < 0.01);

  await page.keyboard.press("f");
  const flown = await fromHome(() => tab.drag([60, 0]));
  assert.deepEqual(flown.position, [0, 0, 4]);
  assert.ok(flown.target[0] > 1);
});

test("the panel, the switches and the tour work, and names stay text", async (t) => {
  const tab = await open(t);
  const { page } = tab;
  await tab.untilSettled();
  assert.equal(await page.innerText("#scene"), NAME);
  assert.equal(await page.locator("#scene *").count(), 0);
  for (const map of ["thresholds", "cut", "motion", "reuse"]) {
    await page.selectOption("#show", map);
    await tab.untilSettled();
    assert.ok(greatestDifference(await tab.colours(), trueColours) > 30, map);
  }
  await page.click("#coupled");
  await tab.untilSettled();
  await page.click("#stats");
  const figures = (await page.innerText("#panel")).replace(/\s+/g, " ");
  for (const figure of [/Frame rate/, /Latency \d+ ms/, /Bit rate \d/, /QP \d/, /Threshold 2.0%/, /encode [\d.]+ ms/, /Adapter \w/, /Encoder \w/]) {
    assert.match(figures, figure);
  }
  await page.click("#tour");
  await tab.until(() => window.shown.at(-1).camera?.position[0] > 0);
  await page.keyboard.press("ArrowUp");
  assert.equal(await page.getAttribute("#tour", "aria-pressed"), "false");
});

test("an orbiting camera stops at a wall, and a flying one does not", async (t) => {
  const tab = await open(t);
  await tab.untilSettled();
  await tab.page.mouse.move(240, 120);
  const backAway = async () => {
    await tab.page.mouse.wheel(0, 2000);
    await tab.until(() => window.sent.camera?.position[2] > 8);
    await tab.untilSettled();
    return tab.page.evaluate(() => document.getElementById("screen").camera.position[2]);
  };
  const stopped = await backAway();
  assert.ok(stopped > 7 && stopped < 8, `${stopped}`);
  await tab.page.keyboard.press("f");
  assert.ok((await backAway()) > 8);
});

test("a view can be linked to, saved, and shown bare or on the whole screen", async (t) => {
  const tab = await open(t, { permissions: ["clipboard-read", "clipboard-write"] });
  const { page } = tab;
  await tab.untilSettled();
  await tab.drag([160, 0], { button: "right" });
  await tab.untilSettled();
  const colours = await tab.colours();
  assert.ok(greatestDifference(colours, trueColours) > 50);

  const [download] = await Promise.all([page.waitForEvent("download"), page.click("#save")]);
  assert.match(download.suggestedFilename(), /\.png$/);
  assert.ok(greatestDifference(quarters(readFileSync(await download.path())), colours) <= 6);

  await page.click("#link");
  await page.locator("#note").waitFor();
  const other = await open(t, {}, await page.evaluate(() => navigator.clipboard.readText()));
  await other.untilSettled();
  assert.ok(distance((await other.camera()).position, (await tab.camera()).position) < 1e-3);

  await page.click("#full");
  await tab.until(() => document.fullscreenElement && document.getElementById("full").ariaPressed === "true");
  await page.keyboard.press("h");
  assert.ok(await page.isHidden("nav"));
  await page.click("#unhide");
  assert.ok(await page.isVisible("nav"));
});

test("a wrong token is explained, and the right one can be typed in on a phone, once", async (t) => {
  const tab = await open(t, { viewport: { width: 320, height: 640 }, isMobile: true, hasTouch: true }, `${server.link}#token=wrong`);
  await tab.untilStatus("missing or wrong");
  const [card, field, button] = await Promise.all(["#status", "#token", "#sign-in button"].map((it) => tab.page.locator(it).boundingBox()));
  const edges = [0, card.x, field.x, field.x + field.width, button.x, button.x + button.width, card.x + card.width, 320];
  assert.deepEqual(edges, edges.toSorted((a, b) => a - b));
  assert.ok(field.width > 120);
  await tab.page.fill("#token", TOKEN);
  await tab.page.keyboard.press("Enter");
  await tab.untilSettled();
  assert.ok(await tab.page.isHidden("#status"));
  await tab.page.reload();
  await tab.untilSettled();
  assert.ok(!tab.page.url().includes(TOKEN));
});

test("a server that is gone is explained, and the page uses no other host", async (t) => {
  const network = await Throttle.start(server.port);
  const link = `http://127.0.0.1:${network.port}/`;
  const tab = await open(t, {}, `${link}#token=${TOKEN}`);
  await until("a frame", async () => (await tab.streams()).length);
  const urls = await tab.page.evaluate(() => performance.getEntriesByType("resource").map(({ name }) => name));
  assert.ok(urls.length > 5 && urls.every((url) => url.startsWith(link)));
  network.stop();
  await tab.untilStatus("cannot be reached");
});

test("the top view and the projection switch reach the picture, the address and a still", async (t) => {
  const tab = await open(t, {});
  await tab.untilSettled();
  const camera = () => tab.page.locator("#screen").evaluate((view) => view.camera);
  await tab.page.keyboard.press("7");
  await tab.page.keyboard.press("5");
  await tab.untilSettled();
  const plan = await camera();
  assert.ok(plan.height > 0 && plan.position[0] === plan.target[0] && plan.position[1] > plan.target[1]);
  assert.ok(greatestDifference(await tab.colours(), trueColours) > 20);
  assert.match(tab.page.url(), /height:/);

  await tab.page.reload();
  await tab.untilSettled();
  assert.equal(await tab.page.getAttribute("#parallel", "aria-pressed"), "true");
  assert.ok(Math.abs((await camera()).height / plan.height - 1) < 1e-4);
  assert.equal(await tab.page.locator("#screen").evaluate(async (view) => (await view.still()).type), "image/png");
  await tab.page.click("#parallel");
  assert.equal((await camera()).height, undefined);
});
