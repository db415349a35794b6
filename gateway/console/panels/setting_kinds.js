// Every setting: its name in words, and how it is written in a field and read back.

import { refusalAt } from "../ui/notes.js";

const words = (text) => text.split(/[\s,]+/).filter(Boolean);
// What is not a number goes as it is, and the gateway says what the setting takes.
const numberOrText = (text) => (/^\d+(\.\d+)?$/.test(text) ? Number(text) : text);

const PLAIN = {
  write: (value) => String(value ?? ""),
  read: (text) => (text === "" ? null : numberOrText(text)),
};
const FLAG = {
  ...PLAIN,
  options: { true: "On", false: "Off" },
  read: (text) => (text ? text === "true" : null),
};
const oneOf = (options) => ({ ...PLAIN, options });
const ROOTS = { write: (roots) => roots.join(", "), read: (text) => words(text.toUpperCase()) };
const SHARES = {
  write: (shares) =>
    Object.entries(shares)
      .map((pair) => pair.join("="))
      .join(", "),
  read(text, field) {
    const pairs = text.split(",").filter((part) => part.trim());
    const found = pairs.map((pair) => /^(.+)=(.+)$/.exec(pair));
    if (found.includes(null)) throw refusalAt(field, "write shares like A=15, B=85");
    return Object.fromEntries(found.map(([, name, share]) => [name.trim(), numberOrText(share.trim())]));
  },
};

const setting = (label, kind = PLAIN, more = {}) => ({ label, ...kind, ...more });

/** `isDpms` marks what the DPM may change, `bySeries` what one series may have its own of. */
export const SETTINGS = {
  reroute_seconds: setting("Reroute period, seconds", PLAIN, { isDpms: true }),
  replenish_seconds: setting("Replenish after, seconds", PLAIN, { isDpms: true }),
  reroute_max_seconds: setting("Longest reroute period"),
  reroute_to: setting("Reroute to", oneOf({ par: "PAR", live_ammo: "Live Ammo" })),
  raes: setting("RAES", FLAG, { bySeries: true }),
  raes_size: setting("Largest RAES order", PLAIN, { bySeries: true }),
  quotes_with_size: setting("Quotes with size", FLAG, { bySeries: true }),
  book_min_size: setting("Least size of a book quote"),
  broker_dealer_size: setting("Broker-dealer size"),
  customer_first: setting("Booked customers first", FLAG),
  step_up_ticks: setting("Step up to away, ticks"),
  ticks: setting(
    "Price steps",
    oneOf({ nickel: "0.05 and 0.10", penny: "0.01 and 0.05", penny_all: "0.01" }),
  ),
  trigger: setting("Trigger", FLAG, { bySeries: true }),
  trigger_volume: setting("Trigger Volume", PLAIN, { bySeries: true, blank: "RAES size" }),
  dpm_share: setting("DPM's share, percent"),
  allocation: setting(
    "Allocation",
    oneOf({ spoke_wheel: "100 Spoke Wheel", rotation: "Rotation", variable: "Variable RAES" }),
  ),
  spoke_size: setting("Contracts in a spoke"),
  wedge: setting("Spokes in a wedge"),
  review_days: setting("Review period, days"),
  shares: setting("Fixed shares", SHARES, { blank: "By volume" }),
  close_at: setting("Close at, Chicago time", PLAIN, { blank: "By hand" }),
  early_close_at: setting("Close on half days at", PLAIN, { blank: "As on others" }),
  roots: setting("Roots", ROOTS),
};

export function valueText({ write, options, blank }, value) {
  const text = write(value);
  return options?.[text] ?? (text || blank || "");
}
