// The latest group's slots: a column for each frame period, with time within the period going up.

import { byId, element } from "./elements.js";
import { colour, fitted, label, line, scale, ticks } from "./plot.js";
import { count, layerLines, layerName, percent, plural, rounded } from "./words.js";

export class Schedule {
  #run;
  #periods = [];
  #columnAt = () => undefined;
  #redraw = fitted(byId("slots"), (...surface) => this.#paint(...surface));

  constructor(run) {
    this.#run = run;
    byId("slots").onpointermove = ({ target, offsetX }) => (target.title = describe(this.#columnAt(offsetX), run));
  }

  update({ periods, point, seen_by }) {
    this.#periods = periods;
    this.#redraw();
    const slots = periods.flatMap((period) => period.slots);
    const budgetUs = sum(periods, "budget_us") || 1;
    const users = count(point.users_db.filter((db) => db !== null).length);
    const rows = point.layers.map((layer, index) => {
      const own = slots.filter((slot) => slot.layer === index + 1 && !slot.resent_index);
      const rates = own.map((slot) => slot.mcs);
      const range = own.length ? [...new Set([Math.min(...rates), Math.max(...rates)])].join("–") : "not sent";
      const facts = [`${rounded(layer.kbps)} kb/s`, layerLines(layer, this.#run), range, `${count(seen_by[index])}/${users}`];
      const made = row(layerName(index + 1, this.#run), `layer-${index + 1}`, facts, sum(own, "airtime_us") / budgetUs);
      made.title = `${plural(sum(own, "packets"), "packet")} sent`;
      return made;
    });
    const unused = periods.length ? Math.max(0, 1 - sum(slots, "airtime_us") / budgetUs) : 0;
    const resent = slots.filter((slot) => slot.resent_index);
    if (resent.length) {
      const how = `${plural(sum(resent, "packets"), "repair packet")}, drawn hollow`;
      rows.push(row("Resent", "rule", [how], sum(resent, "airtime_us") / budgetUs));
    }
    byId("shares").tBodies[0].replaceChildren(...rows, row("Unused", "rule", [""], unused));
  }

  #paint(pen, width, height) {
    const periods = this.#periods;
    if (!periods.length) return;
    const box = { left: 44, right: width - 2, top: 22, bottom: height - 18 };
    const [first, end] = [periods[0].number, periods.at(-1).number + 1];
    const tallestUs = Math.max(...periods.map((period) => Math.max(period.budget_us, endUs(period))));
    const x = scale(first, end, box.left, box.right);
    const y = scale(0, tallestUs, box.bottom, box.top);
    const pitch = x(first + 1) - x(first);
    const wide = pitch - Math.min(2, pitch / 4);
    this.#columnAt = (offset) => periods.find(({ number }) => x(number) <= offset && offset < x(number + 1));

    for (const ms of ticks(0, tallestUs / 1000, height / 40)) {
      label(pen, `${ms} ms`, box.left - 6, y(1000 * ms), { align: "right" });
    }
    const { fps } = this.#run;
    for (const seconds of ticks(first / fps, end / fps, width / 80)) {
      const at = x(seconds * fps);
      label(pen, `${seconds} s`, at, height - 6, { align: at > width - 24 ? "right" : "center" });
    }

    const numbers = [];
    for (const period of periods) {
      const left = x(period.number);
      const fill = (fromUs, toUs, name) => {
        pen.fillStyle = colour(name);
        pen.fillRect(left, y(toUs), wide, y(fromUs) - y(toUs));
      };
      fill(0, period.budget_us, "rule");
      for (const { layer, mcs, packets, start_us, airtime_us, resent_index } of period.slots) {
        fill(start_us, start_us + airtime_us, `layer-${layer}`);
        const tall = (y(0) - y(airtime_us)) / packets;
        pen.fillStyle = colour("panel");
        if (resent_index) pen.fillRect(left + wide / 5, y(start_us + airtime_us), 0.6 * wide, tall * packets);
        for (let packet = 1; packet <= packets; packet += 1) {
          if (tall >= 6 || packet === packets) pen.fillRect(left, y(start_us) - packet * tall, wide, 1);
        }
        if (tall * packets >= 11) numbers.push({ mcs, layer, x: left + wide / 2, y: y(start_us) - 6 });
      }
      if (period.missed) label(pen, "▼", left + wide / 2, box.top - 4, { fill: colour("warn") });
    }
    paintNumbers(pen, numbers);
    const budget = periods.flatMap(({ number, budget_us }) => [[x(number), y(budget_us)], [x(number + 1), y(budget_us)]]);
    line(pen, budget, colour("text"), 1, [4, 4]);
    label(pen, "- - budget", box.right, 6, { align: "right" });
    if (periods.some((period) => period.missed)) {
      label(pen, "▼ missed deadline", box.left, 6, { align: "left", fill: colour("warn") });
    }
  }
}

/** As many as fit, each on a patch of its own, so that the lines between packets do not strike it out. */
function paintNumbers(pen, numbers) {
  const placed = [];
  for (const { mcs, layer, x, y } of numbers) {
    const half = pen.measureText(mcs).width / 2 + 1;
    if (placed.some((other) => x - half < other.right + 2 && Math.abs(y - other.y) < 11)) continue;
    placed.push({ right: x + half, y });
    pen.fillStyle = colour(`layer-${layer}`);
    pen.fillRect(x - half, y - 6, 2 * half, 12);
    label(pen, mcs, x, y + 0.5, { fill: colour("page") });
  }
}

const sum = (items, key) => items.reduce((total, item) => total + item[key], 0);

const endUs = ({ slots }) => (slots.length ? slots.at(-1).start_us + slots.at(-1).airtime_us : 0);

function row(name, shade, facts, share) {
  const made = element("tr");
  made.append(element("th", name, { colour: colour(shade) }), ...[...facts, percent(share)].map((text) => element("td", text)));
  made.cells[1].colSpan = 5 - facts.length;
  return made;
}

function describe(period, run) {
  if (!period) return "";
  const slots = period.slots.map(
    ({ layer, mcs, packets, airtime_us, resent_index }) =>
      `${layerName(layer, run)} at MCS ${mcs}: ${plural(packets, resent_index ? "resent packet" : "packet")}, ` +
      `${rounded(airtime_us / 1000)} ms`,
  );
  return [`Period ${period.number}${period.missed ? ", deadline missed" : ""}`, ...slots].join("\n");
}
