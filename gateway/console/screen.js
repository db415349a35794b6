// Which panels each role gets for a class.

import { alertsPanel } from "./panels/alerts.js";
import { allocationsPanel } from "./panels/allocations.js";
import { attentionPanel } from "./panels/attention.js";
import { Board } from "./panels/board.js";
import { chartPanel } from "./panels/chart.js";
import { ordersPanel } from "./panels/orders.js";
import { positionsPanel } from "./panels/positions.js";
import { queuesPanel } from "./panels/queues.js";
import { rulesPanel } from "./panels/rules.js";
import { tapePanel } from "./panels/tape.js";
import { ticketPanel } from "./panels/ticket.js";
import { triggersPanel } from "./panels/triggers.js";
import { wheelPanel } from "./panels/wheel.js";
import { choices } from "./ui/controls.js";
import { h, setAttribute } from "./ui/dom.js";

// As in style/narrow.css.
const NARROW = matchMedia("(max-width: 999px)");
/** A narrow screen shows one of these at a time. */
const VIEWS = {
  Board: ".board, .ticket",
  Orders: ".orders, .queues, .alerts",
  Wheel: ".triggers, .wheel",
  Positions: ".positions, .allocations",
  Market: ".chart, .attention, .tape",
  Rules: ".rules",
};

/** A panel has an `element`, `draw()`, and may have `keys` that work anywhere on the page. */
export function screenFor(desk, pit) {
  const board = new Board(desk, pit);
  const attention = attentionPanel(desk, pit, board);
  const tape = tapePanel(desk, pit, board);
  const work = workPanels(desk, pit, board);
  const [band, side] = work ? [[attention, tape], work] : [[attention], [tape, rulesPanel(pit)]];

  const elements = (panels) => panels.map((panel) => panel.element);
  const chart = chartPanel(pit);
  const panels = [board, chart, ...band, ...side];
  const views = viewSwitch(panels);
  return {
    pit,
    role: desk.role,
    elements: [
      h("div.market", {}, h("div.band", {}, elements(band)), board.element, chart.element),
      h("div.side", {}, elements(side)),
      views.element,
    ],
    keys: Object.assign({}, ...panels.map((panel) => panel.keys)),
    focus: () => board.focus(),
    draw() {
      views.draw({ Wheel: pit.triggers.size });
      for (const panel of panels) if (!panel.element.hidden) panel.draw();
    },
  };
}

function viewSwitch(panels) {
  const isIn = (name) => (panel) => panel.element.matches(VIEWS[name]);
  const names = Object.keys(VIEWS).filter((name) => panels.some(isIn(name)));
  let view = names[0];
  const tabs = choices(
    "View",
    Object.fromEntries(names.map((name) => [name, name])),
    (name) => (view = name),
  );
  const draw = (counts) => {
    tabs.draw(view, counts);
    for (const panel of panels) setAttribute(panel.element, "hidden", NARROW.matches && !isIn(view)(panel));
  };
  return { element: h("div.views", {}, tabs.element), draw };
}

function workPanels(desk, pit, board) {
  if (desk.isStaff) {
    return [queuesPanel(desk, pit, board), triggersPanel(desk, pit), wheelPanel(desk, pit), alertsPanel(pit)];
  }
  if (desk.role === "maker")
    return [
      triggersPanel(desk, pit),
      wheelPanel(desk, pit),
      positionsPanel(desk, pit, board),
      allocationsPanel(desk, pit),
    ];
  if (desk.role === "firm")
    return [ticketPanel(desk, pit, board), ordersPanel(desk, pit), positionsPanel(desk, pit, board)];
  return null;
}
