// What a tab keeps of each video of a run, through a reload or a visit to another video.

const keyOf = ({ run, number }) => `${run}/${number}`;

function storage() {
  try {
    return sessionStorage;
  } catch {
    return null; // a browser may refuse all storage
  }
}

export const remember = (run, tiles) => storage()?.setItem(keyOf(run), JSON.stringify(tiles));

export const recall = (run) => JSON.parse(storage()?.getItem(keyOf(run)) ?? null);
