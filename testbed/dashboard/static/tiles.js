// The users' screens. Each has a video for WebRTC, and over it a canvas for images.

import { MOST } from "./choice.js";
import { byId, element, fillMcsChoices, fromTemplate, onChoice, setUnlessInUse, write } from "./elements.js";
import { colour } from "./plot.js";
import { decibels, userName } from "./words.js";
import { shareZoom } from "./zoom.js";

const SOURCE = 0;
const MOST_LAYERS = 5;

export class Tiles {
  #tiles;
  #wanted = [];
  #frame = { tiles: [] };
  #update = null;

  constructor(run, { setMcs, close }) {
    const box = byId("tiles");
    this.#tiles = Array.from({ length: MOST + 1 }, (_, place) => new Tile(run, place, setMcs, close));
    box.replaceChildren(...this.#tiles.map((tile) => tile.figure));
    shareZoom(box, run);
  }

  get videos() {
    return this.#tiles.map((tile) => tile.video);
  }

  arrange(users, withSource) {
    this.#wanted = withSource ? [...users, SOURCE] : users;
    this.#caption();
  }

  update(update) {
    this.#update = update;
    this.#caption();
  }

  async show(frame) {
    const bitmaps = await Promise.all(frame.blobs.map((blob) => createImageBitmap(blob)));
    frame.tiles.forEach((shown, place) => shown && this.#tiles[place].draw(bitmaps[frame.images[place]]));
    for (const bitmap of bitmaps) bitmap.close();
    this.#frame = frame;
    this.#caption();
  }

  #caption() {
    const { exact, tiles } = this.#frame;
    this.#tiles.forEach((tile, place) => {
      tile.figure.hidden = place >= this.#wanted.length;
      if (tile.figure.hidden || !this.#update) return;
      tile.caption(this.#wanted[place], tiles[place] ?? null, exact, this.#update, exact ? "" : this.#rank(place));
    });
  }

  /** For the first tile of which it is true. */
  #rank(place) {
    const { users_db, worst_db, best_db } = this.#update.point;
    const scores = this.#wanted.map((id) => users_db[id - 1]);
    if (worst_db === best_db) return "";
    if (place === scores.indexOf(worst_db)) return "worst";
    return place === scores.indexOf(best_db) ? "best" : "";
  }
}

class Tile {
  #id = null;
  #wanted = null;
  #parts;
  #pips;
  #simulcast;
  #layersSent = 0; // in the group on screen

  constructor(run, place, setMcs, close) {
    this.figure = fromTemplate("tile");
    this.video = this.figure.querySelector("video");
    const names = ["canvas", "select", ".waiting", ".who", ".rank", ".psnr", ".radio", ".layers", ".why", ".close"];
    this.#parts = Object.fromEntries(names.map((name) => [name.replace(".", ""), this.figure.querySelector(name)]));
    const { canvas, select, layers, who } = this.#parts;
    this.#simulcast = run.simulcast;
    Object.assign(canvas, { width: run.width, height: run.height });
    who.style.setProperty("--colour", colour(`tile-${place + 1}`));
    this.#pips = Array.from({ length: MOST_LAYERS }, (_, index) => element("i", index + 1, { colour: colour(`layer-${index + 1}`) }));
    layers.append(element("span", run.simulcast ? "Stream" : "Layers"), ...this.#pips);
    fillMcsChoices(select, run.mcs_labels, { outOfCoverage: true });
    onChoice(select, (mcs) => setMcs(this.#id, Number(mcs)));
    this.#parts.close.onclick = () => close(this.#wanted);
  }

  /** Without a bitmap, the video is the picture. */
  draw(bitmap) {
    const { canvas } = this.#parts;
    if (bitmap) canvas.getContext("2d", { alpha: false }).drawImage(bitmap, 0, 0);
    const byVideo = !bitmap && this.video.readyState >= HTMLMediaElement.HAVE_CURRENT_DATA;
    if (this.video.hidden === byVideo) [this.video.hidden, canvas.hidden] = [!byVideo, byVideo];
    if (!bitmap && this.video.paused) this.video.play().catch(() => {}); // the next frame tries again
  }

  /** A playing tile has its group's numbers, which can be read; a paused one has its frame's. */
  caption(wanted, shown, exact, { users, point, reasons }, rank) {
    const parts = this.#parts;
    const id = shown?.user ?? wanted;
    if (id !== this.#id) this.figure.dataset.user = id;
    [this.#id, this.#wanted] = [id, wanted];
    parts.waiting.toggleAttribute("hidden", shown !== null);
    write(parts.waiting, exact ? "No picture of this user was kept" : "Waiting for its pictures");
    write(parts.rank, id === wanted ? rank : wanted === SOURCE ? "" : `next: user ${wanted}`);
    parts.radio.toggleAttribute("hidden", id === SOURCE);
    parts.who.classList.toggle("source", id === SOURCE);
    if (id === SOURCE) {
      write(parts.who, "Source");
      write(parts.psnr, "");
      write(parts.why, "Before encoding. PSNR is measured against this.");
      return;
    }
    const index = id - 1;
    const now = { mcs: users.mcs[index], psnr_db: point.users_db[index] ?? null, why: reasons[users.why[index]] };
    const { mcs, psnr_db, why } = exact && shown ? shown : now;
    write(parts.who, userName(id, users.name[index]));
    write(parts.psnr, decibels(psnr_db, exact ? 2 : 1));
    write(parts.why, why ?? "");
    if (Number(parts.select.value) !== mcs) setUnlessInUse(parts.select, mcs);
    if (!exact) this.#layersSent = point.layers.length;
    const top = shown?.layers ?? 0;
    this.#pips.forEach((pip, layer) => {
      pip.classList.toggle("has", this.#simulcast ? layer + 1 === top : layer < top);
      pip.toggleAttribute("hidden", layer >= Math.max(this.#layersSent, top));
    });
  }
}
