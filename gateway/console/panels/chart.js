// The day of the series at the board's cursor.

import { venueNow } from "../model/clock.js";
import { button, choices, panel, setLabel } from "../ui/controls.js";
import { h, setAttribute, setText, svg } from "../ui/dom.js";
import { counted, timeText } from "../ui/words.js";
import { plot } from "./chart_plot.js";

const SPANS = { day: "Day", lately: "10 min" };
const LATELY_MS = 600_000;
const LEAST_SPAN_MS = 60_000;
// The right edge is the present, so the picture moves even when nothing happens.
const EVERY_MS = 700;
// So that a series with a huge day takes at most a twentieth of the time.
const REST_PER_MS_OF_WORK = 19;

let [span, isOpen] = ["day", true];

export function chartPanel(pit) {
  const picture = svg("svg", { role: "img", "aria-label": "Chart" });
  const [name, gap] = [h("b"), h("p.empty")];
  const box = h("div.plot", {}, picture, gap);
  const spans = choices("Time shown", SPANS, (chosen) => (span = chosen));
  const toggle = () => (isOpen = !isOpen);
  const fold = button("", toggle, { key: "G" });
  const key = (kind, text) => h(`span.key.${kind}`, {}, text);
  const legend = h(
    "span.legend",
    {},
    key("bid", "Bid"),
    key("ask", "Ask"),
    key("trade", "Trade"),
    h("span.key.shade", {}, h("span.term", { tabindex: 0, "data-term": "Reroute period" }, "Reroute")),
  );
  const element = panel("chart", "Chart", [name, legend, spans.element, fold], box);

  let [size, drawn, restUntil] = [null, [], 0];
  new ResizeObserver(([{ contentRect }]) => (size = contentRect)).observe(box);

  function paint(history, now) {
    const [quotes, trades] = history ? [history.quotes(), history.trades()] : [[], []];
    const from = Math.min(
      now - LEAST_SPAN_MS,
      Math.max(quotes[0]?.time ?? now, span === "day" ? 0 : now - LATELY_MS),
    );
    const sizeName = pit.isStaff ? "Left" : "Size";
    picture.replaceChildren(...plot({ quotes, trades, from, to: now, sizeName }, size));
    picture.ariaLabel = history ? summary(pit, history, quotes, trades) : "No series is selected";
  }

  return {
    element,
    keys: { g: toggle },
    draw() {
      pit.chart(isOpen ? pit.selected : null);
      const { history } = pit;
      setAttribute(element, "data-folded", !isOpen);
      setLabel(fold, isOpen ? "Hide" : "Show");
      setText(name, pit.selected && pit.nameOf(pit.selected.symbol));
      setText(gap, history?.gap);
      spans.draw(span);

      const [now, started] = [venueNow(), performance.now()];
      const wanted = [history, history?.isWanting, span, size];
      if (!size?.width || (started < restUntil && wanted.every((part, index) => part === drawn[index])))
        return;
      drawn = wanted;
      paint(history, now);
      restUntil = started + Math.max(EVERY_MS, (performance.now() - started) * REST_PER_MS_OF_WORK);
    },
  };
}

function summary(pit, { series }, quotes, trades) {
  const periods = quotes.filter((quote, index) => quote.isRerouting && !quotes[index - 1]?.isRerouting);
  const counts = [
    counted(quotes.length, "quote"),
    counted(trades.length, "trade"),
    counted(periods.length, "reroute period"),
  ];
  return `${pit.nameOf(series.symbol)} since ${timeText(quotes[0].time)}: ${counts.join(", ")}`;
}
