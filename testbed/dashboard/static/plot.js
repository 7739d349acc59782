// What the drawings share: the style sheet's colours, a canvas that fits its box, and axes.

const style = getComputedStyle(document.documentElement);
const colours = new Map();

export function colour(name) {
  if (!colours.has(name)) colours.set(name, style.getPropertyValue(`--${name}`).trim());
  return colours.get(name);
}

/** Calls paint(pen, width, height), in CSS pixels, on each resize and each call of the result. */
export function fitted(canvas, paint) {
  const font = `11px ${getComputedStyle(document.body).fontFamily}`;
  const redraw = () => {
    const { clientWidth: width, clientHeight: height } = canvas;
    if (!width || !height || document.hidden) return;
    canvas.width = Math.round(width * devicePixelRatio);
    canvas.height = Math.round(height * devicePixelRatio);
    const pen = canvas.getContext("2d");
    pen.scale(canvas.width / width, canvas.height / height);
    Object.assign(pen, { font, textBaseline: "middle", lineJoin: "round" });
    paint(pen, width, height);
  };
  new ResizeObserver(redraw).observe(canvas);
  document.addEventListener("visibilitychange", redraw);
  return redraw;
}

export const scale = (from, to, first, last) => (value) => first + ((value - from) / (to - from)) * (last - first);

/** Round values from one end to the other, at most about `most` of them. */
export function ticks(from, to, most) {
  const rough = (to - from) / Math.max(1, most);
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((times) => times * unit >= rough * 0.999);
  const first = Math.ceil(from / step - 1e-9);
  const length = Math.floor(to / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, index) => Number(((first + index) * step).toPrecision(10)));
}

export function label(pen, text, x, y, { align = "center", fill = colour("muted") } = {}) {
  pen.textAlign = align;
  pen.fillStyle = fill;
  pen.fillText(text, x, y);
}

/** Through [x, y] points; a null makes a gap. */
export function line(pen, points, stroke, width = 1, dash = []) {
  pen.beginPath();
  points.forEach((point, index) => point && (points[index - 1] ? pen.lineTo(...point) : pen.moveTo(...point)));
  Object.assign(pen, { strokeStyle: stroke, lineWidth: width });
  pen.setLineDash(dash);
  pen.stroke();
  pen.setLineDash([]);
}

export function disc(pen, x, y, radius, fill) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fillStyle = fill;
  pen.fill();
}
