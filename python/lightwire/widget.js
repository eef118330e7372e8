// The page's half of `_notebook.py`.

/**
 * @typedef {{link?: string, error?: string}} Answer
 * @typedef {object} Model
 * @property {(event: string, listener: (answer: Answer) => void) => void} on
 * @property {(message: object) => void} send
 */

/** @param {{model: Model, el: HTMLElement}} widget */
function render({ model, el }) {
  el.textContent = "Starting the server…";
  model.on("msg:custom", async ({ link, error }) => {
    if (!link) {
      el.textContent = error ?? "";
      return;
    }
    const { origin, hash } = new URL(link);
    if (!customElements.get("lightwire-view")) await import(`${origin}/lightwire-view.js`);
    const view = document.createElement("lightwire-view");
    view.setAttribute("src", origin);
    view.setAttribute("token", new URLSearchParams(hash.slice(1)).get("token") ?? "");
    el.replaceChildren(view);
  });
  model.send({ origin: location.origin });
}

export default { render };
