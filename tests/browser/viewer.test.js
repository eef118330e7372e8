// The page when things are not as usual: other keyboards and decoders, restarts, history and wrong tokens.

import assert from "node:assert/strict";
import { appendFileSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { after, before, test } from "node:test";
import { Tab, greatestDifference, launchChromium, quarters } from "../serve/support/browser.js";
import { CHEAP_LIGHTING, writeScene } from "../serve/support/scene.js";
import { Server } from "../serve/support/server.js";
import { Throttle } from "../serve/support/throttle.js";
import { until } from "../serve/support/wait.js";

const TOKEN = "the-test-token";
const CLIPBOARD = { permissions: ["clipboard-read", "clipboard-write"] };
let server, browser;

const serve = (scene) => Server.startWith([scene, ...CHEAP_LIGHTING, "--max-size", "120x80", "--token", TOKEN]);

before(async () => {
  [server, browser] = await Promise.all([serve(writeScene()), launchChromium()]);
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

const untilLive = (tab) => tab.until(() => document.getElementById("screen").connection?.state === "live");
const cameraOf = (tab) => tab.page.evaluate(() => document.getElementById("screen").camera);

async function copiedLink({ page }) {
  await page.click("#link");
  await page.locator("#note").waitFor();
  return page.evaluate(() => navigator.clipboard.readText());
}

test("a rolled camera stays rolled in a saved still and in a link", async (t) => {
  const tab = await open(t, CLIPBOARD);
  await untilLive(tab);
  const up = [0, -1, 0];
  await tab.page.locator("#screen").evaluate((view, up) => (view.camera = { ...view.camera, up }), up);
  await tab.untilSettled();
  const [download] = await Promise.all([tab.page.waitForEvent("download"), tab.page.click("#save")]);
  const [saved, shown] = [quarters(readFileSync(await download.path())), await tab.colours()];
  assert.ok(shown[9] > shown[10] + 50, "the red patch is at the lower right");
  assert.ok(greatestDifference(saved, shown) <= 20, `${saved} is not ${shown}`);
  const link = await copiedLink(tab);
  await tab.page.goto("about:blank");
  await tab.page.goto(link);
  await untilLive(tab);
  assert.deepEqual((await cameraOf(tab)).up, up);
});

test("the camera outlasts a restart with an edited model", async (t) => {
  const scene = writeScene();
  appendFileSync(join(dirname(scene), "model.obj"), "v 0 0 0\nv 1 0 0\nv 5 5 0\nf -3 -2 -1\n");
  const [edited, network] = await Promise.all([serve(scene), Throttle.start(server.port)]);
  t.after(() => (network.stop(), edited.stop()));
  const tab = await open(t, {}, `http://127.0.0.1:${network.port}/#token=${TOKEN}&camera=1,2,3,0,0,0,40`);
  await untilLive(tab);
  network.upstreamPort = edited.port;
  network.cut();
  await tab.until(() => document.getElementById("screen").scene.bounds[1][0] > 4.5);
  assert.deepEqual((await cameraOf(tab)).position, [1, 2, 3]);
});

test("the address, Tour and Back agree on where the camera is", async (t) => {
  const tab = await open(t);
  const { page } = tab;
  await untilLive(tab);
  const state = () => page.evaluate(() => {
    const { camera, options } = document.getElementById("screen");
    const inAddress = new URLSearchParams(location.hash.slice(1)).get("camera")?.split(",", 3).map(Number);
    return { position: camera.position, inAddress, tour: [options.tour, document.getElementById("tour").ariaPressed === "true"] };
  });
  const navigate = (step) => page.evaluate((step) => new Promise((resolve) => {
    addEventListener("hashchange", () => resolve(), { once: true });
    if (typeof step === "number") history.go(step);
    else location.hash = step;
  }), step);

  await navigate(`token=${TOKEN}&camera=1,2,3,0,0,0,40`);
  await navigate(-1);
  assert.deepEqual(await state(), { position: [0, 0, 4], inAddress: undefined, tour: [false, false] });
  await navigate(1);
  await page.click("#tour");
  await tab.until(() => document.getElementById("screen").camera.position[1] === 0);
  assert.equal((await state()).inAddress, undefined);

  await navigate(`token=${TOKEN}&camera=3,2,1,0,0,0,40`);
  assert.deepEqual(await state(), { position: [3, 2, 1], inAddress: [3, 2, 1], tour: [false, false] });
  await navigate(-1);
  assert.deepEqual((await state()).tour, [true, true]);
  await page.evaluate(() => new Promise((resolve) => {
    addEventListener("frame", ({ detail }) => detail.camera && resolve(), true);
  }));
  await page.click("#tour");
  const { position, inAddress = [0, 0, 4], tour } = await state();
  assert.deepEqual(tour, [false, false]);
  assert.ok(position[1] === 0 && greatestDifference(position, inAddress) < 1e-3, `${position} is not ${inAddress}`);
});

test("the toolbar looks from above, and switches the projection", async (t) => {
  const tab = await open(t);
  await untilLive(tab);
  await tab.page.click("#top");
  await tab.page.click("#parallel");
  await tab.untilSettled();
  const { position, target, height } = await cameraOf(tab);
  assert.deepEqual([position[0], position[2]], [target[0], target[2]]);
  assert.ok(position[1] > target[1] && height > 8);
});

test("fingers, menus and keyboards", async (t) => {
  const tab = await open(t, { hasTouch: true });
  const { page } = tab;
  const devtools = await page.context().newCDPSession(page);
  await untilLive(tab);

  await t.test("a tap that slips picks where it came down", async () => {
    await page.evaluate(() => ["pick", "camera"].forEach((type) => addEventListener(type, ({ detail }) => (window.outcome ??= detail), true)));
    for (const [type, touchPoints] of [["touchStart", [{ x: 120, y: 80 }]], ["touchMove", [{ x: 127, y: 87 }]], ["touchEnd", []]]) {
      await devtools.send("Input.dispatchTouchEvent", { type, touchPoints });
    }
    const { x, y, material } = await (await tab.until(() => window.outcome)).jsonValue();
    assert.deepEqual([x, y, material], [0.25, 0.25, "flat0"]);
  });

  await t.test("plus and minus are where a German keyboard has them", async () => {
    const approach = async (key, code) => {
      const before = (await cameraOf(tab)).position[2];
      await devtools.send("Input.dispatchKeyEvent", { type: "keyDown", key, code });
      await page.waitForTimeout(50);
      await devtools.send("Input.dispatchKeyEvent", { type: "keyUp", key, code });
      return Math.sign(before - (await cameraOf(tab)).position[2]);
    };
    assert.deepEqual([await approach("+", "BracketRight"), await approach("-", "Slash"), await approach("ß", "Minus")], [1, -1, 0]);
  });

  await t.test("a menu that is closed unchanged gives the keys back", async () => {
    const before = await cameraOf(tab);
    await page.click("#show");
    await page.keyboard.press("Escape");
    await tab.until(() => !document.getElementById("show").matches(":open"));
    await page.keyboard.press("ArrowDown", { delay: 50 });
    assert.equal(await page.inputValue("#show"), "picture");
    assert.notDeepEqual(await cameraOf(tab), before);
  });

  await t.test("the toolbar leaves a map's legend free", async () => {
    await page.selectOption("#show", "thresholds");
    const [view, toolbar] = await Promise.all(["#screen", "nav"].map((it) => page.locator(it).boundingBox()));
    assert.ok(view.height > 150 && view.y + view.height <= toolbar.y && toolbar.y + toolbar.height <= 320, JSON.stringify([view, toolbar]));
  });
});

test("a stream that WebCodecs refuses is played through Media Source", async (t) => {
  const prepare = () => {
    const { configure } = VideoDecoder.prototype;
    VideoDecoder.prototype.configure = function (config) {
      configure.call(this, { ...config, codec: "avc1.ffffff" });
    };
  };
  const tab = await open(t, { prepare });
  await tab.until(() => document.getElementById("screen").stats?.decoder === "Media Source");
});

test("decoders that keep failing are given up, with the reason", async (t) => {
  // Each shows a picture first, which must not pass for a recovery.
  const prepare = () => {
    let isBroken = false;
    addEventListener("frame", () => (isBroken = true), true);
    addEventListener("connection", ({ detail }) => detail.state === "connected" && ((isBroken = false), (window.attempts = (window.attempts ?? 0) + 1)), true);
    for (const [kind, method] of [[VideoDecoder, "decode"], [SourceBuffer, "appendBuffer"]]) {
      const original = kind.prototype[method];
      kind.prototype[method] = function (data) {
        if (isBroken) throw new DOMException("out of order", "EncodingError");
        original.call(this, data);
      };
    }
  };
  const tab = await open(t, { prepare }, `${server.link}#token=${TOKEN}&tour=on`);
  await tab.untilStatus(/cannot decode the video: avc1\.\w+ at \d+x\d+ gave .*out of order/);
  assert.equal(await tab.page.evaluate(() => window.attempts), 3);
  assert.ok(await tab.page.isVisible("#retry"));

  // A picture that large would take this server too long.
  const steps = await tab.page.evaluate(async () => {
    const decoders = new (await import("./page/decoders.js")).Decoders();
    const steps = [];
    for (let size; decoders.kind; decoders.noteFailure(size)) steps.push(`${decoders.kind.name} ${(size = decoders.fit([2560, 1440]))}`);
    return steps;
  });
  assert.deepEqual(steps, ["2560,1440", "1280,720"].flatMap((size) => [`WebCodecsPlayer ${size}`, `MediaSourcePlayer ${size}`]));
});

test("each failure of a token has its own words, and a refused one is not passed on", async (t) => {
  const tab = await open(t, CLIPBOARD, server.link);
  const { page } = tab;
  const submit = async (text) => {
    await page.fill("#token", text);
    await page.keyboard.press("Enter");
  };
  await tab.untilStatus("needs a token");
  await submit("x".repeat(5000));
  await tab.untilStatus("8 to 256");
  await submit("another-token");
  await tab.untilStatus("not this server's token");
  await page.goto(`${server.link}#token=an-outdated-token`);
  await tab.untilStatus("link's token was refused");
  await submit(`${server.link}#token=${TOKEN}`);
  await untilLive(tab);
  assert.doesNotMatch(await copiedLink(tab), /token/);
  assert.match(await page.innerText("#note"), /does not hold the token/);
  await page.goto(`${server.link}#token=an-outdated-token`);
  await until("the typed token to stand in", () => !page.url().includes("token"));
  await untilLive(tab);
});
