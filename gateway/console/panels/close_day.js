// Closes the trading day, having said what will expire.

import { dateText } from "../model/symbols.js";
import { button, dateField, form, labelled, prefill, readDate } from "../ui/controls.js";
import { confirmed, insisted } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { attempt, say } from "../ui/notes.js";
import { counted, numberText } from "../ui/words.js";

export function closeDayBar(desk, pit) {
  const date = dateField("Next trading date");
  const close = () =>
    attempt(control, async () => {
      const plan = await desk.send({ type: "get_close", class: pit.name, next_date: readDate(date) });
      if (!(await agreed(plan, pit))) return;
      // Named even if it is the usual one: should the day close meanwhile, this is refused and no second day ends.
      await desk.send({ type: "close_day", class: pit.name, next_date: plan.next_date });
      prefill(date, "");
      say(control, `The trading date is now ${dateText(plan.next_date)}`);
    });
  const control = button("Close the day", close);
  const hint = h("span.detail", {}, "Empty for the next day that the markets open");
  return { element: form("form.bar.acts", close, labelled(date.ariaLabel, date), hint, control) };
}

function agreed(plan, pit) {
  const [today, next, usual] = [plan.trading_date, plan.next_date, plan.usual_date].map(dateText);
  const expiring = `${numberText(plan.series)} of its ${numberText(pit.chain.series.size)} series and ${counted(plan.orders, "order")}`;
  const effect = `${today} will end in ${pit.name}, and ${next} will open. ${expiring} will expire, for good.`;
  const doubts = [
    !plan.is_trading_day && `${next} is not a trading day.`,
    plan.skipped > 0 && `${next} skips ${counted(plan.skipped, "trading day")}.`,
  ].filter(Boolean);
  if (!doubts.length) return confirmed("Close the day", effect, "Close it");
  return insisted(
    "Check the date",
    [`${doubts.join(" ")} The next one is ${usual}.`, effect],
    `Open ${next}`,
  );
}
