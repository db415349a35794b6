// A firm's own orders: all that are open, and the latest of those that are finished.

const MOST_FINISHED = 2000;

export class Blotter {
  version = 0;
  #orders = new Map();
  #finished = new Set();

  get openCount() {
    return this.#orders.size - this.#finished.size;
  }

  load(pages) {
    const open = pages.flatMap((page) => page.orders);
    const refs = new Set(open.map((order) => order.ref));
    for (const [ref, order] of this.#orders) if (order.leaves && !refs.has(ref)) this.#orders.delete(ref);
    for (const report of open) this.update(report);
    this.version++;
  }

  update(report) {
    const { ref } = report;
    this.#orders.set(ref, { ...report, key: ref, number: Number(/\d+$/.exec(ref)) });
    if (report.leaves) this.#finished.delete(ref);
    else this.#finished.add(ref);
    if (this.#finished.size > MOST_FINISHED) {
      const [oldest] = this.#finished;
      this.#finished.delete(oldest);
      this.#orders.delete(oldest);
    }
    this.version++;
  }

  newestFirst() {
    return [...this.#orders.values()].sort((a, b) => b.number - a.number);
  }
}
