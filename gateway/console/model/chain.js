// A class's series with their latest quotes, by expiry and strike, and those that need attention.

import { cents } from "./prices.js";
import { dateText, parseSymbol } from "./symbols.js";

const LOW_SHARE = 0.2;

export class Chain {
  series = new Map();
  /** Rises when a series is listed or delisted. */
  version = 0;
  /** By symbol, in the order in which they came to need it. */
  attention = new Map();
  attentionVersion = 0;
  #expiries = new Map();
  #watchesSizes;

  /** Only staff, who can refill a quote, are told that one is low. */
  constructor(watchesSizes) {
    this.#watchesSizes = watchesSizes;
  }

  update(quote) {
    const series = this.series.get(quote.series) ?? this.#list(quote.series);
    series.quote = quote;
    series.rerouteUntil = quote.reroute_until ? Date.parse(quote.reroute_until) : 0;
    series.concern = concernOf(quote, this.#watchesSizes);
    const isUrgent = series.concern !== "low";
    if (!series.concern || this.attention.get(series.symbol)?.isUrgent !== isUrgent) this.#settle(series);
    if (series.concern && !this.attention.has(series.symbol)) {
      this.attention.set(series.symbol, { key: ++this.attentionVersion, series, isUrgent });
    }
  }

  delistBefore(date) {
    for (const [key, { expiry, strikes }] of this.#expiries) {
      if (expiry >= date) continue;
      for (const series of [...strikes.values()].flatMap((row) => [row.C ?? [], row.P ?? []].flat())) {
        this.series.delete(series.symbol);
        this.#settle(series);
      }
      this.#expiries.delete(key);
      this.version++;
    }
  }

  /** Nearest first, each with its `rows` by strike. */
  expiries() {
    const expiries = [...this.#expiries.values()].sort((a, b) => (a.key < b.key ? -1 : 1));
    for (const one of expiries) one.rows ??= [...one.strikes.values()].sort((a, b) => a.strike - b.strike);
    return expiries;
  }

  /** Those that are only low come last. */
  needingAttention() {
    return [...this.attention.values()].sort((a, b) => b.isUrgent - a.isUrgent);
  }

  rerouting() {
    return [...this.attention.values()].map(({ series }) => series).filter((series) => series.rerouteUntil);
  }

  #settle(series) {
    if (this.attention.delete(series.symbol)) this.attentionVersion++;
  }

  #list(symbol) {
    const { root, expiry, kind, strike } = parseSymbol(symbol);
    const key = `${expiry} ${root}`;
    if (!this.#expiries.has(key)) {
      this.#expiries.set(key, { key, root, expiry, title: dateText(expiry), strikes: new Map() });
    }
    const group = this.#expiries.get(key);
    if (!group.strikes.has(strike)) {
      group.strikes.set(strike, { key: `${key} ${strike}`, group, strike });
      group.rows = null;
    }
    const row = group.strikes.get(strike);
    row[kind] = { symbol, kind, row };
    this.series.set(symbol, row[kind]);
    this.version++;
    return row[kind];
  }
}

/** The call's worth less the put's: above zero, the call is in the money. NaN if that cannot be told. */
export function moneyness({ C: call, P: put }) {
  const worth = (series) => (series?.quote.crowd.ask ? cents(series.quote.crowd.ask) : NaN);
  return worth(call) - worth(put);
}

export const isLow = (left, full) => left < full && left <= full * LOW_SHARE;

function concernOf({ state, reroute_until, crowd }, watchesSizes) {
  if (state === "locked") return "locked";
  if (reroute_until) return "reroute";
  if (!watchesSizes) return null;
  return isLow(crowd.bid_left, crowd.bid_size) || isLow(crowd.ask_left, crowd.ask_size) ? "low" : null;
}
