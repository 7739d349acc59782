// Which users have a tile. Until someone chooses, those whose pictures have lately differed most.

export const MOST = 4;
const RECONSIDER_S = 4;
const MEMORY_S = 4; // so that one lost packet wins no tile, and a user on the move keeps its own
const FORGOTTEN = 0.02;
const NOTICEABLE_DB = 0.5;

export class Choice {
  users = [];
  following = true;
  #changed;
  #steps = []; // { users_db, weight }
  #present = [];
  #nowS = 0;
  #chosenS = 0;
  #byAge = [];

  constructor(changed) {
    this.#changed = changed;
  }

  update({ point, users, start_s }) {
    const kept = Math.exp((start_s - point.end_s) / MEMORY_S);
    for (const step of this.#steps) step.weight *= kept;
    this.#steps = [...this.#steps.filter(({ weight }) => weight > FORGOTTEN), { users_db: point.users_db, weight: 1 }];
    this.#nowS = point.end_s;
    this.#present = users.present.flatMap((here, index) => (here ? index + 1 : []));
  }

  review() {
    if (!this.following || !this.#present.length) return;
    const chosen = this.#unlike();
    const pressing = chosen.length > this.users.length || this.users.some((id) => !this.#present.includes(id));
    if (pressing || this.#nowS - this.#chosenS >= RECONSIDER_S) this.#show(chosen);
  }

  follow(following) {
    this.following = following;
    if (following && this.#present.length) this.#show(this.#unlike());
    this.#changed();
  }

  watch(id) {
    if (!this.users.includes(id)) {
      const oldest = this.#byAge.find((each) => this.users.includes(each));
      this.users = this.users.length < MOST ? [...this.users, id] : this.users.with(this.users.indexOf(oldest), id);
      this.#byAge = [...this.#byAge.filter((each) => each !== id && this.users.includes(each)), id];
    }
    this.follow(false);
  }

  /** Tiles that are still changing hands stay with these, whose pictures are on screen. */
  keep(users) {
    if (this.following && users.length) this.users = users;
  }

  restore({ users, following }) {
    [this.users, this.#byAge, this.following] = [users, users, following];
  }

  drop(id) {
    this.users = this.users.filter((each) => each !== id);
    this.follow(false);
  }

  /** Tiles change places only when one of them changes hands. */
  #show(chosen) {
    if (chosen.length === this.users.length && chosen.every((id) => this.users.includes(id))) return;
    this.users = chosen.toSorted((a, b) => this.#score(a) - this.#score(b));
    this.#chosenS = this.#nowS;
    // The first to make way are those in the middle.
    this.#byAge = [...this.users.slice(1, -1), ...this.users];
    this.#changed();
  }

  /** The worst and the best, then those who have a tile, then whoever is least like them. None twice over. */
  #unlike() {
    const shown = this.users.filter((id) => this.#present.includes(id));
    const chosen = [];
    const novelty = (id) => Math.min(...chosen.map((other) => this.#gap(id, other)));
    const take = (id) => chosen.length < MOST && novelty(id) >= NOTICEABLE_DB && chosen.push(id);
    for (const sign of [-1, 1]) {
      const extreme = greatest(this.#present, (id) => sign * this.#score(id));
      take(shown.find((id) => this.#gap(id, extreme) < NOTICEABLE_DB) ?? extreme);
    }
    shown.forEach(take);
    while (take(greatest(this.#present, novelty)));
    return chosen;
  }

  #score(id) {
    return this.#lately((db) => db[id - 1] ?? NaN);
  }

  #gap(one, other) {
    return this.#lately((db) => Math.abs((db[one - 1] ?? NaN) - (db[other - 1] ?? NaN)));
  }

  /** A mean in which older steps count for less, and those of an absent user not at all. */
  #lately(read) {
    let [sum, weights] = [0, 0];
    for (const { users_db, weight } of this.#steps) {
      const value = read(users_db);
      if (!Number.isNaN(value)) [sum, weights] = [sum + weight * value, weights + weight];
    }
    return sum / weights;
  }
}

function greatest(ids, measure) {
  const values = ids.map(measure);
  return ids[values.reduce((best, value, place) => (value > values[best] ? place : best), 0)];
}
