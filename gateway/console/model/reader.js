// Asks the venue for what events do not tell of a class: its snapshot, the wheel, positions and a series' day.

import { setClock } from "./clock.js";
import { Refusal } from "./link.js";

const WHEEL_MS = 2000;
// The cursor passes over many series on its way to one.
const SETTLE_MS = 150;
const SHOWN_MS = 1000;
// So that reading a huge class's positions takes at most a tenth of the time.
const REST_PER_MS_OF_WORK = 9;

export class Reader {
  #desk;
  #pit;
  #busy = new Set();
  #wheelAskedAt = 0;

  constructor(desk, pit) {
    [this.#desk, this.#pit] = [desk, pit];
  }

  /** Resolves to nothing if it is refused. */
  readClass() {
    return this.#attend(() => this.#ask("get_class"));
  }

  catchUp() {
    this.#attend(this.#catchUp);
  }

  /** For the class on the screen: read what is out of date. */
  refresh() {
    const { history, positions, wheelIsStale } = this.#pit;
    const now = performance.now();
    // A maker is not told of the others' logons.
    const isWheelOld = wheelIsStale || (!this.#desk.isStaff && now - this.#wheelAskedAt > WHEEL_MS);
    if (this.#seesWheel && isWheelOld) this.#attend(this.#readWheel);
    if (positions.isStale && now - positions.shownAt < SHOWN_MS && now > positions.readAfter) {
      this.#attend(this.#readPositions);
    }
    if (history?.isWanting && now - history.chosenAt > SETTLE_MS) this.#attend(this.#readHistory);
  }

  /** The question also shows that the gateway lives. */
  readClock() {
    this.#attend(this.#readClock);
  }

  leave() {
    const channels = ["quotes", "trades", ...(this.#desk.isStaff ? ["floor"] : [])];
    this.#attend(() => Promise.all(channels.map((channel) => this.#ask("unsubscribe", { channel }))));
  }

  get #seesWheel() {
    return this.#desk.isStaff || this.#desk.role === "maker";
  }

  /** One of each job at a time. If it is refused, the class is caught up again at the next poll. */
  async #attend(job) {
    if (this.#busy.has(job)) return;
    this.#busy.add(job);
    try {
      return await job.call(this);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.#pit.isCurrent = false;
      this.#pit.trouble = error.code === "offline" ? "" : error.message;
    } finally {
      this.#busy.delete(job);
    }
  }

  async #catchUp() {
    const [pit, { isStaff, role }] = [this.#pit, this.#desk];
    await this.#ask("subscribe", { channel: "quotes" });
    await this.#resume("trades");
    if (isStaff) await this.#resume("floor");
    pit.expectSnapshot();
    const classAnswer = await this.#ask("get_class");
    const query = isStaff ? "get_floor" : role === "firm" && "get_orders";
    pit.load(classAnswer, query ? await this.#pages(query) : []);
    if (role === "firm") pit.setRisk(await this.#ask("get_risk"));
    if (this.#seesWheel) await this.#readWheel();
    await this.#readClock();
    pit.isCurrent = true;
    pit.trouble = "";
  }

  async #resume(channel) {
    const since = Math.max(this.#pit.cursors[channel], this.#pit.historyStart);
    try {
      await this.#ask("subscribe", { channel, since });
    } catch (error) {
      if (error.code !== "history_gone") throw error;
      await this.#ask("subscribe", { channel });
    }
  }

  async #pages(query) {
    const pages = [await this.#ask(query)];
    while (pages.at(-1).next) pages.push(await this.#ask(query, { after: pages.at(-1).next }));
    return pages;
  }

  async #readWheel() {
    this.#pit.wheelIsStale = false;
    this.#wheelAskedAt = performance.now();
    this.#pit.wheel = await this.#ask("get_wheel");
  }

  async #readPositions() {
    const [{ positions }, started] = [this.#pit, performance.now()];
    positions.isStale = false;
    positions.load(await this.#pages("get_positions"));
    positions.readAfter = performance.now() + (performance.now() - started) * REST_PER_MS_OF_WORK;
  }

  /** The desk works without it, so a refusal is only shown on the chart. */
  async #readHistory() {
    const { history } = this.#pit;
    try {
      while (history.isWanting && history === this.#pit.history) {
        const query = { type: "get_history", series: history.series.symbol, since: history.since };
        history.addPage(await this.#desk.link.ask(query));
      }
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      history.giveUp(error.message);
    }
  }

  /** The answer bears the present time. It is asked often, so for one quote: get_class looks at every series. */
  async #readClock() {
    const [series] = this.#pit.chain.series.keys();
    if (!series) return this.#ask("get_class");
    try {
      const { now } = await this.#desk.link.ask({ type: "get_quote", series });
      // During an upgrade, the class's owner may be too old to say.
      if (now) setClock(now);
    } catch (error) {
      if (error.code !== "unknown_series") throw error;
    }
  }

  #ask(type, fields) {
    return this.#desk.link.ask({ type, class: this.#pit.name, ...fields });
  }
}
