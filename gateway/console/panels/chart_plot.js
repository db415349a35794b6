// Draws a series' day: prices and trades above, sizes below, and the reroute periods behind both.
// However long the day, it draws a few points for each pixel across.

import { priceText } from "../model/prices.js";
import { svg } from "../ui/dom.js";
import { numberText, timeText } from "../ui/words.js";

const MARGIN = { left: 6, right: 58, top: 8, bottom: 14, between: 13 };
const SIZE_SHARE = 0.24;
const TIME_LABEL_PX = 130;
const DOT_PX = 4;

export function plot({ quotes, trades, from, to, sizeName }, { width, height }) {
  // The quote that stood at the left edge is the last one before it.
  const standing = quotes.findLastIndex(({ time }) => time <= from);
  [quotes, trades] = [quotes.slice(Math.max(0, standing)), trades.filter(({ time }) => time >= from)];
  if (!quotes.length) return [];

  const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
  const sizeTop = Math.round(bottom - SIZE_SHARE * bottom);
  const prices = range([
    ...quotes.flatMap(({ bid, ask }) => [bid, ask]),
    ...trades.map(({ price }) => price),
  ]);
  const [, mostSize] = range(quotes.flatMap(({ bidSize, askSize }) => [bidSize, askSize]));
  const x = scale([from, to], [MARGIN.left, right]);
  const priceY = scale(prices, [sizeTop - MARGIN.between, MARGIN.top]);
  const sizeY = scale([0, mostSize || 1], [bottom, sizeTop]);

  const line = (kind, field, y) => svg("path", { class: kind, d: steps(quotes, field, x, y, right) });
  const level = (y, text) => [
    svg("path", { class: "rule", d: `M${MARGIN.left} ${y}H${right}` }),
    svg("text", { x: right + 5, y }, text),
  ];
  const [low, high] = prices;
  const levels = high ? new Set([low, Math.round((low + high) / 2), high]) : [];
  return [
    svg("path", { class: "shade", d: shading(quotes, x, right, bottom) }),
    ...[...levels].flatMap((price) => level(priceY(price), priceText(price))),
    ...level(sizeTop, `${sizeName} ${numberText(mostSize)}`),
    ...level(bottom, "0"),
    ...timeLabels(from, to, x, right, height),
    line("bid left", "bidSize", sizeY),
    line("ask left", "askSize", sizeY),
    line("bid", "bid", priceY),
    line("ask", "ask", priceY),
    ...dots(trades, x, priceY),
  ];
}

function range(values) {
  const known = values.filter((value) => value !== null);
  return known.length
    ? [known.reduce((a, b) => Math.min(a, b)), known.reduce((a, b) => Math.max(a, b))]
    : [0, 0];
}

/** To whole pixels, and never off the picture. */
function scale([low, high], [start, end]) {
  const share = (value) => (high > low ? Math.min(1, Math.max(0, (value - low) / (high - low))) : 0.5);
  return (value) => Math.round(start + share(value) * (end - start));
}

/** A value holds until the next. All that falls in one pixel becomes a stroke from its least to its most. */
function steps(quotes, field, x, y, right) {
  const columns = new Map();
  for (const quote of quotes) {
    const [at, last] = [x(quote.time), quote[field] === null ? null : y(quote[field])];
    const { top = Infinity, foot = -Infinity } = columns.get(at) ?? {};
    columns.set(at, { top: Math.min(top, last ?? top), foot: Math.max(foot, last ?? foot), last });
  }
  let [path, isDown] = ["", false];
  for (const [at, { top, foot, last }] of columns) {
    if (isDown) path += `H${at}`;
    if (top <= foot) path += `${isDown ? "V" : `M${at} `}${top}V${foot}V${last ?? foot}`;
    isDown = last !== null;
  }
  return isDown ? `${path}H${right}` : path;
}

function shading(quotes, x, right, bottom) {
  const spans = [];
  quotes.forEach((quote, index) => {
    if (!quote.isRerouting) return;
    const start = x(quote.time);
    // A short period in a long day still gets its pixel.
    const end = Math.max(start + 1, index + 1 < quotes.length ? x(quotes[index + 1].time) : right);
    if (spans.at(-1)?.end >= start) spans.at(-1).end = end;
    else spans.push({ start, end });
  });
  return spans.map(({ start, end }) => `M${start} 0H${end}V${bottom}H${start}Z`).join("");
}

/** Trades that would cover each other are one dot, sized by their contracts. */
function dots(trades, x, y) {
  const places = new Map();
  for (const trade of trades) {
    const key = `${Math.round(x(trade.time) / DOT_PX)} ${Math.round(y(trade.price) / DOT_PX)}`;
    places.set(key, { ...trade, qty: trade.qty + (places.get(key)?.qty ?? 0) });
  }
  return [...places.values()].map(({ time, price, qty }) =>
    svg(
      "circle",
      { class: "trade", cx: x(time), cy: y(price), r: Math.min(5, 2 + Math.log10(qty)).toFixed(1) },
      svg("title", {}, `${numberText(qty)} at ${priceText(price)}, ${timeText(time)}`),
    ),
  );
}

function timeLabels(from, to, x, right, height) {
  const gaps = Math.max(1, Math.floor(right / TIME_LABEL_PX));
  return Array.from({ length: gaps + 1 }, (_, index) => {
    const time = from + ((to - from) * index) / gaps;
    const anchor = index === 0 ? "start" : index === gaps ? "end" : "middle";
    return svg("text", { x: x(time), y: height - 6, "text-anchor": anchor }, timeText(time));
  });
}
