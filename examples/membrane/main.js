import { findModes, SIDE } from "./modes.js";

/** Outlines in the unit square. */
const SHAPES = {
  Guitar:
    "M.5 .05C.8 .05 .79 .24 .74 .37S.88 .58 .87 .73S.7 .95 .5 .95S.14 .88 .13 .73S.31 .5 .26 .37S.2 .05 .5 .05Z",
  Circle: "M.5 .06A.44 .44 0 0 1 .5 .94A.44 .44 0 0 1 .5 .06Z",
  Corner: "M.094 .094H.5V.5H.906V.906H.094Z",
  Heart:
    "M.5 .92C.2 .68 .05 .53 .05 .34C.05 .08 .39 .02 .5 .27C.61 .02 .95 .08 .95 .34C.95 .53 .8 .68 .5 .92Z",
};
const [REST, UP, DOWN] = [
  [44, 54, 76],
  [255, 170, 70],
  [70, 190, 255],
];

const [drum, shapeButtons, modeButtons, status] = ["#drum", "#shapes", "#modes", "[role=status]"].map(
  (selector) => document.querySelector(selector),
);
const grid = new OffscreenCanvas(SIDE, SIDE).getContext("2d");
const image = grid.createImageData(SIDE, SIDE);
let outline, mode, search, isDrawing;

/** Colours by height, with light from the upper left. */
function paint(canvas, heights, amplitude) {
  const context = canvas.getContext("2d");
  context.reset();
  context.scale(canvas.width, canvas.height);
  if (heights) {
    heights.forEach((height, node) => {
      const level = amplitude * height;
      const light = 1 + 2 * amplitude * ((heights[node + SIDE + 1] ?? 0) - (heights[node - SIDE - 1] ?? 0));
      for (let k = 0; k < 3; k++)
        image.data[4 * node + k] =
          light * (REST[k] + Math.abs(level) * ((level > 0 ? UP : DOWN)[k] - REST[k]));
      image.data[4 * node + 3] = 255;
    });
    grid.putImageData(image, 0, 0);
    context.save();
    context.clip(outline);
    context.drawImage(grid.canvas, 0, 0, 1, 1);
    context.restore();
  }
  Object.assign(context, { strokeStyle: "#c9d3e6", lineWidth: 0.009, lineJoin: "round" });
  context.stroke(outline);
}

function addButton(parent, label, choose) {
  const button = parent.appendChild(document.createElement("button"));
  button.append(label);
  button.onclick = () => {
    for (const other of parent.children) other.ariaPressed = other === button;
    choose();
  };
  return button;
}

function clear(path) {
  search?.abort();
  [outline, mode] = [path, undefined];
  paint(drum);
}

async function show(path) {
  clear(path);
  const { signal } = (search = new AbortController());
  const start = performance.now();
  status.textContent = "Finding the modes…";
  try {
    const { size, modes } = await findModes((x, y) => grid.isPointInPath(path, 1e3 * x, 1e3 * y), 12, signal);
    if (signal.aborted) return;
    const ms = Math.round(performance.now() - start);
    status.textContent = `The numbers give each pitch over the lowest. segsum found these 12 modes of ${size.toLocaleString("en")} unknowns in ${ms} ms.`;
    modeButtons.replaceChildren();
    for (const each of modes) {
      const picture = Object.assign(document.createElement("canvas"), { width: 160, height: 160 });
      paint(picture, each.heights, 1);
      addButton(modeButtons, each.pitch.toFixed(2), () => (mode = each)).prepend(picture);
    }
    modeButtons.children[6].click();
  } catch (error) {
    if (signal.aborted) return;
    status.textContent = error.message;
    modeButtons.replaceChildren();
  }
}

drum.onpointerdown = ({ pointerId }) => {
  drum.setPointerCapture(pointerId);
  for (const button of shapeButtons.children) button.ariaPressed = false;
  clear(new Path2D());
  isDrawing = true;
};
drum.onpointermove = ({ offsetX, offsetY }) => {
  if (isDrawing) outline.lineTo(offsetX / drum.clientWidth, offsetY / drum.clientHeight);
};
drum.onlostpointercapture = () => {
  isDrawing = false;
  outline.closePath();
  show(outline);
};

// A browser tests a point against a path to a fraction of a pixel, so the path must be many pixels large.
grid.scale(1e3, 1e3);
for (const [name, path] of Object.entries(SHAPES))
  addButton(shapeButtons, name, () => show(new Path2D(path)));
shapeButtons.children[0].click();

const stillness = matchMedia("(prefers-reduced-motion: reduce)");
requestAnimationFrame(function animate(time) {
  if (mode || isDrawing)
    paint(drum, mode?.heights, stillness.matches ? 1 : Math.cos((mode?.pitch * time) / 600));
  requestAnimationFrame(animate);
});
