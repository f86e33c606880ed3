// Paints one shape.

/** @import { Shape } from "./types.js" */
import { clamp } from "./dom.js";
import { isBar, jobOf, nameOf } from "./items.js";
import { frame, GUTTER } from "./layout.js";
import { trace } from "./state.js";
import { colourOfTask, colours, fontOf, INK_ON_TASKS } from "./theme.js";

/** @typedef {CanvasRenderingContext2D} Pen */

/**
 * Begins a path of straight lines.
 * @param {Pen} pen
 * @param {...number} points
 */
function trail(pen, ...points) {
  pen.beginPath();
  for (let at = 0; at < points.length; at += 2) pen.lineTo(points[at], points[at + 1]);
}

/**
 * The sign of a miss.
 * @type {(pen: Pen, x: number, y: number, size: number) => void}
 */
export const paintCross = (pen, x, y, size) => {
  trail(pen, x - size, y - size, x + size, y + size);
  pen.moveTo(x - size, y + size);
  pen.lineTo(x + size, y - size);
  [pen.strokeStyle, pen.lineWidth] = [colours.paper, 4.5];
  pen.stroke();
  [pen.strokeStyle, pen.lineWidth] = [colours.miss, 2];
  pen.stroke();
};

/**
 * The sign of an inversion or a violation.
 * @type {(pen: Pen, x: number, y: number, size: number) => void}
 */
export const paintDiamond = (pen, x, y, size) => {
  trail(pen, x - size, y, x, y - size, x + size, y, x, y + size);
  pen.closePath();
  [pen.strokeStyle, pen.lineWidth, pen.fillStyle] = [colours.paper, 2, colours.finding];
  pen.stroke();
  pen.fill();
};

/** @param {Shape} shape The labels that a bar could have, best first. */
function labelsOf({ item, row }) {
  if (row.type !== "task") {
    const [name, job] = [nameOf(item.pid), jobOf(item)];
    const short = trace.tasks.get(item.pid)?.hasNamesake ? [job] : [name];
    return [`${name} ${job}`, ...short, String(item.pid)];
  }
  if (item.kind === "run") return [`CPU ${item.cpu}`, `${item.cpu}`];
  const lock = item.lock === undefined ? null : trace.outline.locks[item.lock];
  return lock ? [lock, lock.split(" (")[0]] : [];
}

/**
 * The widest part of a bar that is in sight, and that no mark crosses.
 * @param {Shape} shape
 * @param {number[]} shafts Where the row's marks are, from left to right.
 */
function roomForLabel(shape, shafts) {
  const [left, right] = [Math.max(shape.left, GUTTER), Math.min(shape.right, frame.width)];
  const edges = [left, ...shafts.filter((x) => left < x && x < right), right];
  const parts = edges.slice(1).map((edge, number) => [edges[number], edge]);
  return parts.reduce((a, b) => (b[1] - b[0] > a[1] - a[0] ? b : a));
}

/** @type {(pen: Pen, shape: Shape, ink: string, shafts: number[]) => void} */
const paintLabel = (pen, shape, ink, shafts) => {
  const height = shape.bottom - shape.top;
  if (height < 10 || shape.right - shape.left < 14) return;
  const [left, right] = roomForLabel(shape, shafts);
  pen.font = fontOf(clamp(height - 2, 9, 12));
  for (const label of labelsOf(shape)) {
    const { width } = pen.measureText(label);
    // Enough of a hatching must remain to be known as one.
    if (width + (shape.item.kind === "wait" ? 24 : 8) > right - left) continue;
    const [x, y] = [(left + right - width) / 2, (shape.top + shape.bottom) / 2 + 1];
    pen.fillStyle = colours.paper;
    if (shape.item.kind === "wait") pen.fillRect(x - 2, shape.top + 1, width + 4, height - 2);
    pen.fillStyle = ink;
    pen.fillText(label, x, y);
    return;
  }
};

/** @type {(pen: Pen, shape: Shape, colour: string) => void} */
const paintHatching = (pen, { left, right, top, bottom }, colour) => {
  pen.save();
  pen.beginPath();
  pen.rect(left, top, right - left, bottom - top);
  pen.clip();
  pen.beginPath();
  for (let x = left - (bottom - top); x < right; x += 6) {
    pen.moveTo(x, bottom);
    pen.lineTo(x + bottom - top, top);
  }
  [pen.strokeStyle, pen.lineWidth] = [colour, 2];
  pen.stroke();
  pen.restore();
};

/** @type {(pen: Pen, shape: Shape, shafts: number[]) => void} */
const paintBar = (pen, shape, shafts) => {
  const { item, row, left, right, top, bottom } = shape;
  const [width, height] = [Math.max(1, right - left), bottom - top];
  const isFinding = item.says !== undefined;
  // In a task's row, its colour says nothing new, and so is kept for execution.
  const isPlain = row.type === "task" && item.kind !== "run";
  const isHold = isPlain && item.kind === "hold";
  const plain = isHold
    ? colours.ink
    : item.kind === "violation"
      ? colours.finding
      : colours.neutral;
  const colour = isPlain ? plain : colourOfTask(item.pid);
  const isWhole = !item.lacksStart && !item.lacksEnd;

  if (item.kind === "wait") {
    paintHatching(pen, shape, colour);
  } else {
    if (!isWhole) pen.globalAlpha /= 2;
    pen.fillStyle = colour;
    pen.fillRect(left, top, width, height);
    if (!isWhole) pen.globalAlpha *= 2;
  }
  if (width > 3 || isFinding) {
    [pen.strokeStyle, pen.lineWidth] = [
      isFinding ? colours.finding : item.kind === "wait" ? colours.faint : "#0007",
      1,
    ];
    if (!isWhole) pen.setLineDash([3, 3]);
    pen.strokeRect(left + 0.5, top + 0.5, width - 1, height - 1);
    if (!isWhole) pen.setLineDash([]);
  }
  const ink = isHold
    ? colours.paper
    : item.kind === "wait" || !isWhole
      ? colours.ink
      : INK_ON_TASKS;
  paintLabel(pen, shape, ink, shafts);
  if (isFinding) paintDiamond(pen, left, (top + bottom) / 2, clamp(height / 2, 4, 6));
};

/** @type {Map<string, OffscreenCanvas>} */
const stamps = new Map();
/** A stamp reaches this far to either side of its mark's line. */
const STAMP_REACH = 6;

/**
 * Draws an arrow or a T whose line is at x = 0. In the dark theme, it has an edge that sets it off
 * from light bars.
 * @type {(pen: OffscreenCanvasRenderingContext2D, kind: string, height: number) => void}
 */
const drawUpright = (pen, kind, height) => {
  const size = clamp(height / 12, 3, 4.5);
  const outline = new Path2D();
  outline.rect(0, 0, 1, height);
  if (kind === "completion") {
    outline.rect(-Math.round(size), 0, 2 * Math.round(size) + 1, 2);
  } else {
    const [tip, way] = kind === "release" ? [0, 1] : [height, -1];
    outline.moveTo(0.5, tip);
    outline.lineTo(0.5 + way * size, tip + way * 2 * size);
    outline.lineTo(0.5 - way * size, tip + way * 2 * size);
    outline.closePath();
  }
  [pen.strokeStyle, pen.lineWidth, pen.lineJoin] = [colours.halo, 2, "round"];
  pen.stroke(outline);
  pen.fillStyle = colours.ink;
  pen.fill(outline);
};

/**
 * There are thousands of these marks, and copying one is much faster than drawing it.
 * @type {(pen: Pen, shape: Shape) => void}
 */
const paintUpright = (pen, { item, left, top, bottom }) => {
  const [width, height, ratio] = [2 * STAMP_REACH + 1, bottom - top, window.devicePixelRatio];
  const key = `${item.kind} ${height} ${ratio} ${colours.ink}`;
  let stamp = stamps.get(key);
  if (!stamp) {
    stamp = new OffscreenCanvas(Math.round(width * ratio), Math.max(1, Math.round(height * ratio)));
    const stampPen = stamp.getContext("2d");
    stampPen?.setTransform(ratio, 0, 0, ratio, STAMP_REACH * ratio, 0);
    if (stampPen) drawUpright(stampPen, item.kind, height);
    stamps.set(key, stamp);
  }
  pen.drawImage(stamp, left - STAMP_REACH, top, width, height);
};

/**
 * A pin in its job's bar, with a label if there is room for one before the next mark.
 * @type {(pen: Pen, shape: Shape, shafts: number[]) => void}
 */
const paintEvent = (pen, { item, left, top, bottom }, shafts) => {
  pen.fillStyle = colours.accent;
  pen.fillRect(left, top, 1, bottom - top);
  pen.beginPath();
  pen.arc(left + 0.5, top + 3, 3, 0, 2 * Math.PI);
  pen.fill();
  if (!item.name || bottom - top < 30) return;
  const room = (shafts.find((x) => x > left) ?? frame.width) - left - 12;
  const [, firstValue] = /= ([^,]*)/.exec(item.fields ?? "") ?? [];
  const labels = [`${item.name} ${item.fields}`, item.fields, firstValue ?? item.name];
  [pen.fillStyle, pen.font] = [colours.ink, fontOf(11)];
  const label = labels.find((it) => it && pen.measureText(it).width <= room);
  if (label) pen.fillText(label, left + 7, top + 3);
};

/** @type {(pen: Pen, shape: Shape, shafts: number[]) => void} */
const paintMark = (pen, shape, shafts) => {
  const { item, left, right, top, bottom } = shape;
  const [x, middle] = [left + 0.5, Math.round((top + bottom) / 2) + 0.5];
  switch (item.kind) {
    case "release":
    case "deadline":
    case "completion":
      return paintUpright(pen, shape);
    case "event":
      return paintEvent(pen, shape, shafts);
    case "miss":
      [pen.strokeStyle, pen.lineWidth] = [colours.miss, 1];
      pen.setLineDash([3, 2]);
      trail(pen, x, middle, right, middle);
      pen.stroke();
      pen.setLineDash([]);
      return paintCross(pen, x, middle, clamp((bottom - top) / 3, 3, 5));
    default: {
      // The two point away from the suspension, and so do not overlap however short it is.
      const half = clamp((bottom - top) / 2, 3, 5);
      const tip = item.kind === "block" ? x - 1.5 * half : x + 1.5 * half;
      trail(pen, tip, middle, x, middle - half, x, middle + half);
      pen.closePath();
      [pen.strokeStyle, pen.lineWidth] = [colours.ink, 1];
      pen.fillStyle = item.kind === "block" ? colours.ink : colours.paper;
      pen.fill();
      pen.stroke();
    }
  }
};

/** @type {(pen: Pen, shape: Shape, shafts: number[]) => void} */
export const paintShape = (pen, shape, shafts) =>
  isBar(shape.item) ? paintBar(pen, shape, shafts) : paintMark(pen, shape, shafts);

/** @type {(pen: Pen, shape: Shape, lineWidth: number) => void} */
export const paintFrameAround = (pen, { item, left, right, top, bottom }, lineWidth) => {
  const [before, after] = isBar(item)
    ? [left - 1, Math.max(right, left + 1) + 1]
    : [left - 8, left + 9];
  pen.beginPath();
  pen.roundRect(before, top - 1, after - before, bottom - top + 2, 2);
  [pen.strokeStyle, pen.lineWidth] = [colours.accent, lineWidth];
  pen.stroke();
};
