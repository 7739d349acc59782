// The cell's videos, if there are several. A page shows one of them, and links to the others.

import { byId, element, write } from "./elements.js";
import { decibels, percent, plural } from "./words.js";

export class Videos {
  #cards;

  constructor({ videos, number }) {
    this.#cards = videos.map((name, index) => {
      const card = element("a");
      card.href = `?video=${index + 1}`;
      if (index + 1 === number) card.ariaCurrent = "page";
      card.append(element("strong", name), element("span"), element("meter"));
      card.lastChild.ariaLabel = "Its share of the airtime";
      return card;
    });
    byId("videos").replaceChildren(...this.#cards);
    byId("videos").hidden = !videos.length;
  }

  update({ videos }) {
    videos.forEach(({ users, share, mean_db }, index) => {
      const [, facts, meter] = this.#cards[index].children;
      write(facts, `${plural(users, "user")} · ${percent(share)} of the airtime · mean ${decibels(mean_db)}`);
      meter.value = share;
    });
  }

  /** Without a server, a link would only lose this page and its report. */
  close() {
    for (const card of this.#cards) card.removeAttribute("href");
  }
}
