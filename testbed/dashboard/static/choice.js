// Which users have a tile: from worst to best, until someone chooses.

export const MOST = 4;
const RECONSIDER_S = 4;
const MEMORY_S = 2; // so that one lost packet does not make a user the worst
const NOTICEABLE_DB = 1;

export class Choice {
  users = [];
  following = true;
  #changed;
  #scores = [];
  #ranked = [];
  #nowS = 0;
  #chosenS = 0;
  #byAge = [];

  constructor(changed) {
    this.#changed = changed;
  }

  update({ point, users, start_s }) {
    const weight = Math.min(1, (point.end_s - start_s) / MEMORY_S);
    this.#nowS = point.end_s;
    this.#scores = point.users_db.map((db, index) => {
      const before = this.#scores[index] ?? db;
      return users.present[index] ? before + weight * (db - before) : null;
    });
    this.#ranked = this.#scores
      .flatMap((score, index) => (score === null ? [] : { id: index + 1, score, mcs: users.mcs[index] }))
      .sort((a, b) => a.score - b.score || a.mcs - b.mcs);
  }

  review() {
    if (!this.following || !this.#ranked.length) return;
    const scores = this.users.map((id) => this.#scores[id - 1]);
    const incomplete = scores.includes(null) || scores.length < Math.min(MOST, this.#ranked.length);
    const differs = (low, high) => high - low > NOTICEABLE_DB;
    const outdated =
      differs(this.#ranked[0].score, scores[0]) ||
      differs(scores.at(-1), this.#ranked.at(-1).score) ||
      scores.some((score, place) => differs(score, scores[place - 1]));
    if (incomplete || (outdated && this.#nowS - this.#chosenS >= RECONSIDER_S)) this.follow(true);
  }

  follow(following) {
    this.following = following;
    if (following) {
      this.#chosenS = this.#nowS;
      this.users = spread(this.#ranked);
      // The first to make way are the two in the middle.
      this.#byAge = [...this.users.slice(1, -1), ...this.users];
    }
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

  drop(id) {
    this.users = this.users.filter((each) => each !== id);
    this.follow(false);
  }
}

/** Evenly over the different fates, rather than over the users, most of whom share one. */
function spread(ranked) {
  const fate = ({ score, mcs }) => `${score.toFixed(1)} ${mcs}`;
  const different = ranked.filter((user, rank) => rank === 0 || fate(user) !== fate(ranked[rank - 1]));
  const pool = different.length >= MOST ? different : ranked;
  const places = Array.from({ length: MOST }, (_, place) => Math.round((place * (pool.length - 1)) / (MOST - 1)));
  const chosen = new Set(different.length < MOST ? different : []);
  for (const place of places) if (pool.length && chosen.size < MOST) chosen.add(pool[place]);
  return ranked.filter((user) => chosen.has(user)).map((user) => user.id);
}
