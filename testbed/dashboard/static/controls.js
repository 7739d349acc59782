// The changes that concern the whole cell: airtime, policy and new users.

import { byId } from "./elements.js";
import { IN_USE, fillMcsChoices, onChoice, setUnlessInUse } from "./input.js";
import { mcsNames, rounded } from "./words.js";

export class Controls {
  #changes;

  constructor(run, changes) {
    this.#changes = changes;
    const [slider, airtime, policy, form] = ["airtime-slider", "airtime", "policy", "add"].map(byId);
    // The slider is logarithmic: from 2% to 4% matters as much as from 20% to 40%.
    slider.oninput = () => (airtime.value = rounded(100 * 10 ** slider.value, 2));
    onChoice(slider, (value) => changes.ask({ airtime: rounded(10 ** value, 2) }));
    onChoice(airtime, (value) => airtime.reportValidity() && changes.ask({ airtime: rounded(value / 100, 6) }));
    policy.replaceChildren(...run.policies.map((name) => new Option(name, name)));
    onChoice(policy, (name) => changes.ask({ policy: name }));
    const { count, mcs, label } = form.elements;
    fillMcsChoices(mcs, mcsNames(run), 1);
    form.onsubmit = (event) => {
      event.preventDefault();
      changes.ask({ add: count.valueAsNumber, mcs: Number(mcs.value), name: label.value.trim(), video: run.videos[run.number - 1] });
    };
  }

  update(update) {
    const [airtime, policy] = ["airtime", "policy"].map((key) => this.#changes.coming(key, update.last_group) ?? update[key]);
    setUnlessInUse(byId("policy"), policy);
    setUnlessInUse(byId("airtime-slider"), Number(Math.log10(airtime).toFixed(2)));
    if (!byId("airtime-slider").matches(IN_USE)) setUnlessInUse(byId("airtime"), rounded(100 * airtime, 4));
  }
}
