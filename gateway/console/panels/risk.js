// A firm's risk limits and lockout: its own, or for staff any firm's.

import { button, follow, form, isEdited, prefill, textField } from "../ui/controls.js";
import { confirmed, keepDrawn, openDialog } from "../ui/dialogs.js";
import { h, setAttribute, setOptions, setText } from "../ui/dom.js";
import { attempt, explained, refusalAt, say } from "../ui/notes.js";
import { counted } from "../ui/words.js";

const LIMITS = {
  max_qty: "Most contracts in an order",
  max_notional: "Most dollars in an order",
  price_band: "Furthest past the best price",
  max_open_orders: "Most open orders",
};

export const lockoutText = ({ locked_by: by }) => `Locked out by ${by === "staff" ? "staff" : "the firm"}`;

export function openRisk(desk) {
  const { pit, isStaff } = desk;
  if (!pit?.settings) return;
  let firm = isStaff ? null : desk.user;
  const subject = {
    firm: () => firm,
    risk: () => pit.risks.get(firm),
    send: (type, fields) => desk.send({ type, class: pit.name, firm: isStaff ? firm : undefined, ...fields }),
  };
  const [limits, lockout] = [limitsForm(subject, isStaff), lockoutBar(subject, pit)];
  const chooser =
    isStaff &&
    firmChooser(desk, pit, (name) => {
      firm = name;
      limits.reset();
    });
  const group = h("fieldset", {}, limits.element, lockout.element);
  const dialog = openDialog(
    "settings.risk",
    `${pit.name} risk`,
    h("fieldset.live", {}, chooser?.element, group),
  );
  keepDrawn(dialog, () => {
    setAttribute(group, "disabled", !subject.risk());
    for (const part of [chooser, limits, lockout]) part?.draw?.();
  });
  dialog.querySelector("input").select();
}

/** `onChoose` gets null as soon as the name is changed, so that nothing is ever set for the firm before. */
function firmChooser(desk, pit, onChoose) {
  const field = textField("Firm", { placeholder: "Firm's id", list: "firms" });
  const [known, locked] = [h("datalist", { id: "firms" }), h("span.detail")];
  const show = () =>
    explained(field, async () => {
      const firm = field.value.trim();
      if (!firm) throw refusalAt(field, "give the firm's id");
      pit.setRisk(await desk.send({ type: "get_risk", class: pit.name, firm }));
      if (field.value.trim() === firm) onChoose(firm);
    });
  field.addEventListener("input", () => {
    onChoose(null);
    if (pit.firms.has(field.value.trim())) show();
  });
  return {
    element: form("form.bar", show, field, known, button("Show", show, { key: "Enter" }), locked),
    draw() {
      setOptions(
        known,
        [...pit.firms].sort().map((name) => [name, name]),
      );
      const names = [...pit.risks.values()].filter((risk) => risk.locked_out).map((risk) => risk.firm);
      setText(locked, names.length ? `Locked out: ${names.join(", ")}` : "");
    },
  };
}

function limitsForm({ firm, risk, send }, isStaff) {
  const fields = Object.entries(LIMITS).map(([key, label]) => [
    key,
    textField(label, { inputmode: "decimal", title: key }),
  ]);
  const reset = () => fields.forEach(([key, field]) => prefill(field, risk()?.limits[key]));
  const apply = () =>
    attempt(applyButton, async () => {
      const edited = fields.filter(([, field]) => isEdited(field));
      if (!edited.length) throw refusalAt(applyButton, "nothing has been changed");
      await send("set_risk", {
        limits: Object.fromEntries(edited.map(([key, field]) => [key, readLimit(key, field)])),
      });
      reset();
      say(applyButton, `Changed ${counted(edited.length, "limit")} of ${firm()}`);
    });
  const applyButton = button("Apply", apply, { kind: "primary", key: "Enter" });
  const ceilings = fields.map(() => h("span.ceiling"));
  const rows = fields.map(([, field], index) =>
    h("label.setting", {}, h("span", {}, field.ariaLabel), ceilings[index], field),
  );
  const hint = `An empty field is no limit. ${isStaff ? "The firm cannot loosen yours." : "You cannot loosen one that staff set."}`;
  return {
    element: form(
      "form",
      apply,
      h("div.settings-list", {}, rows),
      h("div.bar", {}, h("span.detail", {}, hint), applyButton),
    ),
    reset,
    draw: () =>
      fields.forEach(([key, field], index) => {
        const ceiling = risk()?.staff_limits[key] ?? null;
        follow(field, risk()?.limits[key]);
        setText(ceilings[index], ceiling === null ? "" : `Staff: ${ceiling}`);
      }),
  };
}

function readLimit(key, field) {
  const text = field.value.trim();
  if (!text || key === "price_band") return text || null;
  if (!/^\d{1,15}$/.test(text)) throw refusalAt(field, "give a whole number, or nothing for no limit");
  return Number(text);
}

function lockoutBar({ firm, risk, send }, pit) {
  function cancelling(label, title, more, fields) {
    const control = button(label, () =>
      attempt(control, async () => {
        const question = `Every open order of ${firm()} in ${pit.name} will be cancelled${more}.`;
        if (!(await confirmed(title, question, title))) return;
        const { count } = await send("cancel_all", fields);
        say(control, `Cancelled ${counted(count, "order")}`);
      }),
    );
    return control;
  }
  const cancel = cancelling("Cancel orders", "Cancel them", "", {});
  const lock = cancelling(
    "Lock out",
    "Cancel and lock out",
    ", and its new ones refused until the lockout is ended",
    { lockout: true },
  );
  const end = button("End lockout", () => attempt(end, () => send("reset_risk")));
  const state = h("b", { role: "status" });
  return {
    element: h("div.bar.acts", {}, state, h("span.gap"), cancel, lock, end),
    draw() {
      const isLocked = Boolean(risk()?.locked_out);
      setText(state, risk() && (isLocked ? lockoutText(risk()) : "May trade"));
      setAttribute(state, "data-tone", isLocked ? "bad" : "good");
      setAttribute(end, "disabled", !isLocked);
    },
  };
}
