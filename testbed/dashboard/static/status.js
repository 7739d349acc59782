// How the run is doing: its state, its totals, and what has happened to it.

import { isInEffect } from "./changes.js";
import { byId, element, write } from "./elements.js";
import { clock, count, decibels, describeEvent, percent, plural } from "./words.js";

const RECENT_S = 10;
let logged = "";

export function setState(state, label, notice = "") {
  document.body.dataset.state = state;
  write(byId("status"), label);
  write(byId("notice-text"), notice);
  byId("notice").hidden = !notice;
}

/** A fault stands for as long as it lasts. An incident stands for a while, as the log may be out of sight. */
export function showHealth({ incidents, point }, faults) {
  const last = incidents.at(-1);
  const recent = last && point.end_s - last.at_s < RECENT_S ? `${describeIncident(last)}, at ${clock(last.at_s)}.` : "";
  if (faults.length) setState("faulty", `Fault ${clock(point.end_s)}`, faults.join(" "));
  else setState("live", `Live ${clock(point.end_s)}`, recent);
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
  const worst = update.worst_db === null ? 0 : update.users.mean_db.indexOf(update.worst_db) + 1;
  Object.assign(byId("worst"), { value: worst, hidden: !worst });
  write(byId("worst"), `user ${worst}`);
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

export function showLog({ fps }, { events, incidents, warnings, last_group }) {
  const begun = events.map((event) => ({ at_s: 0, ...event })).filter((event) => isInEffect(event, fps, last_group));
  const entries = [
    ...begun.map((event) => [event.at_s, describeEvent(event), ""]),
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
