// The changes that concern the whole cell: airtime, policy and new users.

import { byId, fillMcsChoices, onChoice, setUnlessInUse } from "./elements.js";
import { rounded } from "./words.js";

export class Controls {
  #asked = []; // changes that were accepted and are not on air yet

  constructor(run, change) {
    const [slider, airtime, policy, form] = ["airtime-slider", "airtime", "policy", "add"].map(byId);
    // The slider is logarithmic: from 2% to 4% matters as much as from 20% to 40%.
    slider.oninput = () => (airtime.value = rounded(100 * 10 ** slider.value, 2));
    slider.onchange = () => change({ airtime: rounded(10 ** slider.value, 2) });
    slider.onpointerup = () => setTimeout(() => slider.blur());
    onChoice(airtime, (value) => airtime.reportValidity() && change({ airtime: rounded(value / 100, 6) }));
    policy.replaceChildren(...run.policies.map((name) => new Option(name, name)));
    onChoice(policy, (name) => change({ policy: name }));
    const { count, mcs, label } = form.elements;
    fillMcsChoices(mcs, run.mcs_labels, { outOfCoverage: false });
    form.onsubmit = (event) => {
      event.preventDefault();
      change({ add: count.valueAsNumber, mcs: Number(mcs.value), name: label.value.trim(), video: run.videos[run.number - 1] });
    };
  }

  accepted(event) {
    this.#asked.push(event);
  }

  update({ start_s, airtime, policy }) {
    this.#asked = this.#asked.filter((event) => event.at_s > start_s);
    const waiting = (key) => this.#asked.some((event) => key in event);
    if (!waiting("policy")) setUnlessInUse(byId("policy"), policy);
    if (!waiting("airtime") && !byId("airtime-slider").matches(":active")) {
      setUnlessInUse(byId("airtime"), rounded(100 * airtime, 4));
      setUnlessInUse(byId("airtime-slider"), Math.log10(airtime));
    }
  }
}
