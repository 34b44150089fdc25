// The mouse and the finger: selecting, opening menus, and dragging rows and columns.

import { attempt } from "../widgets/notices.js";
import { activate, moveRows } from "./edits.js";
import { widths } from "./grid.js";
import { sameSelection } from "./meanwhile.js";
import { openCursorMenu } from "./menus.js";
import { moveField } from "./reshapings.js";
import { HEADER } from "./sheet.js";

/** @import { Grid } from "./grid.js" */
/** @import { Pane } from "./pane.js" */
/** @import { Position } from "./sheet.js" */

const NARROWEST = 48;
const TICK_BOX = 30;

/** @param {Pane} pane */
export function listenToPointer(pane) {
  /** @param {Event} event */
  function hit({ target }) {
    const grid = pane.grids.find((each) => each.positionOf(target));
    const position = grid?.positionOf(target);
    return grid && position && target instanceof HTMLElement ? { grid, position, target } : null;
  }

  // Selecting can open a column and shift the cells, so later events go by the first press.
  let pressed = "";
  let wasOnCell = false;
  pane.element.addEventListener("mousedown", (event) => {
    const found = hit(event);
    if (event.detail < 2) pressed = found?.target.className ?? "";
    wasOnCell = Boolean(found);
    if (!found) return;
    event.preventDefault();
    if (event.detail > 1 || !pane.editor.commit()) return;
    if (found.target.matches(".grip")) return resize(found.grid, found.position, event);
    const isKept =
      isInRange(pane, found.grid, found.position) &&
      (event.button || found.position.column === HEADER);
    if (!isKept) press(pane, found.grid, found.position, event.shiftKey);
    pane.focus();
    if (!event.button) drag(pane, found.position, event);
  });
  pane.element.addEventListener("click", (event) => {
    if (!hit(event) || event.detail > 1) return;
    if (pressed === "opener") openCursorMenu(pane);
    if (pressed.includes("ticked") && event.offsetX < TICK_BOX && !event.shiftKey)
      attempt(() => activate(pane));
  });
  pane.element.addEventListener("dblclick", () => {
    if (pressed.startsWith("is-") && !pressed.includes("ticked")) attempt(() => activate(pane));
  });
  pane.element.addEventListener("contextmenu", (event) => {
    if (!(event.target instanceof Element && event.target.closest(".grid"))) return;
    event.preventDefault();
    const open = () => openCursorMenu(pane, { x: event.clientX, y: event.clientY });
    // A long touch comes with no mousedown, so it has selected nothing yet.
    const isTouch = event.pointerType === "touch";
    const found = hit(event);
    if (isTouch ? !found : !wasOnCell || event.button < 0) return;
    if (!pane.editor.commit()) return;
    if (isTouch && found && !isInRange(pane, found.grid, found.position)) {
      press(pane, found.grid, found.position, false);
    }
    pane.focus();
    // Where the menu opens while the button is down, letting go would dismiss it again.
    if (isTouch || !event.buttons) open();
    else addEventListener("mouseup", () => setTimeout(open), { once: true });
  });
}

/**
 * @param {Pane} pane
 * @param {Grid} grid
 * @param {Position} position
 */
function isInRange({ range, grid: active, sheet }, grid, { row, column }) {
  if (!range || grid !== active || row < range.top || row > range.bottom) return false;
  const isWholeRows = range.left === 0 && range.right === sheet.columnCount - 1;
  return column === HEADER ? isWholeRows : column >= range.left && column <= range.right;
}

/**
 * @param {Pane} pane
 * @param {Grid} grid
 * @param {Position} position
 * @param {boolean} isShifted
 */
function press(pane, grid, { row, column }, isShifted) {
  const index = pane.grids.indexOf(grid);
  const start = isShifted && grid === pane.grid ? pane.position : null;
  if (column !== HEADER) pane.select(index, { row, column }, start ? "extend" : undefined);
  else if (row === HEADER)
    pane.select(index, { row: 0, column: 0 }, { row: Infinity, column: Infinity });
  else pane.select(index, { row: start?.row ?? row, column: 0 }, { row, column: Infinity });
}

/**
 * From a cell a drag selects a range. From a header it moves the row, column or field.
 * @param {Pane} pane
 * @param {Position} start
 * @param {MouseEvent} press
 */
function drag(pane, start, press) {
  const { grid, sheet } = pane;
  const isRow = start.column === HEADER && start.row !== HEADER;
  const isColumn = start.row === HEADER && start.column !== HEADER;
  const field =
    (isRow && !sheet.isTable) || isColumn ? sheet.fields[isRow ? start.row : start.column] : null;
  if (field ? !pane.canDesign : isRow && !(pane.canEdit && sheet.ownsRows)) return;
  /** @type {number | null} The index that it would be dropped in front of. */
  let slot = null;
  const check = sameSelection(pane);

  /** @param {MouseEvent} event */
  function move(event) {
    const over = grid.positionOf(event.target);
    if (!over || Math.hypot(event.x - press.x, event.y - press.y) < 5) return;
    if (!isRow && !isColumn) return pane.select(pane.active, over, "extend");
    const [from, to] = isRow ? [start.row, over.row] : [start.column, over.column];
    const box = grid
      .cellAt(isRow ? { ...over, column: HEADER } : { ...over, row: HEADER })
      ?.getBoundingClientRect();
    slot = to === from || !box ? null : Math.max(to + Number(to > from), 0);
    const frame = grid.element.getBoundingClientRect();
    const edge = box && (isRow ? [box.top, box.bottom] : [box.left, box.right])[Number(to > from)];
    grid.element.style.setProperty("--drop", `${(edge ?? 0) - (isRow ? frame.top : frame.left)}px`);
    grid.element.dataset.drop = slot === null ? "" : isRow ? "row" : "column";
  }

  whileDragging(move, () => {
    grid.element.dataset.drop = "";
    const index = slot;
    if (index === null) return;
    attempt(() => {
      if (field) return moveField(pane.workspace, field, sheet.fields.slice(index));
      check();
      return moveRows(pane, index);
    });
  });
}

/**
 * @param {Grid} grid
 * @param {Position} position
 * @param {MouseEvent} press
 */
function resize(grid, position, press) {
  const { id } = grid.look.sheet.fields[position.column];
  const width = grid.cellAt(position)?.getBoundingClientRect().width ?? 0;
  whileDragging(({ x }) => {
    widths.set(id, Math.max(NARROWEST, Math.round(width + x - press.x)));
    grid.draw();
  });
}

/**
 * @param {(event: MouseEvent) => void} move
 * @param {() => void} drop
 */
function whileDragging(move, drop = () => {}) {
  addEventListener("mousemove", move);
  const end = () => {
    removeEventListener("mousemove", move);
    drop();
  };
  addEventListener("mouseup", end, { once: true });
}
