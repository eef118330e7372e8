// The buttons and menus, and their shortcuts.

import { isForOthers } from "./controls.js";
import { element } from "./dom.js";

/** @type {Record<string, string | undefined>} */
const SHORTCUTS = {
  f: "mode",
  r: "home",
  t: "tour",
  1: "front",
  3: "side",
  7: "top",
  5: "parallel",
  m: "show",
  c: "coupled",
  i: "stats",
  p: "save",
  l: "link",
  x: "full",
  h: "hide",
  "?": "help",
};

/**
 * @param {string} id
 * @param {() => void} pressed
 */
export function onButton(id, pressed) {
  element(id, HTMLButtonElement).addEventListener("click", pressed);
}

/**
 * @param {string} id
 * @param {boolean} isOn
 */
export function setSwitch(id, isOn) {
  element(id, HTMLButtonElement).setAttribute("aria-pressed", String(isOn));
}

/**
 * @param {string} id
 * @param {(isOn: boolean) => void} changed
 */
export function onSwitch(id, changed) {
  onButton(id, () => {
    const isOn = element(id, HTMLButtonElement).getAttribute("aria-pressed") !== "true";
    setSwitch(id, isOn);
    changed(isOn);
  });
}

/**
 * @param {string} id
 * @param {(value: string) => void} changed
 */
export function onMenu(id, changed) {
  const menu = element(id, HTMLSelectElement);
  // Browsers restore a menu's choice on reload, but the view starts afresh.
  menu.selectedIndex = 0;
  let isByPointer = false;
  menu.addEventListener("pointerdown", () => (isByPointer = true));
  menu.addEventListener("blur", () => (isByPointer = false));
  // Hand the keys back to the camera, unless they are what is steering the menu. No event tells of
  // a list that closes unchanged, so then the next key does it.
  menu.addEventListener("keydown", ({ key }) => {
    const isOpen = CSS.supports("selector(:open)") && menu.matches(":open");
    if (!isOpen && (key === "Escape" || (isByPointer && !["Tab", "Enter", " "].includes(key)))) menu.blur();
  });
  menu.addEventListener("change", () => {
    changed(menu.value);
    if (isByPointer) menu.blur();
  });
}

/** iPhones have none, and a frame has it only if its page allows that. */
export function enableFullScreen() {
  element("full", HTMLButtonElement).hidden = !document.fullscreenEnabled;
  onButton("full", () => (document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen()));
  document.addEventListener("fullscreenchange", () => setSwitch("full", Boolean(document.fullscreenElement)));
}

export function enableHiding() {
  for (const id of ["hide", "unhide"]) onButton(id, () => document.body.classList.toggle("bare"));
}

export function enableShortcuts() {
  onButton("help", () => element("keys", HTMLDialogElement).showModal());
  addEventListener("keydown", (event) => {
    const id = SHORTCUTS[event.key.toLowerCase()];
    if (!id || event.repeat || event.defaultPrevented || isForOthers(event)) return;
    const control = element(id, HTMLElement);
    if (control instanceof HTMLSelectElement) {
      control.selectedIndex = (control.selectedIndex + 1) % control.length;
      control.dispatchEvent(new Event("change"));
    } else if (!control.hidden) {
      control.click();
    }
  });
}
