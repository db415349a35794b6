// The wheel, and beside it each maker's logon, his share, today's contracts and his standing over all days.

import { panel } from "../ui/controls.js";
import { h, setAttribute, setStyle, setText } from "../ui/dom.js";
import { onKeys } from "../ui/keys.js";
import { attempt } from "../ui/notes.js";
import { Table } from "../ui/table.js";
import { setTextWithTerms } from "../ui/terms.js";
import { counted, numberText, signedText } from "../ui/words.js";
import { minor, textColumn } from "./columns.js";
import { colourOf, wheelDial } from "./wheel_dial.js";

export function wheelPanel(desk, pit) {
  const mayToggle = ({ maker }) => maker !== null && (desk.isStaff || maker === desk.user);
  const table = new Table({
    label: "Makers",
    version: () => pit.wheel,
    items: () => makerRows(pit.wheel),
    empty: () => "This class has no makers.",
    onSelect() {},
    columns: columns(mayToggle, (row, control) => toggle(row, control)),
  });
  const toggle = (row, control) => {
    if (!row || !mayToggle(row)) return;
    attempt(control, async () => {
      const maker = desk.isStaff ? row.maker : undefined;
      await desk.send({ type: row.isOn ? "logoff" : "logon", class: pit.name, maker });
      pit.wheelIsStale = true;
    });
  };
  const { element: list } = table.list;
  const toggleSelected = () =>
    desk.isStaff
      ? toggle(table.selected, list.querySelector("[aria-selected=true] button") ?? list)
      : toggle(table.list.rows.find(mayToggle), list);
  list.addEventListener("keydown", onKeys({ Enter: toggleSelected }));

  const [dial, method] = [wheelDial(), h("span.quiet")];
  return {
    element: panel("wheel", "Wheel", method, h("div.beside", {}, dial.element, table.element)),
    keys: { w: () => table.focus() },
    draw() {
      table.draw();
      dial.draw(pit.wheel);
      setTextWithTerms(method, methodText(pit));
    },
  };
}

function methodText({ wheel, settings }) {
  if (wheel.allocation === "rotation") return "Rotation: each execution goes whole to the next maker";
  if (wheel.allocation === "variable") return "Variable RAES: each maker takes up to his own limit";
  const spokes = Object.values(wheel.spokes).reduce((sum, count) => sum + count, 0);
  return `${counted(spokes, "spoke")} of ${counted(settings.spoke_size, "contract")}, wedge ${settings.wedge}`;
}

/** A row for each name on the wheel. A DPM unit with several designees has a row under it for each. */
function makerRows(wheel) {
  const designees = new Map();
  for (const [maker, unit] of Object.entries(wheel.makers)) {
    designees.set(unit ?? maker, [...(designees.get(unit ?? maker) ?? []), maker]);
  }
  const logon = (maker) => ({ maker, isOn: wheel.logged_on.includes(maker) });
  return [...designees.keys()].sort().flatMap((name) => {
    const makers = designees.get(name);
    const figure = (field) => (Object.hasOwn(wheel[field] ?? {}, name) ? wheel[field][name] : 0);
    const share = {
      key: `name ${name}`,
      name,
      colour: colourOf(name, wheel),
      isDue: name === wheel.due,
      ...Object.fromEntries(
        ["percent", "spokes", "entitled", "received", "owed", "owed_limit"].map((field) => [
          field,
          figure(field),
        ]),
      ),
    };
    if (makers.length === 1) return [{ ...share, ...logon(makers[0]) }];
    return [
      { ...share, maker: null },
      ...makers.map((maker) => ({ key: `maker ${maker}`, name: maker, ...logon(maker) })),
    ];
  });
}

function columns(mayToggle, toggle) {
  const figure = (title, width, text) => ({
    title,
    width: `minmax(${width}ch, 0.5fr)`,
    kind: "number",
    text: (row) => (row.colour ? text(row) : ""),
  });
  const paintSwatch = (cell, { colour }) => setStyle(cell, "--colour", colour ?? "transparent");
  const paintLogon = ({ firstChild: control }, row) => {
    setText(control, row.isOn ? "On" : "Off");
    setAttribute(control, "hidden", row.maker === null);
    setAttribute(control, "disabled", !mayToggle(row));
    setAttribute(control, "aria-checked", String(row.isOn));
    setAttribute(control, "aria-label", `${row.maker} logged on`);
  };
  const paintStanding = (cell, { owed_limit: limit, colour }) =>
    setAttribute(cell, "title", colour && `The wheel keeps it within ${numberText(limit)} either way`);
  return [
    { width: "8px", kind: "swatch", paint: paintSwatch },
    textColumn("Maker", "minmax(6ch, 1fr)", nameText),
    { title: "Logon", width: "36px", kind: "action", build: logonSwitch, paint: paintLogon, onPress: toggle },
    minor(figure("Share", 5.8, ({ percent }) => `${percent.toFixed(1)}%`)),
    figure("Spokes", 5.6, ({ spokes }) => spokes || "–"),
    figure("Entitled", 5.8, ({ entitled }) => numberText(Math.round(entitled))),
    figure("Received", 7, ({ received }) => numberText(received)),
    { ...figure("Standing", 7, ({ owed }) => signedText(Math.round(-owed))), paint: paintStanding },
  ];
}

const nameText = ({ name, colour, isDue }) => (colour ? `${name}${isDue ? " ◂" : ""}` : `└ ${name}`);
const logonSwitch = () => h("button", { role: "switch", tabindex: -1 });
