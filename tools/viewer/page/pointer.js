// What the pointer does in the main picture.

import { followDrag } from "./dom.js";
import { brief, counted, exact } from "./format.js";
import { describe, isBar, keyOf, timeOf } from "./items.js";
import { AXIS, GUTTER, nanosPerPixel, scroller, timeAt } from "./layout.js";
import { averager, percent, smoothingOf } from "./load.js";
import { openMenu } from "./menu.js";
import { choose } from "./navigation.js";
import { plot, plotCanvas } from "./plot.js";
import { shapeAt, touches } from "./shapes.js";
import { changed, panBy, passesFilter, say, state, zoomBy } from "./state.js";

/** A press that moves no farther is a click, and the ruler snaps to an event that is as near. */
const SLACK = 5;

/** @param {MouseEvent} event */
function itemUnder({ offsetX, offsetY }) {
  return offsetX < GUTTER || offsetY < AXIS
    ? undefined
    : shapeAt(plot.shapes, offsetX, offsetY)?.item;
}

/** @param {number} offsetY */
function rowAt(offsetY) {
  return plot.rows.find(({ y, height }) => Math.max(y, AXIS) <= offsetY && offsetY < y + height);
}

/** @param {MouseEvent} event What to say where there is no item. */
function describePlace({ offsetX, offsetY }) {
  const row = rowAt(offsetY);
  if (offsetX < GUTTER) return row?.task ? `${row.label}, PID ${row.task.tid}` : (row?.label ?? "");
  const [time, content] = [timeAt(offsetX), plot.contents.get(row?.name ?? "")];
  if (!row || !content || "items" in content || row.type === "jobs" || row.type === "findings")
    return exact(time);
  const span = Math.max(smoothingOf(row), content.step);
  const share = averager(content)(time - span / 2, time + span / 2);
  return `${row.label} was busy for ${percent(share)} of the ${brief(span)} around ${exact(time)}`;
}

/** @param {PointerEvent} event */
function hover(event) {
  if (event.buttons) return;
  const item = itemUnder(event);
  const key = item ? keyOf(item) : "";
  say(item ? describe(item) : describePlace(event));
  plotCanvas.style.cursor = item ? "pointer" : event.offsetY < AXIS ? "col-resize" : "";
  if (key !== plot.hovered) changed();
  plot.hovered = key;
}

/** @param {MouseEvent} event The time of the nearest event, in the pointer's row if it has one. */
function snappedTime({ offsetX, offsetY }) {
  const time = timeAt(Math.max(offsetX, GUTTER));
  const row = rowAt(offsetY);
  const shapes = plot.shapes.filter((shape) => !row || shape.row === row);
  const times = shapes.flatMap(({ item }) =>
    isBar(item) ? [item.start, item.end] : [timeOf(item)],
  );
  const near = times.filter((it) => Math.abs(it - time) <= SLACK * nanosPerPixel());
  return near.sort((a, b) => Math.abs(a - time) - Math.abs(b - time)).at(0) ?? Math.round(time);
}

/** @param {PointerEvent} press */
function measure(press) {
  const start = snappedTime(press);
  state.ruler = null;
  changed();
  followDrag(plotCanvas, press, (move) => {
    const end = snappedTime(move);
    state.ruler = end === start ? null : [start, end];
    say(`${exact(Math.abs(end - start))} from ${exact(start)} to ${exact(end)}`);
    changed();
  });
}

/** @param {PointerEvent} press */
function grab(press) {
  let last = press;
  followDrag(plotCanvas, press, (move) => {
    panBy((last.clientX - move.clientX) * nanosPerPixel());
    scroller.scrollTop += last.clientY - move.clientY;
    last = move;
  });
}

/** @param {PointerEvent} press */
function select(press) {
  const adds = press.ctrlKey || press.metaKey;
  const [x, y, clicked] = [press.offsetX, press.offsetY, itemUnder(press)];
  /** @param {PointerEvent} move */
  const stretch = ({ offsetX, offsetY }) => {
    if (!plot.box && Math.hypot(offsetX - x, offsetY - y) <= SLACK) return;
    const [left, right] = [Math.max(GUTTER, Math.min(x, offsetX)), Math.max(x, offsetX)];
    plot.box = {
      left,
      right,
      top: Math.max(AXIS, Math.min(y, offsetY)),
      bottom: Math.max(y, offsetY),
    };
    changed();
  };
  followDrag(plotCanvas, press, stretch, () => {
    const { box } = plot;
    plot.box = null;
    if (clicked && !box && !adds) return choose(clicked);
    if (!adds) [state.selection, state.job] = [new Map(), null];
    if (box) {
      const boxed = plot.shapes.filter(
        (shape) => touches(shape, box) && passesFilter(shape.item.pid),
      );
      for (const { item } of boxed) state.selection.set(keyOf(item), item);
    } else if (clicked && !state.selection.delete(keyOf(clicked))) {
      state.selection.set(keyOf(clicked), clicked);
    }
    say(`${counted(state.selection.size, "event", "events")} selected`);
    changed();
  });
}

/** @param {WheelEvent} event */
function turnWheel(event) {
  const zooms = event.ctrlKey || event.metaKey;
  // Over the labels, the wheel scrolls the rows.
  if (event.offsetX < GUTTER && !zooms) return;
  event.preventDefault();
  const unit = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 40;
  if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
    panBy((event.deltaX || event.deltaY) * unit * nanosPerPixel());
  } else {
    zoomBy(2 ** ((event.deltaY * unit) / 240), timeAt(Math.max(GUTTER, event.offsetX)));
  }
}

export function listenToPointer() {
  plotCanvas.addEventListener("pointermove", hover);
  plotCanvas.addEventListener("pointerleave", () => {
    plot.hovered = "";
    changed();
  });
  plotCanvas.addEventListener("wheel", turnWheel, { passive: false });
  plotCanvas.addEventListener("pointerdown", (press) => {
    if (press.button === 2) return;
    if (press.button === 1 || press.altKey || press.pointerType === "touch") grab(press);
    else if (press.shiftKey || press.offsetY < AXIS) measure(press);
    else select(press);
  });
  plotCanvas.addEventListener("contextmenu", (event) => {
    event.preventDefault();
    const under = itemUnder(event);
    const items = [...state.selection.values()].filter((item) => item !== null);
    if (under && !state.selection.has(keyOf(under))) items.push(under);
    if (items.length) openMenu(items, event);
  });
}
