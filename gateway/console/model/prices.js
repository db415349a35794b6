// Prices are whole cents here, and text on the wire.

const STEPS = { nickel: [5, 10], penny: [1, 5], penny_all: [1, 1] };
const WIDER_FROM = 300;

/** No price is 0, and what is not a price is NaN. */
export function cents(text) {
  const match = /^(\d*)(?:\.(\d{0,2})0*)?$/.exec(text?.trim() ?? "");
  return match ? Number(match[1]) * 100 + Number((match[2] ?? "").padEnd(2, "0")) : NaN;
}

export const priceText = (price) => `${Math.floor(price / 100)}.${String(price % 100).padStart(2, "0")}`;

export const tickAt = (price, ticks) => STEPS[ticks][Number(price >= WIDER_FROM)];

/** The price itself if it is on the grid, or else the next that is: up for +1, down for -1. */
export function onGrid(text, direction, ticks) {
  const price = cents(text);
  return price % tickAt(price, ticks) ? stepPrice(text, direction, ticks) || stepPrice(text, 1, ticks) : text;
}

/** The next price on the class's grid: up for +1, down for -1. Below the lowest there is no price. */
export function stepPrice(text, direction, ticks) {
  const price = cents(text);
  if (Number.isNaN(price)) return text;
  const next = Math.max(0, price + direction);
  const step = tickAt(next, ticks);
  const stepped = (direction > 0 ? Math.ceil(next / step) : Math.floor(next / step)) * step;
  return stepped ? priceText(stepped) : "";
}
