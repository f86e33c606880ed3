// Which rows there are, and where times and rows lie on the canvas.

/** @import { Row } from "./types.js" */
import { clamp, part } from "./dom.js";
import { passesFilter, state, trace } from "./state.js";

/** The width of the labels, and the height of the axis. */
export const GUTTER = 168;
export const AXIS = 28;
const LOWEST_ROW = 30;
const HIGHEST_ROW = 104;
/** The rows of CPU mode that are no CPU's. */
const STRIP = 34;

export const scroller = part("scroller");

export function plotWidth() {
  return Math.max(1, scroller.clientWidth - GUTTER);
}

export function nanosPerPixel() {
  return (state.to - state.from) / plotWidth();
}

/** The size of the plot in this frame. Asking the element for it for each item would be slow. */
export const frame = { width: 1, height: 1 };

/** @param {number} time */
export function xOf(time) {
  return GUTTER + ((time - state.from) / (state.to - state.from)) * (frame.width - GUTTER);
}

/** @param {number} time */
export function xInSight(time) {
  return clamp(xOf(time), GUTTER, frame.width);
}

/** @param {number} x */
export function timeAt(x) {
  return state.from + (x - GUTTER) * nanosPerPixel();
}

/** @returns {Row[]} All rows of the present mode, as they lie before any scrolling. */
function allRows() {
  const { tasks, cpus, locks, findingCount } = trace.outline;
  /** @type {Omit<Row, "y" | "height">[]} */
  const rows = [];
  if (state.mode === "tasks") {
    for (const task of tasks.filter(({ pid }) => passesFilter(pid))) {
      rows.push({ name: `t${task.pid}`, type: "task", label: task.name, task });
    }
  } else {
    rows.push({ name: "jobs", type: "jobs", label: "releases, deadlines" });
    for (const cpu of cpus) rows.push({ name: `c${cpu}`, type: "cpu", label: `CPU ${cpu}` });
    if (findingCount)
      rows.push({ name: "findings", type: "findings", label: "inversions, violations" });
  }
  for (const [lock, label] of locks.entries()) rows.push({ name: `l${lock}`, type: "lock", label });

  const strips = rows.filter((row) => row.type === "jobs").length;
  const room = scroller.clientHeight - AXIS - strips * STRIP;
  const usual = clamp(
    Math.floor(room / Math.max(1, rows.length - strips)),
    LOWEST_ROW,
    HIGHEST_ROW,
  );
  let bottom = AXIS;
  return rows.map((row) => {
    const height = row.type === "jobs" ? STRIP : usual;
    bottom += height;
    return { ...row, y: bottom - height, height };
  });
}

/** Makes the scroll bar fit the rows, and returns those in sight at their places on the canvas. */
export function arrangeRows() {
  const rows = allRows();
  const last = rows.at(-1);
  part("extent").style.height = `${last ? last.y + last.height : 0}px`;
  [frame.width, frame.height] = [scroller.clientWidth, scroller.clientHeight];
  const top = Math.round(scroller.scrollTop);
  const inSight = rows.filter(
    (row) => row.y + row.height > top + AXIS && row.y < top + frame.height,
  );
  return inSight.map((row) => ({ ...row, y: row.y - top }));
}

/** @param {string} name Scrolls to this row, if there is one and it is not in full sight. */
export function revealRow(name) {
  const shown = arrangeRows().find((row) => row.name === name);
  if (shown && shown.y >= AXIS && shown.y + shown.height <= frame.height) return;
  const row = allRows().find((it) => it.name === name);
  if (row) scroller.scrollTop = row.y - frame.height / 2;
}
