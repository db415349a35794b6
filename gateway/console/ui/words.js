// The protocol's names in plain words.

export const PLACES = { par: "PAR", bart: "BART", live_ammo: "Live Ammo", book: "Book" };
export const STATES = { open: "Open", raes_off: "RAES off", halted: "Halted" };

const REASONS = {
  not_customer: "Broker-dealer",
  over_raes_size: "Over RAES size",
  raes_off: "RAES off",
  reroute_period: "Reroute period",
  nbbo: "Better away",
  no_market_makers: "No makers on",
  staff: "By staff",
};

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const reasonText = (reason) => REASONS[reason] ?? capitalised(reason?.replaceAll("_", " ") ?? "");

const numbers = new Intl.NumberFormat("en-US");
export const numberText = (number) => numbers.format(number);
export const counted = (count, noun) => `${numberText(count)} ${noun}${count === 1 ? "" : "s"}`;
export const sideText = (side, qty) => `${capitalised(side)} ${numberText(qty)}`;

const times = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium", timeZone: "America/Chicago" });
export const timeText = (time) => times.format(new Date(time));

export const orderText = (pit, { side, leaves, series, price }) =>
  `${sideText(side, leaves)} ${pit.nameOf(series)} at ${price ?? "market"}`;

const exactTimes = new Intl.DateTimeFormat("en-GB", {
  hour: "2-digit",
  minute: "2-digit",
  second: "2-digit",
  fractionalSecondDigits: 3,
  timeZone: "America/Chicago",
});
const days = new Intl.DateTimeFormat("en-GB", {
  day: "numeric",
  month: "short",
  timeZone: "America/Chicago",
});
export const exactTimeText = (time) => exactTimes.format(new Date(time));
export const dayText = (time) => days.format(new Date(time));

export const signedText = (number) =>
  `${number > 0 ? "+" : number < 0 ? "−" : ""}${numberText(Math.abs(number))}`;

const dollars = new Intl.NumberFormat("en-US", { style: "currency", currency: "USD" });
export const moneyText = (cents) =>
  Number.isNaN(cents) ? "–" : `${cents < 0 ? "−" : ""}${dollars.format(Math.abs(cents) / 100)}`;
