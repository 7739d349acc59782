// The only ways in which text reaches the page, so that a user's name can never become markup.

const TOAST_MS = 4000;
let toastTimer;

export const byId = (id) => document.getElementById(id);

export const fromTemplate = (id) => byId(id).content.firstElementChild.cloneNode(true);

export function element(tag, text = "", { className, colour } = {}) {
  const made = document.createElement(tag);
  made.textContent = text;
  if (className) made.className = className;
  if (colour) made.style.setProperty("--colour", colour);
  return made;
}

/** Leaves unchanged text alone, which saves a layout and keeps a selection. */
export function write(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/** Without text, it takes the last one away. */
export function toast(text, { refused = false } = {}) {
  Object.assign(byId("toast"), { textContent: text, hidden: !text, className: refused ? "refused" : "" });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").hidden = true), TOAST_MS);
}
