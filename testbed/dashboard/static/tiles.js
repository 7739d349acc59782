// The users' screens. Each has a video for WebRTC, and over it a canvas for images.

import { MOST } from "./choice.js";
import { byId, element, fromTemplate, write } from "./elements.js";
import { IN_USE, fillMcsChoices, onChoice, setUnlessInUse } from "./input.js";
import { colour } from "./plot.js";
import { decibels, mcsNames } from "./words.js";
import { shareZoom } from "./zoom.js";

const SOURCE = 0;
const MOST_LAYERS = 5;

export class Tiles {
  #tiles;
  #changes;
  #wanted = [];
  #frame = { tiles: [] };
  #update = null;
  #layersSent = 0; // in the group on screen

  constructor(run, changes, { setMcs, close }) {
    const box = byId("tiles");
    this.#changes = changes;
    this.#tiles = Array.from({ length: MOST + 1 }, (_, place) => new Tile(run, place, setMcs, close));
    box.replaceChildren(...this.#tiles.map((tile) => tile.figure));
    shareZoom(box, run);
  }

  get videos() {
    return this.#tiles.map((tile) => tile.video);
  }

  get usersOnScreen() {
    return [...new Set(this.#frame.tiles.flatMap((shown) => shown?.user || []))];
  }

  get isInUse() {
    return byId("tiles").querySelector(IN_USE) !== null;
  }

  arrange(users, withSource) {
    this.#wanted = withSource ? [...users, SOURCE] : users;
    this.#caption();
  }

  reveal(id) {
    const { figure } = this.#tiles[this.#wanted.indexOf(id)];
    figure.scrollIntoView({ block: "center" });
    figure.querySelector(".screen").focus();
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
    if (!exact) this.#layersSent = this.#update?.point.layers.length;
    this.#tiles.forEach((tile, place) => {
      tile.figure.hidden = place >= this.#wanted.length;
      if (tile.figure.hidden || !this.#update) return;
      const [wanted, shown] = [this.#wanted[place], tiles[place]];
      const id = shown?.user ?? wanted;
      const waiting = shown ? "" : exact ? "This user’s picture of the frame was not kept" : "Waiting for its pictures";
      const next = id !== wanted && wanted !== SOURCE ? `next: user ${wanted}` : "";
      const numbers = id === SOURCE ? { why: "Before encoding. PSNR is measured against this." } : this.#numbers(id, shown);
      const about = [this.#update.users.name[id - 1], next || numbers.rank].filter(Boolean).join(" · ");
      tile.caption({ ...numbers, id, wanted, waiting, about, layers: shown?.layers ?? 0, layersSent: this.#layersSent });
    });
  }

  /** A playing tile has its group's numbers, which can be read. A paused one has its frame's, or none. */
  #numbers(id, shown) {
    const { users, point, reasons, last_group } = this.#update;
    const { exact, number } = this.#frame;
    const coming = this.#changes.coming("mcs", exact ? [number, number] : last_group, id);
    if (exact && !shown) return {};
    if (exact) {
      const why = coming === undefined ? shown.why : `${shown.why} In this frame its MCS is ${shown.mcs}.`;
      return { mcs: coming ?? shown.mcs, psnr: decibels(shown.psnr_db), why };
    }
    // As they are written, so that two users who read the same have the same rank.
    const [psnr, worst, best] = [point.users_db[id - 1] ?? null, point.worst_db, point.best_db].map((db) => decibels(db, 1));
    const rank = worst === best ? "" : { [worst]: "worst", [best]: "best" }[psnr];
    return { mcs: coming ?? users.mcs[id - 1], psnr, why: reasons[users.why[id - 1]], rank };
  }
}

class Tile {
  #id = null;
  #wanted = null;
  #parts;
  #pips;
  #simulcast;

  constructor(run, place, setMcs, close) {
    this.figure = fromTemplate("tile");
    this.video = this.figure.querySelector("video");
    const names = ["canvas", "select", ".waiting", ".who", ".about", ".psnr", ".layers", ".why", ".close"];
    this.#parts = Object.fromEntries(names.map((name) => [name.replace(".", ""), this.figure.querySelector(name)]));
    const { canvas, select, layers, who } = this.#parts;
    this.#simulcast = run.simulcast;
    Object.assign(canvas, { width: run.width, height: run.height });
    who.style.setProperty("--colour", colour(`tile-${place + 1}`));
    this.#pips = Array.from({ length: MOST_LAYERS }, (_, index) => element("i", index + 1, { colour: colour(`layer-${index + 1}`) }));
    layers.append(element("span", run.simulcast ? "Stream" : "Layers"), ...this.#pips);
    fillMcsChoices(select, ["No coverage", ...mcsNames(run)], 0);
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

  caption({ id, wanted, waiting, about, psnr = "", why = "", mcs, layers, layersSent }) {
    const parts = this.#parts;
    if (id !== this.#id) this.figure.dataset.user = id;
    [this.#id, this.#wanted] = [id, wanted];
    const texts = { waiting, who: id === SOURCE ? "Source" : `User ${id}`, about, psnr, why };
    for (const [name, text] of Object.entries(texts)) write(parts[name], text);
    parts.waiting.toggleAttribute("hidden", !waiting);
    for (const part of [parts.select, parts.layers]) part.toggleAttribute("hidden", mcs === undefined);
    if (mcs !== undefined) setUnlessInUse(parts.select, mcs);
    this.#pips.forEach((pip, layer) => {
      pip.classList.toggle("has", this.#simulcast ? layer + 1 === layers : layer < layers);
      pip.toggleAttribute("hidden", layer >= Math.max(layersSent, layers));
    });
  }
}
