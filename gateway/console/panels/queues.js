// PAR, BART, Live Ammo and the book.

import { secondsUntil } from "../model/clock.js";
import { takenBy } from "../model/fairness.js";
import { QUEUES } from "../model/floor.js";
import { choices, isEngaged, panel } from "../ui/controls.js";
import { h, setAttribute, setGauge, setText } from "../ui/dom.js";
import { onKeys } from "../ui/keys.js";
import { Table } from "../ui/table.js";
import { PLACES, numberText, reasonText } from "../ui/words.js";
import { minor, paintTerm, priceColumn, seriesColumn, sideColumn, textColumn } from "./columns.js";
import { fillBar } from "./fill_bar.js";
import { liveAmmoSwitch } from "./live_ammo.js";

const FIRM_SECONDS = 30;
const URGENT_SECONDS = 10;
const TABS = { all: "All", ...PLACES };

export function queuesPanel(desk, pit, board) {
  const floor = pit.orders;
  let tab = "all";
  const shown = () => (tab === "all" ? QUEUES : [tab]);
  const total = (names, measure) => names.reduce((sum, name) => sum + measure(floor.places[name]), 0);

  const table = new Table({
    label: "Waiting orders",
    version: () => total(shown(), (place) => place.version),
    items: () => floor.inOrder(shown()),
    empty: () =>
      ({ all: "No order is waiting.", book: "The book is empty." })[tab] ?? `${TABS[tab]} is empty.`,
    onSelect: () => bar.reset(),
    columns: columns(pit),
  });
  const bar = fillBar(desk, pit, table);
  const sweep = liveAmmoSwitch(desk, pit);
  const choose = (name) => {
    tab = name;
    table.reset();
    table.focus();
  };
  const tabs = choices("Queue", TABS, choose, { hasTerms: true });
  const turn = (by) => {
    const names = Object.keys(TABS);
    choose(names.at((names.indexOf(tab) + by) % names.length));
  };

  const tools = [tabs.element, h("span.gap"), sweep.element];
  const element = panel("queues", "Orders", tools, table.element, bar.element);
  element.addEventListener(
    "keydown",
    onKeys({ ArrowLeft: () => turn(-1), ArrowRight: () => turn(1), ...bar.keys }),
  );
  table.list.element.addEventListener("click", ({ target }) => board.show(table.list.itemAt(target)?.series));
  return {
    element,
    keys: { o: () => table.focus(), l: sweep.press },
    draw() {
      const isInUse = isEngaged(element);
      table.draw(isInUse);
      bar.draw(isInUse);
      const counts = Object.keys(PLACES).map((name) => [name, floor.places[name].orders.size]);
      tabs.draw(tab, Object.fromEntries(counts));
    },
  };
}

function columns(pit) {
  const firmText = ({ firm_left: left, firm_price: price }) =>
    left ? `${numberText(left)} @ ${price}` : "–";
  const whyText = ({ reason, series, side }) => {
    const away = reason === "nbbo" && pit.quoteOf(series)?.away?.[takenBy(side)];
    return away ? `${reasonText(reason)} ${away}` : reasonText(reason);
  };
  return [
    { title: "Clock", width: "38px", kind: "clock", paint: paintClock },
    { title: "Where", width: "9.2ch", text: ({ place }) => PLACES[place], paint: paintTerm },
    sideColumn("Order", "leaves"),
    seriesColumn(pit),
    priceColumn("Limit"),
    { title: "Firm for", width: "minmax(9.4ch, 0.6fr)", kind: "number", text: firmText },
    textColumn("Reason", "minmax(14.6ch, 1.2fr)", whyText),
    minor(textColumn("From", "minmax(0, 0.7fr)", ({ firm }) => firm, "quiet")),
  ];
}

function paintClock(cell, { due }) {
  const seconds = secondsUntil(due);
  setAttribute(cell, "data-running", due > 0 && (seconds > URGENT_SECONDS ? "calm" : seconds ? "" : "late"));
  setText(cell, due > 0 ? (seconds ? `${Math.min(FIRM_SECONDS, Math.ceil(seconds))}s` : "LATE") : "");
  setGauge(cell, seconds / FIRM_SECONDS);
}
