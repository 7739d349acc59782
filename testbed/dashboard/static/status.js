// How the run is doing: its state, its totals, and what has happened to it.

import { byId, element, write } from "./elements.js";
import { clock, count, decibels, describeEvent, percent, plural } from "./words.js";

const TOAST_MS = 4000;
let toastTimer;
let logged = "";

export function setState(state, label, notice = "") {
  document.body.dataset.state = state;
  write(byId("status"), label);
  write(byId("notice"), notice);
  byId("notice").hidden = !notice;
}

export function toast(text, { refused = false } = {}) {
  Object.assign(byId("toast"), { textContent: text, hidden: false, className: refused ? "refused" : "" });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").hidden = true), TOAST_MS);
}

export function showTotals(run, update) {
  const facts = [
    `${run.video}, ${run.width}×${run.height} at ${Number(run.fps.toFixed(2))} fps`,
    ...(run.simulcast ? [run.simulcast] : []),
    plural(update.point.layers.length, `${run.adaptive ? "adaptive " : ""}${run.simulcast ? "stream" : "layer"}`),
    `profile ${run.profile}`,
    plural(update.users.present.filter(Boolean).length, "user"),
  ];
  write(byId("facts"), facts.join(" · "));
  write(byId("total-mean"), decibels(update.mean_db));
  write(byId("total-worst"), decibels(update.worst_db));
  write(byId("total-frozen"), percent(update.frozen_share, 1));
  write(byId("total-airtime"), percent(update.airtime_share));
  for (const [id, number] of [["total-misses", update.deadline_misses], ["total-restarts", update.restarts]]) {
    write(byId(id), count(number));
    byId(id).classList.toggle("alarming", number > 0);
  }
  byId("total-restarts").parentElement.hidden = !update.restarts;
  write(byId("total-delay"), `${update.delay_s?.toFixed(2)} s`);
  byId("total-delay").parentElement.hidden = update.delay_s === null;
}

const describeIncident = ({ role, what }) => `The ${role} ${what}`;

/** An incident also stands at the top of the page for a while, as the log may be out of sight. */
export function recentIncident({ incidents, point }) {
  const last = incidents.at(-1);
  return last && point.end_s - last.at_s < 10 ? `${describeIncident(last)}, at ${clock(last.at_s)}.` : "";
}

export function showLog({ events, incidents, warnings }) {
  const entries = [
    ...events.map((event) => [event.at_s ?? 0, describeEvent(event), ""]),
    ...incidents.map((incident) => [incident.at_s, describeIncident(incident), "alarming"]),
  ].sort((a, b) => a[0] - b[0]);
  if (logged === (logged = JSON.stringify([entries, warnings]))) return;
  const lines = entries.reverse().map(([atS, text, className]) => {
    const line = element("li", "", { className });
    line.append(element("time", clock(atS)), element("span", text));
    return line;
  });
  byId("log").replaceChildren(...lines);
  byId("warnings").replaceChildren(...warnings.map((warning) => element("li", `Warning: ${warning}`)));
}
