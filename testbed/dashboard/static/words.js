// Numbers and events as people read them.

export const count = (number) => number.toLocaleString("en");

export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;

export const decibels = (value, digits = 2) => (value === null ? "–" : `${value.toFixed(digits)} dB`);

export const percent = (share, digits = 0) => `${(100 * share).toFixed(digits)}%`;

export const rounded = (value, figures = 3) => Number(value.toPrecision(figures));

export const metres = (length) => (length < 1000 ? `${rounded(length)} m` : `${rounded(length / 1000)} km`);

export const layerName = (number, { simulcast }) => `${simulcast ? "Stream" : "Layer"} ${number}`;

export const layerLines = (layer, { height }) => `${Math.round(layer.scale * height)}p`;

export const mcsNames = (run) => run.mcs_labels.map((label, index) => `MCS ${index + 1} · ${label}`);

export const userName = (id, name) => (name ? `User ${id} · ${name}` : `User ${id}`);

export function clock(seconds) {
  const whole = Math.floor(seconds);
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

export function describeEvent(event) {
  if ("airtime" in event) return `Airtime set to ${rounded(100 * event.airtime)}%`;
  if ("policy" in event) return `Policy set to ${event.policy.split(/[\\/]/).pop()}`;
  if ("add" in event) {
    return `${plural(event.add, "user")} added at MCS ${event.mcs}${event.name ? `, named ${event.name}` : ""}`;
  }
  if ("video" in event) return `User ${event.user} switched to ${event.video}`;
  if (event.leave) return `User ${event.user} removed`;
  if ("x_m" in event) return `User ${event.user} moved to ${metres(Math.hypot(event.x_m, event.y_m))} from the mast`;
  return event.mcs ? `User ${event.user} set to MCS ${event.mcs}` : `User ${event.user} taken out of coverage`;
}
