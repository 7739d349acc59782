// The cell from above. A ring is where an MCS ends, and a user's colour is its top layer.

import { byId, element } from "./elements.js";
import { colour, disc, fitted, label, line, ticks } from "./plot.js";
import { metres, plural, userName } from "./words.js";

const GRAB_PX = { mouse: 10, touch: 22 };
const CLICK_PX = 4;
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
    byId("map-key").replaceChildren(
      element("li", "Frozen", { colour: colour("bad") }),
      ...run.layers.map((_, index) => element("li", plural(index + 1, "layer"), { colour: colour(`layer-${index + 1}`) })),
    );
    const canvas = this.#canvas;
    canvas.onpointermove = (event) => this.#hover(event);
    canvas.onpointerdown = (event) => this.#grab(event, watch, move);
    // A finger on a user drags it; anywhere else it scrolls the page.
    canvas.addEventListener("touchstart", (event) => canvas.onpointerup && event.preventDefault(), { passive: false });
  }

  update(update) {
    this.#update = update;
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
    if (index === null || down.button !== 0 || !canvas.closest("[data-state=live]")) return;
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
    const pxPerM = (Math.min(width, height) / 2 - 8) / this.#reachM;
    const { x, y } = (this.#view = { x: width / 2, y: height / 2, pxPerM });
    const rings = this.#paintRings(pen);
    const [, barM] = ticks(0, this.#reachM, 4);
    line(pen, [[2, height - 8], [2, height - 4], [2 + barM * pxPerM, height - 4], [2 + barM * pxPerM, height - 8]], colour("muted"));
    label(pen, metres(barM), 2, height - 16, { align: "left" });
    if (this.#update) this.#paintUsers(pen);
    for (const ring of rings) outlined(pen, ring.text, x, ring.y);
    line(pen, [[x - 5, y + 7], [x, y - 6], [x + 5, y + 7]], colour("text"), 1.5);
    disc(pen, x, y - 6, 2.5, colour("text"));
    if (this.#update) this.#paintWatched(pen);
    if (this.#moved) {
      const distanceM = Math.hypot(this.#moved.x_m, this.#moved.y_m);
      const mcs = this.#run.rings_m.filter((ringM) => distanceM <= ringM).length;
      const where = `${metres(distanceM)}: ${mcs ? `MCS ${mcs}` : "no coverage"}`;
      label(pen, where, width - 2, height - 8, { align: "right", fill: colour("text") });
    }
  }

  /** Lighter towards the mast. Gives the labels that have room, to be written over the users. */
  #paintRings(pen) {
    const { x, y, pxPerM } = this.#view;
    const radii = this.#run.rings_m.map((ringM) => ringM * pxPerM);
    const labels = [];
    Object.assign(pen, { strokeStyle: "#ffffff12", lineWidth: 1 });
    radii.forEach((radius, index) => {
      disc(pen, x, y, radius, `hsl(220 28% ${13 + (11 * (index + 1)) / radii.length}%)`);
      pen.stroke();
      const middle = Math.max(radius - 12, (radius + (radii[index + 1] ?? 0)) / 2);
      const crowded = middle > y - 6 || middle < 18 || y + middle > labels.at(-1)?.y - 24;
      if (!crowded) labels.push({ text: `MCS ${index + 1}`, y: y + middle });
    });
    return labels;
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

  #paintWatched(pen) {
    this.#watched.forEach((id, place) => {
      if (!this.#update.users.present[id - 1]) return;
      const [[x, y], fill] = [this.#pixel(id - 1), colour(`tile-${place + 1}`)];
      disc(pen, x, y, 8.5, fill);
      disc(pen, x, y, 6.5, colour("page"));
      disc(pen, x, y, 4.5, this.#shade(id - 1));
      outlined(pen, id, x, y + (y < 24 ? 16 : -15), fill);
    });
  }
}

function outlined(pen, text, x, y, fill = colour("muted")) {
  Object.assign(pen, { strokeStyle: colour("panel"), lineWidth: 3, textAlign: "center" });
  pen.strokeText(text, x, y);
  label(pen, text, x, y, { fill });
}
