// When a control acts: once for each thing that was meant, and never at the first of several keys.

import { toast } from "./elements.js";

const NEXT_DIGIT_MS = 1000;
const runValues = new WeakMap();
let byKey = false; // while the browser does what a key means

for (const type of ["keydown", "keypress"]) {
  const noteKey = (event) => {
    if (event.key === "Enter" && event.repeat) event.preventDefault();
    byKey = true;
    setTimeout(() => (byKey = false));
  };
  addEventListener(type, noteKey, { capture: true });
}

function ignoreSecondClick(event) {
  if (event.detail < 2 || !event.target.closest("button[data-live]")) return;
  event.preventDefault();
  event.stopPropagation();
}
addEventListener("click", ignoreSecondClick, { capture: true });

export const IN_USE = ":is(.draft:focus, .draft:active, select:open)";

/** The pointer acts at once. Keys make a draft, which Enter or leaving the control applies, and Escape drops. */
export function onChoice(control, act) {
  const endDraft = () => control.classList.contains("draft") && !control.classList.toggle("draft");
  const apply = () => endDraft() && control.value !== runValues.get(control) && act(control.value);
  control.addEventListener("input", () => {
    control.classList.add("draft");
    if (byKey) toast("Enter applies it, and Esc cancels");
  });
  control.addEventListener("change", () => byKey || apply());
  control.addEventListener("blur", apply);
  control.addEventListener("keydown", (event) => {
    if (!control.matches(".draft") || !["Enter", "Escape"].includes(event.key)) return;
    event.preventDefault();
    if (event.key === "Escape") control.value = runValues.get(control);
    toast("");
    apply();
  });
}

/** Never changes a control under the hands of someone using it. */
export function setUnlessInUse(control, value) {
  runValues.set(control, String(value));
  if (control.value !== String(value) && !control.matches(IN_USE)) control.value = value;
}

/** `names` are by MCS, from `first`. Digits choose by number, where a browser would go by first letters. */
export function fillMcsChoices(select, names, first) {
  select.replaceChildren(...names.map((name, index) => new Option(name, first + index)));
  let [typed, typedMs] = ["", 0];
  select.addEventListener("keypress", (event) => {
    if (!/^\d$/.test(event.key)) return;
    event.preventDefault();
    const numbers = [...(event.timeStamp - typedMs < NEXT_DIGIT_MS ? [typed + event.key] : []), event.key];
    [typed, typedMs] = [numbers.find((number) => select.querySelector(`[value="${number}"]`)) ?? "", event.timeStamp];
    if (!typed) return;
    select.value = typed;
    select.dispatchEvent(new Event("input"));
  });
}
