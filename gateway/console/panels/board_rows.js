// How a row of the quote board looks.

import { isLow, moneyness } from "../model/chain.js";
import { secondsUntil } from "../model/clock.js";
import { betterAway } from "../model/fairness.js";
import { h, setAttribute, setGauge, setText } from "../ui/dom.js";

export const CELLS = ["bid_size", "bid", "ask", "ask_size"];

export function titles(isStaff, expiry) {
  const size = () => (isStaff ? ["Left", h("span.wide", {}, "/full")] : "Size");
  const half = (kind, name) =>
    h(
      `div.half.${kind}`,
      {},
      [size(), "Bid", "Ask", size()].map((title) => h("span", {}, title)),
      h("b.status", {}, name),
    );
  return h("div.titles", {}, half("C", "Calls"), h("span.strike", {}, expiry), half("P", "Puts"));
}

export function buildRow(isStaff) {
  const half = (kind) =>
    h(
      `div.half.${kind}`,
      { role: "gridcell", "data-kind": kind },
      CELLS.map((cell) => h(cell.endsWith("size") ? "span.size" : "span.price", { "data-cell": cell })),
      h(isStaff ? "button.status" : "span.status", {
        tabindex: isStaff && -1,
        title: isStaff && "Refresh (R)",
      }),
    );
  return [half("C"), h("span.strike", { role: "rowheader" }), half("P")];
}

export function paintRow(row, item, pit) {
  const [calls, strike, puts] = row.children;
  setAttribute(row, "data-heading", !item.group);
  setText(strike, item.group ? item.strike : item.text);
  const lean = moneyness(item);
  paintHalf(calls, item.C, pit, lean > 0);
  paintHalf(puts, item.P, pit, lean < 0);
}

function paintHalf(half, series, pit, isInTheMoney) {
  setAttribute(half, "data-series", series?.symbol);
  if (!series) return;
  const [bidSize, bid, ask, askSize, status] = half.children;
  setAttribute(half, "aria-selected", String(series === pit.selected));
  setAttribute(half, "data-in-money", isInTheMoney);
  setAttribute(half, "data-state", series.quote.state);
  paintSide(bid, bidSize, series.quote, "bid", pit.isStaff);
  paintSide(ask, askSize, series.quote, "ask", pit.isStaff);
  setText(status, statusText(series) || (pit.isStaff ? "Refresh" : ""));
  paintCountdown(status, series, pit);
}

// Staff see the crowd's size left; everyone else sees the size that is shown to the market.
function paintSide(priceCell, sizeCell, quote, side, isStaff) {
  const { crowd } = quote;
  const [price, size] = [quote[side], quote[`${side}_size`]];
  const [left, full] = [crowd[`${side}_left`], crowd[`${side}_size`]];
  const isBooks = price !== crowd[side];
  const crowdShows = quote.reroute_until ? 1 : left;
  setText(priceCell, price ?? "–");
  const hasBook = price !== null && (isBooks || size > crowdShows);
  setAttribute(priceCell, "data-book", hasBook);
  const away = betterAway(quote, side);
  const remarks = [hasBook && "Booked orders are at this price", away && `Better away: ${away}`];
  setAttribute(priceCell, "title", remarks.filter(Boolean).join(". ") || null);
  setAttribute(priceCell, "data-away", away);
  setText(sizeCell, price === null ? "" : isStaff && !isBooks ? leftOfFull(left, full) : size);
  const isUsed = isStaff && !isBooks && left < full;
  setAttribute(sizeCell, "data-level", isUsed && (isLow(left, full) ? "low" : "used"));
  if (isUsed) setGauge(sizeCell, left / full);
}

const leftOfFull = (left, full) => `${left}/${full < 10_000 ? full : `${Math.round(full / 1000)}k`}`;

export const countdownText = (series) => `${Math.ceil(secondsUntil(series.rerouteUntil))}s`;

export function paintCountdown(element, series, pit) {
  setGauge(element, secondsUntil(series.rerouteUntil) / pit.settings.reroute_seconds);
}

function statusText(series) {
  const { state } = series.quote;
  if (state === "reroute") return `↻ ${countdownText(series)}`;
  return { locked: "Locked", halted: "Halted" }[state];
}
