// Joins the parts of the page to the run.

import { Changes } from "./changes.js";
import { Chart } from "./chart.js";
import { Choice } from "./choice.js";
import { connect } from "./connection.js";
import { Controls } from "./controls.js";
import { byId, toast, write } from "./elements.js";
import { offerReport, showEnding } from "./ending.js";
import { Ladder } from "./ladder.js";
import { CellMap } from "./map.js";
import { recall, remember } from "./memory.js";
import { Schedule } from "./schedule.js";
import { setState, showHealth, showLog, showTotals } from "./status.js";
import { Table } from "./table.js";
import { Tiles } from "./tiles.js";
import { Videos } from "./videos.js";
import { Webrtc } from "./webrtc.js";

const STALLED_AFTER_S = 3; // beyond two groups

let run, changes, parts, latest, ending;
let roleFaults = [];
let updatedMs = 0;
let paused = false;
let withSource = false;

const send = connect({
  begin,
  update,
  frame,
  ended,
  closed,
  pulse({ faults }) {
    roleFaults = faults;
    showState();
  },
  answer: ({ sdp }) => webrtc.answer(sdp),
  accepted: (reply) => changes.answer(reply),
  refused: (reply) => changes.answer(reply),
  report: offerReport,
});
const webrtc = new Webrtc(send);
const choice = new Choice(arrange);

function enableControls(enabled) {
  for (const control of document.querySelectorAll("[data-live]")) control.disabled = !enabled;
}

function begin(message) {
  run = message;
  document.title = `${run.videos[run.number - 1] ?? run.video} · layercast`;
  if (run.simulcast) for (const part of document.querySelectorAll("[data-simulcast]")) write(part, part.dataset.simulcast);
  byId("repeats").hidden = !run.repeats;
  byId("unrepeatable").hidden = run.repeats;
  changes = new Changes(run, send);
  const watch = (id) => choice.watch(id);
  const setMcs = (user, mcs) => {
    changes.ask({ user, mcs });
    choice.follow(false); // or the tile could go to another user just as the change shows
  };
  const chart = new Chart(run);
  parts = {
    tiles: new Tiles(run, changes, { setMcs, close: (id) => (id ? choice.drop(id) : byId("source").click()) }),
    map: new CellMap(run, { watch, move: (user, x_m, y_m) => changes.ask({ user, x_m, y_m }) }),
    schedule: new Schedule(run),
    chart,
    videos: new Videos(run),
    ladder: new Ladder(run, chart),
    controls: new Controls(run, changes),
    table: new Table(run, changes, {
      setMcs,
      watch,
      reveal,
      switchTo: (user, video) => changes.ask({ user, video }),
      remove: (user) => changes.ask({ user, leave: true }),
    }),
  };
  const before = recall(run);
  if (before) choice.restore(before);
  withSource = before?.withSource ?? false;
  arrange();
  webrtc.start(parts.tiles.videos);
  showState();
}

function update(message) {
  if (!latest) enableControls(true);
  [latest, updatedMs] = [message, performance.now()];
  showState();
  showNumbers();
  choice.update(latest);
  if (!paused && !parts.tiles.isInUse) choice.review();
}

function showNumbers() {
  showTotals(run, latest);
  showLog(run, latest);
  // A paused page keeps the schedule that explains its pictures.
  for (const part of Object.values(parts)) if (!paused || part !== parts.schedule) part.update(latest);
}

async function frame(message) {
  await parts.tiles.show(message);
  const byImages = message.images.length > 0;
  if (!byImages) webrtc.expect(message.webrtc_frames, run.fps * message.tiles.length);
  const how = byImages ? "by WebSocket" : "by WebRTC";
  write(byId("transport"), message.exact ? `Frame ${message.number}, exact pixels` : `Its own decoded pictures, ${how}`);
}

function showState() {
  if (ending) return showEnding(ending);
  if (!latest) return setState("waiting", "Waiting", run ? "Waiting for the first group of frames." : "Preparing the video.");
  const isQuiet = performance.now() - updatedMs > 1000 * (STALLED_AFTER_S + 2 * run.group_s);
  showHealth(latest, [...roleFaults, ...(isQuiet ? ["No results are arriving from the run."] : latest.faults)]);
}

function ended(message) {
  ending = { ...message, isConnected: true, missed: ending?.missed ?? (latest ? changes.end(latest.last_group) : []) };
  finish();
  if (latest) showNumbers();
  if (parts && document.hidden) arrange(); // or an old picture would stand over the last numbers
  showState();
}

function closed(reason) {
  finish();
  parts?.videos.close();
  if (ending) showEnding({ ...ending, isConnected: false });
  else setState("lost", "No connection", reason ?? "The connection to the run is lost. This page keeps trying.");
}

function reveal(id) {
  choice.watch(id);
  parts.tiles.reveal(id);
}

/** Tells the parts and the server what to show. A page that cannot be seen asks for no video. */
function arrange() {
  const { users, following } = choice;
  parts.tiles.arrange(users, withSource);
  for (const part of [parts.map, parts.chart, parts.table]) part.watch(users);
  byId("follow").ariaPressed = following;
  byId("source").ariaPressed = withSource;
  write(byId("pause"), paused ? "Resume" : "Pause");
  remember(run, { users, following, withSource });
  const unseen = document.hidden && !paused && !ending;
  send({ type: "watch", users: unseen ? [] : users, source: withSource && !unseen, paused });
}

function finish() {
  webrtc.stop();
  toast("");
  parts?.table.end();
  enableControls(false);
}

byId("pause").onclick = () => {
  paused = !paused;
  if (paused) choice.keep(parts.tiles.usersOnScreen);
  arrange();
};
byId("source").onclick = () => {
  withSource = !withSource;
  arrange();
};
byId("worst").onclick = () => reveal(Number(byId("worst").value));
byId("follow").onclick = () => choice.follow(!choice.following);
document.addEventListener("visibilitychange", () => parts && arrange());
enableControls(false);
