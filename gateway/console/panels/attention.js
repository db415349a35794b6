// The series that need the DPM, in one place: rerouting, locked by the book, or nearly out of size.

import { button, panel } from "../ui/controls.js";
import { h, setAttribute, setText } from "../ui/dom.js";
import { attempt, explained, refusalAt, say } from "../ui/notes.js";
import { Table } from "../ui/table.js";
import { numberText } from "../ui/words.js";
import { countdownText, paintCountdown } from "./board_rows.js";

export function attentionPanel(desk, pit, board) {
  const { chain } = pit;
  const table = new Table({
    label: "Series that need attention",
    hasTitles: false,
    version: () => chain.attentionVersion,
    items: () => chain.needingAttention(),
    empty: () =>
      desk.isStaff ? "No series is rerouting, locked or low." : "No series is rerouting or locked.",
    columns: columns(desk, pit),
  });
  table.list.element.addEventListener("click", ({ target }) => {
    const series = table.list.itemAt(target)?.series;
    if (!series) return;
    board.show(series.symbol);
    board.focus();
  });

  const next = () => {
    const symbols = chain.needingAttention().map(({ series }) => series.symbol);
    // A series that has just been refreshed is no longer listed, so the most urgent comes next.
    board.show(symbols[(symbols.indexOf(pit.selected?.symbol) + 1) % symbols.length]);
    board.focus();
  };
  const all = () => attempt(allButton, () => refreshAll(desk, pit, allButton));
  const allButton = button(["Refresh all", h("span.wide", {}, " rerouting")], all, { key: "⇧R" });
  const count = h("b.count");
  const tools = [count, h("span.gap"), desk.isStaff && allButton];
  return {
    element: panel("attention", "Attention", tools, table.element),
    keys: { n: next, ...(desk.isStaff && { "Shift+r": all }) },
    draw() {
      table.draw();
      setText(count, chain.attention.size || "");
    },
  };
}

const refresh = (desk, { symbol }) => desk.send({ type: "refresh", series: symbol });

async function refreshAll(desk, pit, control) {
  const results = await Promise.allSettled(pit.chain.rerouting().map((series) => refresh(desk, series)));
  const refused = results.filter(({ status }) => status === "rejected");
  if (refused.length) {
    const counts = `${numberText(refused.length)} of ${numberText(results.length)}`;
    throw refusalAt(control, `${counts} were not refreshed: ${refused[0].reason.message}`);
  }
  say(control, results.length ? `Refreshed ${numberText(results.length)} series` : "No series is rerouting");
}

function columns(desk, pit) {
  const paintClock = (cell, { series }) => {
    setAttribute(cell, "data-running", series.rerouteUntil > 0);
    setText(cell, series.rerouteUntil ? countdownText(series) : "");
    paintCountdown(cell, series, pit);
  };
  const refreshColumn = {
    width: "54px",
    isMinor: true,
    kind: "action",
    build: () => h("button", { tabindex: -1 }, "Refresh"),
    onPress: ({ series }, control) => explained(control, () => refresh(desk, series)),
  };
  return [
    { width: "minmax(15.2ch, 1fr)", kind: "strong", text: ({ series }) => pit.nameOf(series.symbol) },
    {
      width: "minmax(0, 1.4fr)",
      text: ({ series }) => why(series, desk.isStaff),
      tone: ({ series }) => series.concern,
    },
    { width: "30px", kind: "clock", paint: paintClock },
    ...(desk.isStaff ? [refreshColumn] : []),
  ];
}

function why({ concern, quote: { crowd } }, isStaff) {
  if (concern === "locked") return "Locked by the book";
  const share = (side) => (crowd[side] ? crowd[`${side}_left`] / crowd[`${side}_size`] : 1);
  const side = share("bid") < share("ask") ? "bid" : "ask";
  const size = `${side} ${crowd[`${side}_left`]}/${crowd[`${side}_size`]}`;
  if (concern === "reroute") return isStaff && share(side) < 1 ? `Rerouting, ${size}` : "Rerouting";
  return concern ? `Low, ${size}` : "Open again";
}
