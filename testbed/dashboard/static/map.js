// The cell from above. A ring is where an MCS ends, and a user's colour is its top layer.

import { byId, element } from "./elements.js";
import { colour, disc, fitted, label, line, ticks } from "./plot.js";
import { layerName, metres, plural, userName } from "./words.js";

const GRAB_PX = { mouse: 10, touch: 22 };
const CLICK_PX = 4;
const RULER_PX = 26;
const DROP_SHOWN_S = 3; // a dropped user stays under the pointer while its move takes effect

export class CellMap {
  #run;
  #canvas = byId("map");
  #update = null;
  #watched = [];
  #reachM;
  #view = { x: 0, y: 0, pxPerM: 1 };
  #moved = null; // { index, x_m, y_m, untilS }
  #redraw = fitted(this.#canvas, (...surface) => this.#paint(...surface));

  constructor(run, { watch, move }) {
    this.#run = run;
    this.#reachM = run.radius_m;
    const canvas = this.#canvas;
    canvas.onpointermove = (event) => this.#hover(event);
    canvas.onpointerdown = (event) => this.#grab(event, watch, move);
    // A finger on a user drags it; anywhere else it scrolls the page.
    canvas.addEventListener("touchstart", (event) => canvas.onpointerup && event.preventDefault(), { passive: false });
  }

  update(update) {
    this.#update = update;
    const name = (number) => (this.#run.simulcast ? layerName(number, this.#run) : plural(number, "layer"));
    byId("map-key").replaceChildren(
      element("li", "Frozen", { colour: colour("bad") }),
      ...update.point.layers.map((_, index) => element("li", name(index + 1), { colour: colour(`layer-${index + 1}`) })),
    );
    const { present, x_m, y_m } = update.users;
    if (update.point.end_s > this.#moved?.untilS) this.#moved = null;
    if (!this.#moved) {
      const furthest = (most, here, index) => (here ? Math.max(most, Math.hypot(x_m[index], y_m[index])) : most);
      const limit = 1.5 * Math.max(this.#run.radius_m, this.#run.rings_m[0]); // one far away must not shrink the rest
      this.#reachM = Math.min(limit, present.reduce(furthest, this.#reachM));
    }
    this.#redraw();
  }

  watch(users) {
    this.#watched = users;
    this.#redraw();
  }

  #pixel(index) {
    const { x_m, y_m } = this.#update.users;
    const [x, y] = this.#moved?.index === index ? [this.#moved.x_m, this.#moved.y_m] : [x_m[index], y_m[index]];
    const view = this.#view;
    const inView = Math.min(1, (view.x - 6) / Math.abs(x * view.pxPerM), (view.y - 6) / Math.abs(y * view.pxPerM));
    return [view.x + x * view.pxPerM * inView, view.y - y * view.pxPerM * inView];
  }

  #nearest({ offsetX, offsetY, pointerType }) {
    let [found, least] = [null, GRAB_PX[pointerType] ?? GRAB_PX.mouse];
    this.#update?.users.present.forEach((here, index) => {
      const [x, y] = this.#pixel(index);
      const distance = Math.hypot(x - offsetX, y - offsetY) - (this.#watched.includes(index + 1) ? 4 : 0);
      if (here && distance < least) [found, least] = [index, distance];
    });
    return found;
  }

  #hover(event) {
    const index = this.#nearest(event);
    const users = this.#update?.users;
    this.#canvas.style.cursor = index === null ? "" : "grab";
    this.#canvas.title = index === null ? "" : `${userName(index + 1, users.name[index])}, MCS ${users.mcs[index]}`;
  }

  #grab(down, watch, move) {
    const [canvas, index] = [this.#canvas, this.#nearest(down)];
    if (index === null || down.button !== 0 || !canvas.closest("[data-state=live], [data-state=faulty]")) return;
    let dragged = false;
    canvas.setPointerCapture(down.pointerId);
    canvas.onpointermove = ({ offsetX, offsetY }) => {
      dragged ||= Math.hypot(offsetX - down.offsetX, offsetY - down.offsetY) > CLICK_PX;
      if (!dragged) return;
      const { x, y, pxPerM } = this.#view;
      const inM = (px, most) => Math.round((10 * Math.max(-most, Math.min(most, px))) / pxPerM) / 10;
      this.#moved = { index, x_m: inM(offsetX - x, x), y_m: inM(y - offsetY, y), untilS: Infinity };
      this.#redraw();
    };
    canvas.onpointerup = () => {
      watch(index + 1);
      if (!dragged) return;
      this.#moved.untilS = this.#update.point.end_s + DROP_SHOWN_S * this.#run.group_s;
      move(index + 1, this.#moved.x_m, this.#moved.y_m);
    };
    canvas.onlostpointercapture = () => {
      if (this.#moved?.untilS === Infinity) this.#moved = null;
      canvas.onpointerup = null;
      canvas.onpointermove = (event) => this.#hover(event);
    };
  }

  #paint(pen, width, height) {
    const above = height - RULER_PX;
    const pxPerM = (Math.min(width, above) / 2 - 8) / this.#reachM;
    const { x, y } = (this.#view = { x: width / 2, y: above / 2, pxPerM });
    const radii = this.#run.rings_m.map((ringM) => ringM * pxPerM);
    Object.assign(pen, { strokeStyle: "#ffffff12", lineWidth: 1 });
    radii.forEach((radius, index) => {
      disc(pen, x, y, radius, ringShade(index, radii.length));
      pen.stroke();
    });
    pen.clearRect(0, above, width, RULER_PX);
    this.#paintRuler(pen, radii, above, width);
    line(pen, [[x - 5, y + 7], [x, y - 6], [x + 5, y + 7]], colour("text"), 1.5);
    disc(pen, x, y - 6, 2.5, colour("text"));
    if (!this.#update) return;
    this.#paintUsers(pen);
    this.#paintWatched(pen);
  }

  /** Under the map, where no user can be: to the right of the mast, each ring's MCS. */
  #paintRuler(pen, radii, top, width) {
    const { x, pxPerM } = this.#view;
    const [bandY, textY] = [top + 5, top + RULER_PX - 7];
    let free = width;
    radii.forEach((radius, index) => {
      const [inner, outer] = [x + (radii[index + 1] ?? 0), Math.min(width, x + radius)];
      if (inner >= outer) return;
      pen.fillStyle = colour(index % 2 ? "faint" : "rule");
      pen.fillRect(inner, bandY, outer - inner, 5);
      const [middle, half] = [(inner + outer) / 2, pen.measureText(index + 1).width / 2];
      if (middle + half > free || middle - half < x) return;
      label(pen, index + 1, middle, textY);
      free = middle - half - 7;
    });
    if (this.#moved) {
      const distanceM = Math.hypot(this.#moved.x_m, this.#moved.y_m);
      const mcs = this.#run.rings_m.filter((ringM) => distanceM <= ringM).length;
      label(pen, `${metres(distanceM)}: ${mcs ? `MCS ${mcs}` : "no coverage"}`, 2, textY, { align: "left", fill: colour("text") });
      return;
    }
    label(pen, "MCS", x - 4, textY, { align: "right" });
    const [, barM] = ticks(0, this.#reachM, 4);
    const end = 2 + barM * pxPerM;
    line(pen, [[2, bandY], [2, bandY + 4], [end, bandY + 4], [end, bandY]], colour("muted"));
    label(pen, metres(barM), 2, textY, { align: "left" });
  }

  #shade(index) {
    const layers = Math.round(this.#update.users.layers[index]);
    return colour(layers ? `layer-${layers}` : "bad");
  }

  #paintUsers(pen) {
    const { present } = this.#update.users;
    const radius = Math.max(1.4, Math.min(4.5, 18 / Math.sqrt(present.length)));
    present.forEach((here, index) => here && disc(pen, ...this.#pixel(index), radius, this.#shade(index)));
  }

  /** A watched user's number is inside its mark, so that it covers no neighbour's. */
  #paintWatched(pen) {
    this.#watched.forEach((id, place) => {
      if (!this.#update.users.present[id - 1]) return;
      const [x, y] = this.#pixel(id - 1);
      const stretch = Math.max(0, pen.measureText(id).width / 2 - 5);
      for (const [radius, fill] of [[10.5, colour(`tile-${place + 1}`)], [8.5, colour("page")], [7.5, this.#shade(id - 1)]]) {
        pen.beginPath();
        pen.roundRect(x - radius - stretch, y - radius, 2 * (radius + stretch), 2 * radius, radius);
        pen.fillStyle = fill;
        pen.fill();
      }
      label(pen, id, x, y + 0.5, { fill: colour("page") });
    });
  }
}

/** Lighter towards the mast. */
const ringShade = (index, rings) => `hsl(220 28% ${13 + (11 * (index + 1)) / rings}%)`;
