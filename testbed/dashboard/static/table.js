// All the users, a page at a time, so that its cost does not grow with their number.

import { byId, element, fromTemplate, write } from "./elements.js";
import { IN_USE, fillMcsChoices, onChoice, setUnlessInUse } from "./input.js";
import { colour } from "./plot.js";
import { count, decibels, userName } from "./words.js";

const ROWS = 15;

export class Table {
  #table = byId("table");
  #rows;
  #changes;
  #update = null;
  #watched = [];
  #order = []; // indices of the users that the filter lets through
  #sort = { key: "id", sign: 1 };
  #page = 0;
  #live = true;
  #video; // its name, if there are several

  constructor(run, changes, actions) {
    this.#changes = changes;
    this.#video = run.videos[run.number - 1];
    this.#table.classList.toggle("several", run.videos.length > 0);
    this.#rows = Array.from({ length: ROWS }, () => makeRow(run, actions));
    this.#table.tBodies[0].replaceChildren(...this.#rows);
    for (const heading of this.#table.querySelectorAll("[data-sort]")) {
      heading.onclick = () => {
        const key = heading.dataset.sort;
        this.#sort = { key, sign: key === this.#sort.key ? -this.#sort.sign : 1 };
        this.#turnTo(0);
      };
    }
    byId("filter").oninput = () => this.#turnTo(0);
    byId("previous").onclick = () => this.#turnTo(this.#page - 1);
    byId("next").onclick = () => this.#turnTo(this.#page + 1);
  }

  update(update) {
    const sameUsers = update.users.name.length === this.#update?.users.name.length;
    this.#update = update;
    // Rows keep still under the pointer, or a click could remove the wrong user.
    if (this.#table.querySelector(sameUsers ? "tbody:hover, tbody :focus-visible, tbody select:focus" : IN_USE)) this.#fill();
    else this.#turnTo(this.#page);
  }

  watch(users) {
    this.#watched = users;
    if (this.#update) this.#fill();
  }

  end() {
    this.#live = false;
  }

  #turnTo(page) {
    if (!this.#update) return;
    const { users, point, reasons } = this.#update;
    const { key, sign } = this.#sort;
    const words = byId("filter").value.trim().toLowerCase();
    const why = users.why.map((index) => reasons[index]);
    const matches = (index) =>
      String(index + 1) === words ||
      (/^\d+$/.test(words) ? users.name[index] : `${userName(index + 1, users.name[index])} ${why[index]}`)
        .toLowerCase()
        .includes(words);
    const indices = [...why.keys()];
    const hasWatched = (index) => !this.#video || users.mean_db[index] !== null;
    const columns = { ...users, id: indices, now: point.users_db, mean: users.mean_db, why };
    const values = columns[key];
    const compare = (a, b) => (a === null) - (b === null) || sign * ((a > b) - (a < b));
    this.#order = indices.filter(hasWatched).filter(matches).sort((a, b) => compare(values[a], values[b]));
    this.#page = Math.max(0, Math.min(page, Math.ceil(this.#order.length / ROWS) - 1));
    for (const heading of this.#table.querySelectorAll("[data-sort]")) {
      heading.ariaSort = heading.dataset.sort !== key ? null : sign > 0 ? "ascending" : "descending";
    }
    this.#fill();
  }

  #fill() {
    const { users, point, reasons, last_group } = this.#update;
    const first = this.#page * ROWS;
    const shown = this.#order.slice(first, first + ROWS);
    this.#rows.forEach((row, place) => {
      const index = shown[place];
      row.hidden = index === undefined;
      if (row.hidden) return;
      const [part, here, tile] = [(name) => row.querySelector(name), users.present[index], this.#watched.indexOf(index + 1)];
      row.dataset.user = index + 1;
      row.classList.toggle("absent", !here);
      row.style.setProperty("--colour", tile < 0 ? "transparent" : colour(`tile-${tile + 1}`));
      write(part(".who"), (part(".who").title = userName(index + 1, users.name[index])));
      write(part(".layers"), here ? users.layers[index].toFixed(2) : "–");
      write(part(".now"), decibels(point.users_db[index]));
      write(part(".mean"), decibels(users.mean_db[index]));
      write(part(".frozen"), count(users.frozen[index]));
      write(part(".why"), (part(".why").title = reasons[users.why[index]]));
      const coming = (key) => this.#changes.coming(key, last_group, index + 1);
      setUnlessInUse(part("select"), coming("mcs") ?? users.mcs[index]);
      write(part(".watch"), tile < 0 ? "Watch" : "Go to tile");
      row.classList.toggle("watched", tile >= 0);
      if (this.#video) setUnlessInUse(part(".channel"), here ? (coming("video") ?? this.#video) : "");
      for (const control of row.querySelectorAll("select, .remove")) control.disabled = !here || !this.#live;
    });
    const total = this.#order.length;
    write(byId("page"), total ? `${count(first + 1)}–${count(first + shown.length)} of ${count(total)}` : "No user matches");
    byId("previous").disabled = first === 0;
    byId("next").disabled = first + ROWS >= total;
  }
}

function makeRow(run, { watch, reveal, setMcs, switchTo, remove }) {
  const row = fromTemplate("row");
  const id = () => Number(row.dataset.user);
  const select = row.querySelector("select");
  fillMcsChoices(select, ["none", ...run.mcs_labels.map((_, index) => index + 1)], 0);
  onChoice(select, (mcs) => setMcs(id(), Number(mcs)));
  if (run.videos.length) {
    const channel = element("select", "", { className: "channel" });
    channel.ariaLabel = "Its video";
    channel.dataset.live = "";
    channel.append(...run.videos.map((name) => new Option(name, name)));
    onChoice(channel, (name) => switchTo(id(), name));
    row.querySelector(".actions").prepend(channel);
  }
  row.querySelector(".watch").onclick = () => (row.matches(".watched") ? reveal : watch)(id());
  row.querySelector(".remove").onclick = () => remove(id());
  row.hidden = true;
  return row;
}
