// All that the page knows of one class, kept current by events.

import { Blotter } from "./blotter.js";
import { Chain } from "./chain.js";
import { Floor, QUEUES } from "./floor.js";
import { History } from "./history.js";
import { Positions } from "./positions.js";
import { Recent } from "./recent.js";
import { seriesName } from "./symbols.js";

// How far back the tape, the alerts and a user's own events start.
const HISTORY_EVENTS = 20_000;

export class Pit {
  openedAt = 0;
  /** The seq that the tape, the alerts and a user's own events start after. */
  historyStart = null;
  /** Whether it has caught up on this connection. */
  isCurrent = false;
  trouble = "";
  state = "open";
  tradingDate = null;
  settings = null;
  overrides = {};
  tape = new Recent();
  alerts = new Recent();
  allocations = new Recent();
  /** By trade, the `fills` of each party that this user may see. */
  parties = new Recent();
  positions = new Positions();
  /** Limits and lockout, by firm. */
  risks = new Map();
  /** Those that have been heard of. */
  firms = new Set();
  triggers = new Map();
  triggersVersion = 0;
  wheel = null;
  wheelIsStale = true;
  /** The last seq seen on each stream. */
  cursors = { own: 0, trades: 0, floor: 0 };
  /** The series under the board's cursor. */
  selected = null;
  history = null;
  #dayStart;
  #sinceSnapshot = null;

  constructor(name, isStaff) {
    this.name = name;
    this.isStaff = isStaff;
    this.chain = new Chain(isStaff);
    this.orders = isStaff ? new Floor() : new Blotter();
  }

  /** For staff. */
  get workWaiting() {
    const queued = QUEUES.reduce((sum, name) => sum + this.orders.places[name].orders.size, 0);
    return this.chain.attention.size + this.triggers.size + queued;
  }

  /** Given the class's present seq, choose where its streams start. */
  locate({ seq, oldest }, looksBack) {
    this.historyStart = Math.max(oldest ?? 0, seq - HISTORY_EVENTS);
    this.cursors.own = looksBack ? this.historyStart : seq;
  }

  nameOf(symbol) {
    return seriesName(symbol, this.name);
  }

  quoteOf(symbol) {
    return this.chain.series.get(symbol)?.quote;
  }

  /** Keep the history of this series, or of none. */
  chart(series) {
    if (series !== (this.history?.series ?? null))
      this.history = series && new History(series, this.#dayStart, this.isStaff);
  }

  apply(event) {
    if (this.history && event.series === this.history.series.symbol) this.history.add(event);
    if (event.type === "quote") return this.chain.update(event);
    this.#moveCursor(event);
    this.#sinceSnapshot?.push(event);
    this.#changeState(event);
    this.#record(event);
  }

  /** A snapshot comes in pages while trading goes on, so what happens meanwhile is applied again after it. */
  expectSnapshot() {
    this.#sinceSnapshot = [];
  }

  load(classAnswer, pages) {
    this.overrides = {};
    this.#setClass(classAnswer);
    this.orders.load(pages);
    this.positions.isStale = true;
    // What happened while the page was away is in the venue's record.
    this.history = null;
    if (this.isStaff) {
      this.triggers.clear();
      this.triggersVersion++;
      for (const item of pages.flatMap((page) => page.triggers)) this.#setTrigger(item);
    }
    for (const event of this.#sinceSnapshot) if (event.seq > classAnswer.seq) this.#changeState(event);
    this.#sinceSnapshot = null;
  }

  setRisk(risk) {
    if (!(this.risks.get(risk.firm)?.seq > risk.seq)) this.risks.set(risk.firm, risk);
    this.firms.add(risk.firm);
  }

  #moveCursor({ type, seq }) {
    const stream = this.#streamOf(type);
    if (stream) this.cursors[stream] = Math.max(this.cursors[stream], seq);
  }

  #streamOf(type) {
    if (type === "trade" || type === "bust") return "trades";
    if (!this.isStaff) return type === "class" ? null : "own";
    // A DPM gets the other kinds as a maker too, ahead of the floor's replay.
    return ["report", "wheel", "alert", "risk"].includes(type) ? "floor" : null;
  }

  #changeState(event) {
    if (event.type === "report") this.orders.update(event);
    else if (event.type === "trigger") this.#setTrigger(event);
    else if (event.type === "risk") this.setRisk(event);
    else if (event.type === "class") this.#setClass(event);
  }

  #record(event) {
    const { type, trade_id: trade } = event;
    if (type === "trade") this.tape.add(trade, event);
    else if (type === "bust") this.tape.add(`${trade} bust`, { ...event, via: "bust" });
    else if (type === "alert") this.alerts.add(event.seq, { ...event, order: this.orders.find(event.ref) });
    else if (type === "allocation") this.#recordAllocation(event);
    else if (type === "report") this.#recordReport(event);
    if (type !== "report") this.wheelIsStale = true;
    if (type === "bust" || type === "class") this.positions.isStale = true;
  }

  #recordAllocation(allocation) {
    if (!this.isStaff) this.allocations.add(allocation.seq, allocation);
    this.#recordFill({ ...allocation, user: allocation.maker });
  }

  #recordReport({ fills, seq, ts, ref, firm, series, side }) {
    this.firms.add(firm);
    for (const fill of fills) this.#recordFill({ ...fill, seq, ts, ref, user: firm, series, side });
  }

  // A DPM hears of his own allocation twice when the floor is replayed.
  #recordFill(fill) {
    const [key, fills] = [
      `${fill.seq} ${fill.trade_id}`,
      this.parties.get(fill.trade_id)?.fills ?? new Map(),
    ];
    this.parties.add(fill.trade_id, { fills: fills.set(key, { ...fill, key }) });
    this.positions.isStale = true;
  }

  #setTrigger(item) {
    if (item.state === "endorsed" || item.state === "void") this.triggers.delete(item.trigger);
    else this.triggers.set(item.trigger, { ...item, key: item.trigger });
    this.triggersVersion++;
  }

  #setClass({ trading_date, state, settings, overrides, seq, day_start }) {
    if (trading_date !== this.tradingDate) [this.history, this.#dayStart] = [null, day_start ?? seq];
    this.tradingDate = trading_date;
    this.state = state;
    this.settings = settings;
    Object.assign(this.overrides, overrides);
    this.chain.delistBefore(trading_date);
  }
}
