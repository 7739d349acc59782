// PSNR over time: every user faintly, and over them the watched ones, the mean and the worst.

import { byId, element } from "./elements.js";
import { colour, disc, fitted, label, line, scale, ticks } from "./plot.js";
import { clock, decibels } from "./words.js";

const SHORTEST_S = 20;
const STEPS_PER_DB = 5; // users closer than this share a faint line, so thousands cost little more than ten

export class Chart {
  #points = [];
  #watched = [];
  #longestS;
  #redraw = fitted(byId("chart"), (...surface) => this.#paint(...surface));

  constructor(run) {
    this.#longestS = run.chart_s;
    for (const point of run.history) this.#add(point);
  }

  update({ point }) {
    this.#add(point);
    byId("chart-key").replaceChildren(
      element("li", `Mean ${decibels(point.mean_db, 1)}`, { colour: colour("text") }),
      element("li", `Worst ${decibels(point.worst_db, 1)}`, { colour: colour("bad") }),
      element("li", "Each user", { colour: colour("faint") }),
    );
    this.#redraw();
  }

  get points() {
    return this.#points;
  }

  timeAxis(width) {
    const digits = String(this.#points.at(-1).users_db.length).length; // of the labels at the lines' ends
    const [left, right, firstS] = [33, width - 42 - 7 * digits, this.#points[0].end_s];
    const lastS = Math.max(this.#points.at(-1).end_s, firstS + SHORTEST_S);
    return { left, right, firstS, lastS, x: scale(firstS, lastS, left, right) };
  }

  watch(users) {
    this.#watched = users;
    this.#redraw();
  }

  #add(point) {
    const before = this.#points.at(-1);
    if (before?.end_s >= point.end_s) return;
    const moves = new Map();
    point.users_db.forEach((db, index) => {
      const from = before?.users_db[index] ?? null;
      if (db === null || from === null) return;
      moves.set(Math.round(from * STEPS_PER_DB) * 1e3 + Math.round(db * STEPS_PER_DB), [from, db]);
    });
    this.#points.push({ ...point, moves: [...moves.values()] });
    this.#points = this.#points.filter(({ end_s }) => end_s >= point.end_s - this.#longestS);
  }

  #paint(pen, width, height) {
    const points = this.#points;
    const scored = points.filter((point) => point.mean_db !== null);
    if (!scored.length) return;
    const { left, right, firstS, lastS, x } = this.timeAxis(width);
    const box = { left, right, top: 8, bottom: height - 20 };
    const low = 2 * Math.floor(Math.min(...scored.map((point) => point.worst_db)) / 2 - 0.25);
    const high = 2 * Math.ceil(Math.max(...scored.map((point) => point.best_db)) / 2 + 0.25);
    const y = scale(low, high, box.bottom, box.top);

    for (const db of ticks(low, high, height / 36)) {
      line(pen, [[box.left, y(db)], [box.right, y(db)]], colour("control"));
      label(pen, db, box.left - 6, y(db), { align: "right" });
    }
    for (const seconds of ticks(firstS, lastS, width / 70)) label(pen, clock(seconds), x(seconds), height - 7);

    points.slice(1).forEach(({ end_s, moves }, before) => {
      const [x0, x1] = [x(points[before].end_s), x(end_s)];
      pen.globalAlpha = Math.min(1, Math.max(0.25, 20 / moves.length));
      line(pen, moves.flatMap(([from, to]) => [[x0, y(from)], [x1, y(to)], null]), colour("faint"));
    });
    pen.globalAlpha = 1;

    const trace = (read) => points.map((point) => (read(point) === null ? null : [x(point.end_s), y(read(point))]));
    // Wide and underneath, so that it still shows when the worst user is a watched one.
    line(pen, trace((point) => point.worst_db), `${colour("bad")}99`, 5);
    const ends = this.#watched.flatMap((id, place) => {
      const [path, fill] = [trace((point) => point.users_db[id - 1] ?? null), colour(`tile-${place + 1}`)];
      line(pen, path, fill, 1.5);
      return path.at(-1) ? { id, fill, at: path.at(-1) } : [];
    });
    line(pen, trace((point) => point.mean_db), colour("text"), 2.5);

    let free = -Infinity;
    ends.sort((a, b) => a.at[1] - b.at[1]).forEach(({ id, fill, at }, order) => {
      free = Math.min(Math.max(at[1], free + 12), box.bottom - 12 * (ends.length - 1 - order));
      disc(pen, ...at, 3, fill);
      label(pen, `User ${id}`, at[0] + 7, free, { align: "left", fill });
    });
  }
}
