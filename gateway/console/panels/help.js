// The keys: a line of hints, and the whole list.

import { openDialog } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";

const STAFF = ["dpm", "admin"];

// [keys, what they do, the short form for the hints, the roles that have them]
const GROUPS = {
  "Quote board": [
    ["↑ ↓ ← →", "Move between series", "move"],
    ["N", "Go to the next series that needs attention", "next to attend"],
    ["R", "Refresh the series", "refresh", STAFF],
    ["⇧R", "Refresh every rerouting series", "refresh all", STAFF],
    ["Enter", "Edit the quote in place; again, send it", "edit quote", STAFF],
    ["+ −", "Move bid and ask by a tick; Enter sends it", "tick", STAFF],
    ["B S", "Buy or sell the series", "buy, sell", ["firm"]],
    ["/", "Filter: jan 45-55", "filter"],
    ["G", "Hide or show the chart"],
    ["Esc", "Drop the edit, or come back to the board", "board"],
  ],
  "Queues and book": [
    ["O", "Go to the orders", "orders", STAFF],
    ["← →", "All queues, PAR, BART, Live Ammo, the book", null, STAFF],
    ["F", "Fill as prefilled", null, STAFF],
    ["Enter", "Change the fill; again, send it", null, STAFF],
    ["B", "Book the order", null, STAFF],
    ["P A", "Move it to PAR, or to Live Ammo", null, STAFF],
    ["L", "Live Ammo to RAES, from anywhere", "Live Ammo to RAES", STAFF],
  ],
  "Your orders": [
    ["O", "Go to the orders", "orders", ["firm"]],
    ["Enter", "Change the order; again, replace it", null, ["firm"]],
    ["C", "Cancel it", null, ["firm"]],
    ["M", "Move it between PAR and BART", null, ["firm"]],
  ],
  "Trigger and wheel": [
    ["T", "Go to Trigger", "Trigger", [...STAFF, "maker"]],
    ["C", "Claim; Enter sends it", null, [...STAFF, "maker"]],
    ["A E V", "Announce, endorse, void", null, STAFF],
    ["W", "Go to the wheel; Enter logs a maker on or off", "wheel", [...STAFF, "maker"]],
  ],
  "Trades and stories": [
    ["⇧T", "Go to the tape"],
    ["O", "Go to your allocations", null, ["maker"]],
    ["I", "In any list: the story of the order or trade"],
    ["X", "On the tape: bust the trade", null, STAFF],
  ],
  Anywhere: [
    ["1–9", "Open a class", "class"],
    ["K", "Find a class by its name"],
    ["$", "Everyone's positions and fills", null, STAFF],
    ["!", "Risk limits and lockout", null, [...STAFF, "firm"]],
    ["↑ ↓", "In a field: a tick or a contract (10 with Shift)", null, [...STAFF, "maker", "firm"]],
    [",", "Settings"],
  ],
};

const forRole = (rows, { role }) => rows.filter(([, , , roles]) => roles?.includes(role) ?? true);
const caps = (keys) => keys.split(" ").map((key) => h("kbd", {}, key));

export function hints(desk) {
  const rows = forRole(Object.values(GROUPS).flat(), desk).filter(([, , short]) => short);
  return h(
    "footer",
    {},
    rows.map(([keys, , short]) => h("span", {}, caps(keys), short)),
  );
}

export function openHelp(desk) {
  const groups = Object.entries(GROUPS).map(([title, rows]) => {
    const lines = forRole(rows, desk).flatMap(([keys, text]) => [h("dt", {}, caps(keys)), h("dd", {}, text)]);
    return lines.length && h("div", {}, h("h3", {}, title), h("dl", {}, lines));
  });
  openDialog("help", "Keys", h("div.columns", {}, groups));
}
