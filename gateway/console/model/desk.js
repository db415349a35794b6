// One user's session: who he is, and the classes that the page follows, caught up after every login.

import { clockHasPassed } from "./clock.js";
import { Link, Refusal } from "./link.js";
import { Pit } from "./pit.js";
import { Reader } from "./reader.js";

// With more classes than this, the page follows only those that were opened last.
const MOST_FOLLOWED = 9;
const POLL_MS = 400;
const QUIET_MS = 2000;
const NEEDS_MS = 2000;
// The gateway reads a number for every class, and the page's next command waits for that.
const REST_PER_MS_OF_WORK = 30;

export class Desk {
  user = null;
  role = null;
  unit = null;
  classes = [];
  /** The classes that are followed, by name. */
  pits = new Map();
  /** The class on the screen. */
  pit = null;
  /** For staff with more classes than are followed: how much work waits in each that has any. */
  needs = new Map();
  #token;
  #onBadToken;
  #readers = new WeakMap();
  #looksBack = true;
  #isLocating = false;
  #needsDueAt = 0;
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
    this.pit = name === undefined ? null : (this.pits.get(name) ?? this.#follow(name));
    if (this.pit) this.pit.openedAt = performance.now();
    if (this.pits.size > MOST_FOLLOWED) {
      const [oldest] = [...this.pits.values()].sort((a, b) => a.openedAt - b.openedAt);
      this.pits.delete(oldest.name);
      this.#readers.get(oldest).leave();
    }
    this.#poll();
  }

  workIn(name) {
    const pit = this.pits.get(name);
    return this.isStaff && pit?.isCurrent ? pit.workWaiting : (this.needs.get(name) ?? 0);
  }

  login() {
    const located = [...this.pits.values()].filter((pit) => pit.historyStart !== null);
    const since = Object.fromEntries(located.map((pit) => [pit.name, pit.cursors.own]));
    return { token: this.#token, since: this.#hasOwnEvents ? since : undefined };
  }

  onLogin({ user, role, unit, classes, seq }) {
    const isSameUser = user === this.user && role === this.role;
    Object.assign(this, { user, role, unit, classes });
    const before = this.pits;
    const names =
      classes.length > MOST_FOLLOWED ? [...before.keys()].filter((name) => classes.includes(name)) : classes;
    this.pits = new Map();
    for (const name of names) {
      const known = isSameUser && before.get(name);
      // A sequence that has gone back belongs to another store.
      if (known && !(Math.max(...Object.values(known.cursors)) > seq[name])) this.pits.set(name, known);
      else this.#follow(name);
    }
    this.open(classes.includes(this.pit?.name) ? this.pit.name : classes[0]);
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
      this.#looksBack = false;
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

  get #hasOwnEvents() {
    return this.role === "firm" || this.role === "maker";
  }

  #follow(name) {
    const pit = new Pit(name, this.isStaff);
    this.pits.set(name, pit);
    this.#readers.set(pit, new Reader(this, pit));
    return pit;
  }

  #poll() {
    if (!this.link.isUp || !this.pit) return;
    const pits = [...this.pits.values()];
    this.#locate(pits.filter((pit) => pit.historyStart === null));
    for (const pit of pits) if (pit.historyStart !== null && !pit.isCurrent) this.#readers.get(pit).catchUp();
    const reader = this.#readers.get(this.pit);
    if (this.pit.isCurrent) reader.refresh();
    if (this.isStaff && this.classes.length > MOST_FOLLOWED) this.#readNeeds();
    if (performance.now() - this.link.heardAt > QUIET_MS) {
      this.link.expectAnswer();
      reader.readClock();
    }
  }

  /** Finished orders and open Trigger items are told only by a login's `since`, which needs this answer first. */
  async #locate(pits) {
    if (this.#isLocating || !pits.length) return;
    this.#isLocating = true;
    const answers = await Promise.all(pits.map((pit) => this.#readers.get(pit).readClass()));
    this.#isLocating = false;
    if (!answers.some(Boolean)) return;
    pits.forEach((pit, index) => answers[index] && pit.locate(answers[index], this.#looksBack));
    if (this.#hasOwnEvents && this.#looksBack && this.link.isUp) this.link.reconnect("");
    else this.#poll();
  }

  async #readNeeds() {
    const started = performance.now();
    if (started < this.#needsDueAt) return;
    this.#needsDueAt = Infinity;
    try {
      this.needs = new Map(Object.entries((await this.link.ask({ type: "get_attention" })).classes));
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
    } finally {
      const rest = (performance.now() - started) * REST_PER_MS_OF_WORK;
      this.#needsDueAt = performance.now() + Math.min(Math.max(NEEDS_MS, rest), 5 * NEEDS_MS);
    }
  }
}
