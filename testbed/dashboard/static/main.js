// Joins the parts of the page to the run.

import { Chart } from "./chart.js";
import { Choice } from "./choice.js";
import { connect } from "./connection.js";
import { Controls } from "./controls.js";
import { byId, write } from "./elements.js";
import { Ladder } from "./ladder.js";
import { CellMap } from "./map.js";
import { Schedule } from "./schedule.js";
import { recentIncident, setState, showLog, showTotals, toast } from "./status.js";
import { Table } from "./table.js";
import { Tiles } from "./tiles.js";
import { Videos } from "./videos.js";
import { Webrtc } from "./webrtc.js";
import { clock, describeEvent } from "./words.js";

const STALLED_AFTER_S = 3; // beyond two groups

let run, parts, latest;
let updatedMs = 0;
let paused = false;
let withSource = false;

const send = connect({
  begin,
  update,
  frame,
  pulse,
  answer: ({ sdp }) => webrtc.answer(sdp),
  accepted({ event }) {
    parts.controls.accepted(event);
    toast(`${describeEvent(event)}, at ${clock(event.at_s)}`);
  },
  refused: ({ reason }) => toast(`Not changed: ${reason}`, { refused: true }),
  ended({ failure }) {
    finish();
    if (failure) setState("failed", "Failed", `The run has failed: ${failure}.`);
    else if (run?.videos.length) setState("ended", "Ended", "This video has ended. These are its last numbers; once all have, the terminal names the report.");
    else setState("ended", "Ended", "The run has ended. These are its last numbers; the terminal names its report.");
  },
  lost(reason) {
    finish();
    setState("lost", "No connection", reason ?? "The connection to the run is lost. This page keeps trying.");
  },
});
const webrtc = new Webrtc(send);
const choice = new Choice(arrange);
const change = (event) => send({ type: "change", event });

function enableControls(enabled) {
  for (const control of document.querySelectorAll("[data-live]")) control.disabled = !enabled;
}

function begin(message) {
  run = message;
  document.title = `${run.videos[run.number - 1] ?? run.video} · layercast`;
  if (run.simulcast) for (const part of document.querySelectorAll("[data-simulcast]")) write(part, part.dataset.simulcast);
  const setMcs = (user, mcs) => {
    choice.follow(false); // or the tile could go to another user just as the change shows
    change({ user, mcs });
  };
  const chart = new Chart(run);
  parts = {
    tiles: new Tiles(run, { setMcs, close: (id) => (id ? choice.drop(id) : byId("source").click()) }),
    map: new CellMap(run, { watch: (id) => choice.watch(id), move: (user, x_m, y_m) => change({ user, x_m, y_m }) }),
    schedule: new Schedule(run),
    chart,
    videos: new Videos(run),
    ladder: new Ladder(run, chart),
    controls: new Controls(run, change),
    table: new Table(run, {
      setMcs,
      toggle: (id) => (choice.users.includes(id) ? choice.drop(id) : choice.watch(id)),
      switchTo: (user, video) => change({ user, video }),
      remove: (user) => change({ user, leave: true }),
    }),
  };
  arrange();
  webrtc.start(parts.tiles.videos);
  pulse();
}

function update(message) {
  if (!latest) enableControls(true);
  [latest, updatedMs] = [message, performance.now()];
  setState("live", `Live ${clock(latest.point.end_s)}`, recentIncident(latest));
  showTotals(run, latest);
  showLog(latest);
  // A paused page keeps the schedule that explains its pictures.
  for (const part of Object.values(parts)) if (!paused || part !== parts.schedule) part.update(latest);
  choice.update(latest);
  if (!paused) choice.review();
}

async function frame(message) {
  await parts.tiles.show(message);
  const byImages = message.images.length > 0;
  if (!byImages) webrtc.expect(message.webrtc_frames, run.fps * message.tiles.length);
  const how = byImages ? "by WebSocket" : "by WebRTC";
  write(byId("transport"), message.exact ? `Frame ${message.number}, exact pixels` : `Its own decoded pictures, ${how}`);
}

function pulse() {
  if (!latest) {
    setState("waiting", "Waiting", run ? "Waiting for the first group of frames." : "Preparing the video.");
  } else if (performance.now() - updatedMs > 1000 * (STALLED_AFTER_S + 2 * run.group_s)) {
    setState("stalled", "Stalled", "No results are arriving from the run; the terminal may say why.");
  }
}

/** Tells the parts and the server what to show. A page that cannot be seen asks for no video. */
function arrange() {
  const { users, following } = choice;
  parts.tiles.arrange(users, withSource);
  for (const part of [parts.map, parts.chart, parts.table]) part.watch(users);
  byId("follow").ariaPressed = following;
  byId("source").ariaPressed = withSource;
  write(byId("pause"), paused ? "Resume" : "Pause");
  const unseen = document.hidden && !paused;
  send({ type: "watch", users: unseen ? [] : users, source: withSource && !unseen, paused });
}

function finish() {
  webrtc.stop();
  parts?.table.end();
  enableControls(false);
}

byId("pause").onclick = () => {
  paused = !paused;
  arrange();
};
byId("source").onclick = () => {
  withSource = !withSource;
  arrange();
};
byId("follow").onclick = () => choice.follow(!choice.following);
document.addEventListener("visibilitychange", () => parts && arrange());
enableControls(false);
