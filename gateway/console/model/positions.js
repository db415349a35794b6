// Positions as the venue last gave them, marked at the middle of each series' quote. Money is whole cents.

import { cents } from "./prices.js";

const MULTIPLIER = 100;

export class Positions {
  version = 0;
  isStale = true;
  /** Whether the venue has lost sight of some trades from before an upgrade. */
  isIncomplete = false;
  /** Set by whatever shows them, at each draw: they are read only while someone looks. */
  shownAt = -Infinity;
  readAfter = 0;
  #rows = [];

  load(pages) {
    this.#rows = pages
      .flatMap((page) => page.positions)
      .map((row) => ({
        ...row,
        key: JSON.stringify([row.user, row.account, row.series]),
        cash: Math.round(Number(row.cash) * 100),
      }));
    this.isIncomplete = pages.some((page) => page.incomplete) || this.#rows.some((row) => row.since);
    this.version++;
  }

  /** `profit` is NaN where a position is open and its series has no quote. */
  marked(pit) {
    return this.#rows.map((row) => {
      const mark = middle(pit.quoteOf(row.series));
      return { ...row, mark, profit: row.cash + (row.net && row.net * mark * MULTIPLIER) };
    });
  }
}

/** An option with no bid is bid at nothing. With no ask, the bid is all there is to go by. */
function middle({ bid, ask } = {}) {
  return bid || ask ? (cents(bid) + cents(ask ?? bid)) / 2 : NaN;
}

export const sumOf = (rows, field) => rows.reduce((sum, row) => sum + row[field], 0);

/** Each user's totals, the most profitable first. */
export function byUser(marked) {
  const users = new Map();
  for (const row of marked) {
    if (!users.has(row.user)) users.set(row.user, []);
    users.get(row.user).push(row);
  }
  const totals = [...users].map(([user, rows]) => {
    const sums = ["bought", "sold", "net", "cash", "profit"].map((field) => [field, sumOf(rows, field)]);
    return { key: user, user, ...Object.fromEntries(sums) };
  });
  return totals.sort((a, b) => (b.profit || 0) - (a.profit || 0));
}
