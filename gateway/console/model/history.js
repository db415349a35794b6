// One series' quotes and trades over the trading day: the venue's record, and then what the page sees.

import { cents } from "./prices.js";

export class History {
  /** Whether more of the venue's record is to be read, from `since`. */
  isWanting = true;
  /** Why some of the day is missing, if any is. */
  gap = "Reading the day…";
  chosenAt = performance.now();
  #past = [];
  #live = [];
  #trades = new Map();
  #busted = new Set();
  #showsSizeLeft;

  constructor(series, since, showsSizeLeft) {
    this.series = series;
    this.since = since;
    this.#showsSizeLeft = showsSizeLeft;
    this.add(series.quote);
  }

  /** Oldest first. The record has every quote, and the page may have been sent only some. */
  quotes() {
    const last = this.#past.at(-1)?.seq ?? -1;
    return this.#past.concat(this.#live.filter(({ seq }) => seq > last));
  }

  trades() {
    return [...this.#trades.values()].filter(({ id }) => !this.#busted.has(id));
  }

  add(event, quotes = this.#live) {
    const { type, trade_id: id, ts, price, qty, via } = event;
    if (type === "quote") quotes.push(this.#point(event));
    else if (type === "trade")
      this.#trades.set(id, { id, time: Date.parse(ts), price: cents(price), qty, via });
    else if (type === "bust") this.#busted.add(id);
  }

  addPage({ events, next }) {
    for (const event of events) this.add(event, this.#past);
    this.since = next;
    if (!next) [this.isWanting, this.gap] = [false, ""];
  }

  giveUp(cause) {
    [this.isWanting, this.gap] = [false, `The earlier part of the day is missing: ${cause}`];
  }

  #point(quote) {
    const size = (side) => (this.#showsSizeLeft ? quote.crowd[`${side}_left`] : quote[`${side}_size`]);
    return {
      seq: quote.seq,
      time: Date.parse(quote.ts),
      bid: cents(quote.bid) || null,
      ask: cents(quote.ask) || null,
      bidSize: size("bid"),
      askSize: size("ask"),
      isRerouting: Boolean(quote.reroute_until),
    };
  }
}
