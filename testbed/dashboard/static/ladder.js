// The layers over time, where they follow the cell: their rates stacked, and the height of their pictures.

import { byId } from "./elements.js";
import { colour, fitted, label, line, scale, ticks } from "./plot.js";
import { layerLines } from "./words.js";

export class Ladder {
  #run;
  #chart;
  #redraw = fitted(byId("ladder"), (...surface) => this.#paint(...surface));

  /** It shares the chart's points and its axis of time. */
  constructor(run, chart) {
    [this.#run, this.#chart] = [run, chart];
    byId("following").hidden = !run.adaptive;
  }

  update() {
    this.#redraw();
  }

  #paint(pen, width, height) {
    const { points } = this.#chart;
    const mostKbps = Math.max(0, ...points.map(({ layers }) => total(layers)));
    if (!mostKbps) return;
    const { x, left, right } = this.#chart.timeAxis(width);
    const y = scale(0, mostKbps, height - 6, 6);
    for (const kbps of ticks(0, mostKbps, height / 26)) {
      line(pen, [[left, y(kbps)], [right, y(kbps)]], colour("control"));
      label(pen, kbps < 1000 ? kbps && `${kbps}k` : `${kbps / 1000}M`, left - 4, y(kbps), { align: "right" });
    }
    points.slice(1).forEach(({ end_s, layers }, before) => {
      const [from, to] = [points[before].end_s, end_s].map((seconds) => Math.round(x(seconds)));
      layers.forEach(({ kbps }, index) => {
        const top = y(total(layers.slice(0, index + 1)));
        pen.fillStyle = colour(`layer-${index + 1}`);
        pen.fillRect(from, top, to - from, Math.max(1, y(0) - y(kbps)));
      });
    });
    const { end_s, layers } = points.at(-1);
    let free = height + 6;
    layers.forEach((layer, index) => {
      const middle = y(total(layers.slice(0, index)) + layer.kbps / 2);
      free = Math.max(Math.min(middle, free - 12), 6 + 12 * (layers.length - 1 - index));
      label(pen, layerLines(layer, this.#run), x(end_s) + 7, free, { align: "left", fill: colour(`layer-${index + 1}`) });
    });
  }
}

const total = (layers) => layers.reduce((sum, { kbps }) => sum + kbps, 0);
