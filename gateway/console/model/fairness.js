// The price that an order is due, and what is doubtful about one that a person typed. Doubts are sentences.

import { cents, onGrid, priceText, tickAt } from "./prices.js";

// A price is far when it is past the market by both of these.
const FAR_TICKS = 5;
const FAR_SHARE = 0.2;
// A bid under the market or an offer over it only waits, so it is far only at half or twice the price.
const RESTING_FACTOR = 2;

/** The side of a quote that an order trades with. */
export const takenBy = (side) => (side === "buy" ? "ask" : "bid");

/** In cents: how much worse `price` is than `other` for whoever takes that side of a quote. */
const worseBy = (taken, price, other) => (cents(price) - cents(other)) * (taken === "ask" ? 1 : -1);

/** The other exchanges' price on a side, if it is better than the one shown here. */
export function betterAway(quote, taken) {
  const away = quote.away?.[taken];
  return away && (!quote[taken] || worseBy(taken, quote[taken], away) > 0) ? away : null;
}

/** The best, for the order, of the price here, the firm quote, the away price and its limit. */
export function duePrice(order, quote, { ticks, customer_first: isBookFirst }) {
  const taken = takenBy(order.side);
  const away = quote?.away?.[taken];
  const prices = [
    // Where the venue takes booked orders first, the price of the fill is for the crowd's part alone.
    (isBookFirst && quote?.crowd[taken]) || quote?.[taken],
    order.firm_left && order.firm_price,
    away && onGrid(away, taken === "ask" ? -1 : 1, ticks),
    order.price,
  ];
  return prices.filter(Boolean).sort((a, b) => worseBy(taken, a, b))[0];
}

/** Those of `booked` that a fill at this price reaches, best first, each with the contracts that it `gives`. */
export function bookedAhead(order, booked, qty, price) {
  const taken = takenBy(order.side);
  const reached = booked.filter(
    (other) => other.side !== order.side && worseBy(taken, price, other.price) >= 0,
  );
  return reached.flatMap((other) => {
    const gives = Math.min(qty, other.leaves);
    qty -= gives;
    return gives > 0 ? { ...other, gives } : [];
  });
}

export function fillDoubts(order, price, quote, { ticks }) {
  const taken = takenBy(order.side);
  const worseThan = (name, other) =>
    other &&
    worseBy(taken, price, other) > 0 &&
    `${written(price)} is ${priceText(worseBy(taken, price, other))} worse than ${name} ${other}.`;
  return [
    farFrom(marketOf(quote), price, ticks),
    order.firm_left && worseThan(`the firm quote, ${order.firm_left} at`, order.firm_price),
    worseThan(`the away ${taken},`, quote?.away?.[taken]),
  ].filter(Boolean);
}

export function orderDoubts({ side, price, stop }, quote, { ticks }) {
  const [resting, rising] = side === "buy" ? ["below", "above"] : ["above", "below"];
  if (!cents(stop)) return [farFrom(marketOf(quote), price, ticks, resting)].filter(Boolean);
  // A stop waits on the other side of the market, and its limit matters only once the market is at the stop.
  const atStop = { bid: written(stop), ask: written(stop), name: "stop" };
  return [farFrom(marketOf(quote), stop, ticks, rising), farFrom(atStop, price, ticks, resting)].filter(
    Boolean,
  );
}

/** `changes` has the crowd's new `bid`, `ask` or both. */
export function quoteDoubts(changes, quote, { ticks }) {
  return ["bid", "ask"].flatMap((side) => {
    const [price, opposite] = [changes[side], side === "bid" ? "ask" : "bid"];
    if (!cents(price)) return [];
    const away = quote.away?.[opposite];
    const through = away ? worseBy(opposite, price, away) : 0;
    const crossing = `The ${side} of ${written(price)} is ${priceText(through)} through the away ${opposite}, ${away}.`;
    return farFrom(marketOf(quote), price, ticks) || (through > 0 ? crossing : []);
  });
}

/** The crowd's prices where it has them, since one stray order can be all that the book shows. */
function marketOf(quote) {
  const price = (side) => quote?.crowd[side] ?? quote?.away?.[side] ?? quote?.[side];
  return { bid: price("bid"), ask: price("ask") };
}

function farFrom({ bid, ask, name }, text, ticks, resting) {
  const price = cents(text);
  const isAbove = price > cents(ask ?? bid);
  const [side, nearest] = (isAbove ? ask : !bid) ? ["ask", ask] : ["bid", bid];
  // With no bid, no price is too low. What is not a price is for the gateway to refuse.
  if (!price || !nearest || (!isAbove && price >= cents(bid))) return null;
  const [where, market] = [isAbove ? "above" : "below", cents(nearest)];
  const distance = Math.abs(price - market);
  const isFar =
    where === resting
      ? Math.max(price, market) > RESTING_FACTOR * Math.min(price, market)
      : distance > FAR_SHARE * market;
  if (!isFar || distance <= FAR_TICKS * tickAt(market, ticks)) return null;
  return `${priceText(price)} is ${priceText(distance)} ${where} the ${name ?? side}, ${nearest}.`;
}

const written = (text) => priceText(cents(text));
