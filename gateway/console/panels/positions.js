// Positions, with profit and loss: a panel of one's own, and for staff a dialog of everyone's.

import { byUser, sumOf } from "../model/positions.js";
import { choices, panel, textField } from "../ui/controls.js";
import { keepDrawn, openDialog } from "../ui/dialogs.js";
import { h, setAttribute, setText } from "../ui/dom.js";
import { Table } from "../ui/table.js";
import { moneyText, numberText, signedText } from "../ui/words.js";
import {
  minor,
  priceColumn,
  seriesColumn,
  sideColumn,
  textColumn,
  timeColumn,
  viaColumn,
} from "./columns.js";
import { storyButton } from "./story.js";

const MARK_MS = 1000;
const MARKED = "Marked at the middle of the quote";

const figure = (title, width, text) => ({ title, width: `minmax(${width}ch, 0.5fr)`, kind: "number", text });
const toneOf = (profit) => (profit > 0 ? "good" : profit < 0 ? "bad" : null);
const USER = textColumn("User", "minmax(8ch, 1fr)", ({ user }) => user, "strong");
const ACCOUNT = textColumn("Account", "minmax(0, 0.7fr)", ({ account }) => account, "quiet");
const TRADED = [
  minor(figure("Bought", 6, ({ bought }) => numberText(bought))),
  minor(figure("Sold", 6, ({ sold }) => numberText(sold))),
];
const NET = figure("Net", 6, ({ net }) => signedText(net));
const CASH = minor(figure("Cash", 11, ({ cash }) => moneyText(cash)));
const MARK = figure("Mark", 6, ({ mark }) =>
  Number.isNaN(mark) ? "–" : (mark / 100).toFixed(mark % 1 ? 3 : 2),
);
const PROFIT = {
  ...figure("Profit", 11, ({ profit }) => moneyText(profit)),
  tone: ({ profit }) => toneOf(profit),
};

/** A table's source over positions, which are marked again every second. */
const remarked = (pit, items) => ({
  version: () => `${pit.positions.version} ${Math.floor(performance.now() / MARK_MS)}`,
  items: () => items(pit.positions.marked(pit)),
  empty: () => (pit.positions.version ? "No positions." : "Reading the positions…"),
});

function markingText({ positions }) {
  positions.shownAt = performance.now();
  return positions.isIncomplete ? `${MARKED}. Some older trades are not counted` : MARKED;
}

export function positionsPanel(desk, pit, board) {
  let profit = 0;
  const table = new Table({
    ...remarked(pit, (rows) => {
      profit = sumOf(rows, "profit");
      return rows;
    }),
    label: "Your positions",
    columns: [seriesColumn(pit), ...(desk.role === "firm" ? [ACCOUNT] : []), ...TRADED, NET, MARK, PROFIT],
  });
  table.list.element.addEventListener("click", ({ target }) => board.show(table.list.itemAt(target)?.series));
  const [marking, total] = [h("span.detail.quiet"), h("b.total")];
  return {
    element: panel("positions", "Positions", [marking, total], table.element),
    draw() {
      table.draw();
      setText(marking, markingText(pit));
      setText(total, `${profit < 0 ? "Loss" : "Profit"} ${moneyText(Math.abs(profit))}`);
      setAttribute(total, "data-tone", toneOf(profit));
    },
  };
}

export function openPositions(desk) {
  const { pit } = desk;
  if (!pit?.settings) return;
  const filter = textField("Only this user", { type: "search", placeholder: "User" });
  const wanted = (rows) =>
    rows.filter(({ user }) => user.toLowerCase().includes(filter.value.trim().toLowerCase()));
  const tables = {
    users: new Table({
      ...remarked(pit, (rows) => wanted(byUser(rows))),
      label: "Totals by user",
      columns: [USER, ...TRADED.map((column) => ({ ...column, isMinor: false })), NET, CASH, PROFIT],
    }),
    series: new Table({
      ...remarked(pit, wanted),
      label: "Everyone's positions",
      columns: [USER, minor(ACCOUNT), seriesColumn(pit), ...TRADED, NET, MARK, PROFIT],
    }),
    fills: new Table({
      label: "Everyone's fills",
      version: () => pit.parties.version + pit.tape.version,
      items: () => wanted(pit.parties.newestFirst().flatMap(({ fills }) => [...fills.values()])),
      empty: () => "No fills.",
      onSelect() {},
      columns: [
        minor(timeColumn),
        USER,
        sideColumn("Fill", "qty"),
        seriesColumn(pit),
        priceColumn("Price"),
        viaColumn(pit),
      ],
    }),
  };
  let shown = "users";
  const tabs = choices(
    "Table",
    { users: "By user", series: "By series", fills: "Fills" },
    (name) => (shown = name),
  );
  filter.addEventListener("input", () => Object.values(tables).forEach(({ list }) => list.reset()));
  const marking = h("span.detail");
  const story = storyButton(desk, pit, tables.fills);
  const tools = h("div.bar", {}, tabs.element, marking, story, filter);
  const elements = Object.values(tables).map((table) => table.element);
  keepDrawn(openDialog("sheet", `${pit.name} positions`, tools, elements), () => {
    for (const [name, table] of Object.entries(tables)) setAttribute(table.element, "hidden", name !== shown);
    setAttribute(story, "hidden", shown !== "fills");
    tables[shown].draw();
    tabs.draw(shown);
    setText(marking, markingText(pit));
  });
}
