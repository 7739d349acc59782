// One zoom and one place for all the tiles.

import { byId } from "./elements.js";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export function shareZoom(tiles) {
  const buttons = [...byId("zoom").children];
  let view = { times: 1, x: 0.5, y: 0.5 }; // the centre, as shares of the picture

  function look(times, x, y) {
    const inside = (centre) => Math.min(1 - 0.5 / times, Math.max(0.5 / times, centre));
    view = { times, x: inside(x), y: inside(y) };
    const shift = (centre) => `${100 * (0.5 - centre * times)}%`;
    tiles.style.setProperty("--view", `translate(${shift(view.x)}, ${shift(view.y)}) scale(${times})`);
    tiles.classList.toggle("zoomed", times > 1);
    for (const button of buttons) button.ariaPressed = Number(button.value) === times;
  }

  for (const button of buttons) button.onclick = () => look(Number(button.value), view.x, view.y);

  for (const screen of tiles.querySelectorAll(".screen")) {
    const under = ({ clientX, clientY }) => {
      const { left, top, width, height } = screen.getBoundingClientRect();
      return [((clientX - left) / width - 0.5) / view.times, ((clientY - top) / height - 0.5) / view.times];
    };
    screen.ondblclick = (event) => {
      const [x, y] = under(event);
      look(view.times === 1 ? 4 : 1, view.x + x, view.y + y);
    };
    screen.onpointerdown = (event) => {
      const [from, [x0, y0]] = [view, under(event)];
      screen.setPointerCapture(event.pointerId);
      screen.onpointermove = (move) => {
        const [x, y] = under(move);
        look(view.times, from.x + x0 - x, from.y + y0 - y);
      };
    };
    screen.onlostpointercapture = () => (screen.onpointermove = null);
    screen.onkeydown = (event) => {
      if (!(event.key in ARROWS) || view.times === 1) return;
      const [x, y] = ARROWS[event.key].map((step) => step / 8 / view.times);
      event.preventDefault();
      look(view.times, view.x + x, view.y + y);
    };
  }
  look(1, 0.5, 0.5);
}
