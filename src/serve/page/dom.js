// Typed access to the page's elements.

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} type
 * @returns {T}
 */
export function element(id, type) {
  const found = document.getElementById(id);
  if (!(found instanceof type)) throw new Error(`the page has no ${type.name} #${id}`);
  return found;
}

/**
 * Fills a definition list. Terms and values stay text, whatever the server sent.
 * @param {HTMLElement} list
 * @param {[term: string, value: string, share?: number][]} rows `share` is a bar's length, 0 to 1.
 */
export function fillList(list, rows) {
  const cells = rows.flatMap(([term, value, share = 0]) => {
    const [name, figure] = [document.createElement("dt"), document.createElement("dd")];
    name.textContent = term;
    figure.textContent = value;
    figure.style.setProperty("--share", `${100 * share}%`);
    return [name, figure];
  });
  list.replaceChildren(...cells);
}
