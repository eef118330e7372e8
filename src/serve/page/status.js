// The message that says why there is no live picture.

import { element } from "./dom.js";

export class Status {
  #card = element("status", HTMLElement);
  #reason = element("reason", HTMLElement);
  #signIn = element("sign-in", HTMLFormElement);
  #token = element("token", HTMLInputElement);
  #retry = element("retry", HTMLButtonElement);

  /** @param {(token?: string) => void} reconnect */
  constructor(reconnect) {
    this.#retry.addEventListener("click", () => reconnect());
    this.#signIn.addEventListener("submit", (event) => {
      event.preventDefault();
      reconnect(this.#token.value.trim());
      this.#signIn.reset();
    });
  }

  /**
   * @param {string} reason
   * @param {"token" | "retry"} [remedy] What the viewer can do about it.
   */
  show(reason, remedy) {
    this.#reason.textContent = reason;
    this.#card.hidden = false;
    this.#signIn.hidden = remedy !== "token";
    this.#retry.hidden = remedy !== "retry";
    if (remedy === "token") this.#token.focus();
  }

  hide() {
    this.#card.hidden = true;
  }
}
