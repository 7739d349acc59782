// The changes that this page asks for, from the click until the run's numbers show them.

import { toast } from "./elements.js";
import { clock, describeEvent } from "./words.js";

/** Whether it holds at the end of those frames. Airtime and policy wait for the start of a group. */
export function isInEffect(event, fps, [first, last]) {
  return Math.round(event.at_s * fps) <= ("airtime" in event || "policy" in event ? first : last);
}

export class Changes {
  #asked = []; // each gains its at_s when it is accepted
  #unanswered = []; // they go one at a time, so that no reply can take another's place
  #fps;
  #send;

  constructor({ fps }, send) {
    [this.#fps, this.#send] = [fps, (event) => send({ type: "change", event })];
  }

  ask(event) {
    this.#asked.push(event);
    if (this.#unanswered.push(event) === 1) this.#send(event);
  }

  answer({ event: accepted, reason }) {
    const event = this.#unanswered.shift();
    if (this.#unanswered.length) this.#send(this.#unanswered[0]);
    if (accepted) {
      event.at_s = accepted.at_s;
      toast(`From ${clock(event.at_s)}: ${describeEvent(event)}`);
    } else {
      this.#asked = this.#asked.filter((each) => each !== event);
      toast(`Not changed: ${reason}`, { refused: true });
    }
  }

  /** What was last asked for, if those frames are too early to show it. So no control snaps back. */
  coming(key, frames, user) {
    return this.#asked.findLast((event) => key in event && event.user === user && !isInEffect(event, this.#fps, frames))?.[key];
  }

  /** Gives up those that the video's last frames do not show, and returns them. */
  end(frames) {
    const missed = this.#asked.filter((event) => !isInEffect(event, this.#fps, frames));
    this.#asked = this.#asked.filter((event) => !missed.includes(event));
    return missed;
  }
}
