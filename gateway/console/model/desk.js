// One user's session: who he is, and each of his classes, caught up after every login.

import { clockHasPassed, setClock } from "./clock.js";
import { Link, Refusal } from "./link.js";
import { Pit } from "./pit.js";

// How far back the tape, the alerts and a user's own events start.
const HISTORY_EVENTS = 20_000;
// More classes than this are followed only once they have been opened.
const FOLLOWED_AT_ONCE = 9;
const POLL_MS = 400;
const QUIET_MS = 2000;

export class Desk {
  user = null;
  role = null;
  unit = null;
  pits = new Map();
  /** The class on the screen. */
  pit = null;
  #token;
  #onBadToken;
  #resumes = false;
  #hasLookedBack = false;
  #loginSeq = {};
  #busy = new Set();
  #wheelAskedAt = 0;
  #poller = setInterval(() => this.#poll(), POLL_MS);

  constructor(token, onBadToken) {
    this.#token = token;
    this.#onBadToken = onBadToken;
    this.link = new Link(this);
  }

  get isStaff() {
    return this.role === "dpm" || this.role === "admin";
  }

  get isLive() {
    return this.link.isUp && (this.pit?.isCurrent ?? true);
  }

  /** For the user's commands, which must never be made from a stale picture. */
  send(command) {
    if (this.isLive) return this.link.ask(command);
    return Promise.reject(new Refusal("offline", "the console is not up to date: nothing was sent"));
  }

  open(name) {
    this.pit = this.pits.get(name) ?? null;
    if (this.pit) this.pit.isFollowed = true;
    this.#poll();
  }

  login() {
    const since = Object.fromEntries([...this.pits].map(([name, pit]) => [name, pit.cursors.own]));
    return { token: this.#token, since: this.#resumes ? since : undefined };
  }

  onLogin({ user, role, unit, classes, seq }) {
    Object.assign(this, { user, role, unit });
    this.#loginSeq = seq;
    this.pits = new Map(classes.map((name, index) => [name, this.#pitFor(name, index)]));
    this.#resumes = role === "firm" || role === "maker";
    if (this.#resumes && !this.#hasLookedBack) {
      // Finished orders and open Trigger items are told only by `since`, which needed this first answer.
      this.#hasLookedBack = true;
      for (const pit of this.pits.values()) pit.cursors.own = this.#historyStart(pit);
      this.link.reconnect("");
    }
    this.open(this.pits.has(this.pit?.name) ? this.pit.name : classes[0]);
  }

  onLoginRefused(refusal) {
    if (refusal.code === "bad_token") {
      clearInterval(this.#poller);
      this.link.close();
      this.#onBadToken(refusal);
      return;
    }
    if (refusal.code !== "unavailable") {
      // The history or the classes are no longer what they were: start afresh.
      this.#resumes = false;
      this.pits = new Map();
    }
    this.link.reconnect(`It said: ${refusal.message}.`);
  }

  onEvents(events) {
    for (const event of events) this.pits.get(event.class)?.apply(event);
    if (events.length) clockHasPassed(events.at(-1).ts);
  }

  onLost() {
    for (const pit of this.pits.values()) pit.isCurrent = false;
  }

  #pitFor(name, index) {
    const [known, seq] = [this.pits.get(name), this.#loginSeq[name]];
    // A sequence that has gone back belongs to another store.
    if (known && Math.max(...Object.values(known.cursors)) <= seq) return known;
    const pit = new Pit(name, this.isStaff);
    pit.isFollowed = index < FOLLOWED_AT_ONCE;
    pit.cursors.own = seq;
    return pit;
  }

  #historyStart(pit) {
    return Math.max(0, this.#loginSeq[pit.name] - HISTORY_EVENTS);
  }

  #poll() {
    if (!this.link.isUp) return;
    for (const pit of this.pits.values()) {
      if (pit.isFollowed && !pit.isCurrent) this.#attend(pit, this.#catchUp);
    }
    const { pit } = this;
    if (!pit) return;
    if (pit.isCurrent && this.#wantsWheel(pit)) this.#attend(pit, this.#readWheel);
    if (performance.now() - this.link.heardAt > QUIET_MS) {
      this.link.expectAnswer();
      this.#attend(pit, this.#readClock);
    }
  }

  #wantsWheel(pit) {
    if (!this.isStaff && this.role !== "maker") return false;
    // A maker is not told of the others' logons.
    return pit.wheelIsStale || (!this.isStaff && performance.now() - this.#wheelAskedAt > QUIET_MS);
  }

  /** One job at a time for a class. If it is refused, the class is caught up again at the next poll. */
  async #attend(pit, job) {
    if (this.#busy.has(pit)) return;
    this.#busy.add(pit);
    try {
      await job.call(this, pit);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      pit.isCurrent = false;
      pit.trouble = error.code === "offline" ? "" : error.message;
    } finally {
      this.#busy.delete(pit);
    }
  }

  async #catchUp(pit) {
    await this.#ask(pit, "subscribe", { channel: "quotes" });
    await this.#resume(pit, "trades");
    if (this.isStaff) await this.#resume(pit, "floor");
    pit.expectSnapshot();
    const classAnswer = await this.#ask(pit, "get_class");
    const query = this.isStaff ? "get_floor" : this.role === "firm" && "get_orders";
    pit.load(classAnswer, query ? await this.#pages(pit, query) : []);
    if (this.isStaff || this.role === "maker") await this.#readWheel(pit);
    await this.#readClock(pit);
    pit.isCurrent = true;
    pit.trouble = "";
  }

  async #resume(pit, channel) {
    const since = Math.max(pit.cursors[channel], this.#historyStart(pit));
    try {
      await this.#ask(pit, "subscribe", { channel, since });
    } catch (error) {
      if (error.code !== "history_gone") throw error;
      await this.#ask(pit, "subscribe", { channel });
    }
  }

  async #pages(pit, query) {
    const pages = [await this.#ask(pit, query)];
    while (pages.at(-1).next) pages.push(await this.#ask(pit, query, { after: pages.at(-1).next }));
    return pages;
  }

  async #readWheel(pit) {
    pit.wheelIsStale = false;
    this.#wheelAskedAt = performance.now();
    pit.wheel = await this.#ask(pit, "get_wheel");
  }

  /**
   * The answer bears the present time. The question also shows that the gateway lives.
   * It is asked often, so it is for one quote: get_class looks at every series.
   */
  async #readClock(pit) {
    const [series] = pit.chain.series.keys();
    if (!series) return this.#ask(pit, "get_class");
    try {
      const { now } = await this.link.ask({ type: "get_quote", series });
      // During an upgrade, the class's owner may be too old to say.
      if (now) setClock(now);
    } catch (error) {
      if (error.code !== "unknown_series") throw error;
    }
  }

  #ask(pit, type, fields) {
    return this.link.ask({ type, class: pit.name, ...fields });
  }
}
