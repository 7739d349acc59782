// One zoom and one place for all the tiles. A zoom counts the page's pixels for each of the picture's.

import { byId } from "./elements.js";

const FIT = 0;
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const ARROW_PX = 40;

export function shareZoom(tiles, { width, height }) {
  const buttons = [...byId("zoom").children];
  const screens = [...tiles.querySelectorAll(".screen")];
  const set = (name, value) => tiles.style.setProperty(`--${name}`, value);
  let view = { zoom: FIT, x: 0.5, y: 0.5 }; // the centre, as shares of the picture

  function look(zoom, x, y) {
    for (const button of buttons) button.ariaPressed = Number(button.value) === zoom;
    tiles.classList.toggle("zoomed", zoom !== FIT);
    view = { zoom, x, y };
    if (zoom === FIT || !screens[0].clientWidth) return;
    view.x = place("x", x, screens[0].clientWidth, zoom * width);
    view.y = place("y", y, screens[0].clientHeight, zoom * height);
    set("zoom", zoom);
  }

  /** Along one axis. Gives the nearest centre that keeps the screen filled. */
  function place(axis, wanted, screenPx, picturePx) {
    const seen = Math.min(1, screenPx / picturePx);
    const centre = Math.min(1 - seen / 2, Math.max(seen / 2, wanted));
    set(`shift-${axis}`, `${Math.round(screenPx / 2 - centre * picturePx)}px`);
    set(`seen-${axis}`, `${100 * seen}%`);
    set(`from-${axis}`, `${100 * (centre - seen / 2)}%`);
    return centre;
  }

  const pan = (from, dx, dy) => from.zoom && look(from.zoom, from.x - dx / from.zoom / width, from.y - dy / from.zoom / height);

  for (const button of buttons) button.onclick = () => look(Number(button.value), view.x, view.y);

  for (const screen of screens) {
    screen.ondblclick = ({ clientX, clientY }) => {
      const box = screen.getBoundingClientRect();
      const now = view.zoom || Math.min(box.width / width, box.height / height);
      const [x, y] = view.zoom ? [view.x, view.y] : [0.5, 0.5];
      const closer = buttons.map((button) => Number(button.value)).find((zoom) => zoom > 1.3 * now) ?? FIT;
      const [dx, dy] = [clientX - box.left - box.width / 2, clientY - box.top - box.height / 2];
      look(closer, x + dx / now / width, y + dy / now / height);
    };
    screen.onpointerdown = (down) => {
      const from = view;
      screen.setPointerCapture(down.pointerId);
      screen.onpointermove = (move) => pan(from, move.clientX - down.clientX, move.clientY - down.clientY);
    };
    screen.onlostpointercapture = () => (screen.onpointermove = null);
    screen.onkeydown = (event) => {
      if (!(event.key in ARROWS) || view.zoom === FIT) return;
      event.preventDefault();
      pan(view, ...ARROWS[event.key].map((step) => step * ARROW_PX));
    };
  }

  set("width", width);
  set("height", height);
  look(FIT, 0.5, 0.4);
  new ResizeObserver(() => requestAnimationFrame(() => look(view.zoom, view.x, view.y))).observe(screens[0]);
}
