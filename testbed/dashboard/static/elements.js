// The only ways in which text reaches the page, so that a user's name can never become markup.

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

/** Never changes a control under the hands of someone using it. */
export function setUnlessInUse(control, value) {
  if (document.activeElement !== control) control.value = value;
}

export function fillMcsChoices(select, labels, { outOfCoverage }) {
  const choices = labels.map((label, index) => new Option(`MCS ${index + 1} · ${label}`, index + 1));
  select.replaceChildren(...(outOfCoverage ? [new Option("No coverage", 0)] : []), ...choices);
}

/** A menu then lets go of the focus, so that it shows what the run does and not what was asked. */
export function onChoice(control, act) {
  control.addEventListener("change", () => {
    act(control.value);
    control.blur();
  });
}
