// Every order that waits in a class, as staff see them: on PAR, BART or Live Ammo, or in the book.

import { cents } from "./prices.js";

export const QUEUES = ["par", "bart", "live_ammo"];

export class Floor {
  places = Object.fromEntries([...QUEUES, "book"].map((name) => [name, { orders: new Map(), version: 0 }]));
  #booked = {};

  find(ref) {
    return Object.values(this.places)
      .find(({ orders }) => orders.has(ref))
      ?.orders.get(ref);
  }

  load(pages) {
    for (const [name, place] of Object.entries(this.places)) {
      place.orders.clear();
      place.version++;
      for (const entry of pages.flatMap((page) => page.queues[name] ?? page.book)) this.#put(name, entry);
    }
  }

  update(report) {
    const before = this.find(report.ref);
    // A stop is nowhere on the floor until it is elected.
    const name = report.leaves && !report.held ? (report.queue ?? "book") : null;
    // A booked order keeps its place only while its price stands and its size does not grow.
    const stays = before?.place === name && before.price === report.price && before.leaves >= report.leaves;
    if (before && !stays) {
      this.places[before.place].orders.delete(report.ref);
      this.places[before.place].version++;
    }
    if (!name) return;
    const key = stays && name === "book" ? before.key : null;
    this.#put(name, report, key);
  }

  /** Queues oldest first; the book by series, then bids and offers from the best. */
  inOrder(names) {
    const orders = names.flatMap((name) => [...this.places[name].orders.values()]);
    return orders.sort(names.includes("book") ? byPriority : (a, b) => a.due - b.due);
  }

  /** One series' booked orders, best first. The answer is kept, as it is asked for at every draw. */
  bookedIn(series) {
    const { orders, version } = this.places.book;
    if (this.#booked.series !== series || this.#booked.version !== version) {
      const found = [...orders.values()].filter((order) => order.series === series);
      this.#booked = { series, version, orders: found.sort(byPriority) };
    }
    return this.#booked.orders;
  }

  #put(name, entry, key) {
    const place = this.places[name];
    place.version++;
    // An order that arrives again is a new row, so that no row ever jumps.
    key ??= `${entry.ref} ${entry.deadline ?? place.version}`;
    const rank = cents(entry.price) * (entry.side === "buy" ? -1 : 1);
    place.orders.set(entry.ref, {
      ...entry,
      key,
      rank,
      place: name,
      due: Date.parse(entry.deadline),
    });
  }
}

function byPriority(a, b) {
  if (a.series !== b.series) return a.series < b.series ? -1 : 1;
  return a.rank - b.rank;
}
