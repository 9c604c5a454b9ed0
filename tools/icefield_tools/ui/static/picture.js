// The line as a picture. Each slot pairs a node of the reference with the one that is there now.

import { h } from "./dom.js";
import { linkTo } from "./place.js";

const MARKS = {
  dropped: { sign: "−", word: "Dropped" },
  inserted: { sign: "+", word: "Inserted" },
  changed: { sign: "≠", word: "Changed" },
};
const FITS = { compatible: "Replaced", incompatible: "Incompatible", moved: "Moved" };

export function slotId(index) {
  return `slot-${index}`;
}

export function mark({ change, fit }) {
  const { sign, word } = MARKS[change];
  return h(
    "span.badge",
    { class: change },
    h("span", { "aria-hidden": true }, `${sign} `),
    FITS[fit] ?? word,
  );
}

export function picture(address, status) {
  const labels = h(
    "div.labels",
    { "aria-hidden": true },
    h("span", null, "Reference"),
    h("span", null, "Actual"),
  );
  const linkingDevice = h(
    "div.node.linking",
    null,
    describe(status.linking_device, "Linking device"),
  );
  const slots = status.slots.map((slot, index) =>
    h(
      "li.slot",
      { id: slotId(index), class: slot.change, tabindex: -1 },
      h(
        "div.cell.reference",
        null,
        slot.reference ? reference(slot) : gap(slot.change && "Not in the reference"),
      ),
      h(
        "div.mark",
        null,
        slot.change === "same"
          ? h("span.same", { title: "The same" }, "=")
          : slot.change && mark(slot),
      ),
      h(
        "div.cell.actual",
        null,
        slot.actual ? actual(address, slot) : gap(slot.change && "Missing"),
      ),
    ),
  );
  return h(
    "div.picture",
    { role: "group", "aria-label": "The line", tabindex: 0 },
    labels,
    linkingDevice,
    h("ol", null, slots),
  );
}

function gap(text) {
  return h("div.node.gap", { class: !text && "unknown" }, text);
}

function describe(node, title, blank = "No address", other = null) {
  const line = (name, otherwise) =>
    h(
      "span",
      {
        class: [
          name,
          node[name] ? "mono" : "blank",
          other && other[name] !== node[name] && "differs",
        ]
          .filter(Boolean)
          .join(" "),
      },
      node[name] ?? otherwise,
    );
  return [
    h("span.title", null, h("span.position", null, node.position), h("strong", { title }, title)),
    line("address", blank),
    line("mac", "Any MAC address"),
    line("key"),
  ];
}

function reference({ reference: node }) {
  return h(
    "div.node",
    { role: "group", "aria-label": `Reference node ${node.position}` },
    describe(node, node.kind, "To be allocated"),
  );
}

/** A node with an address can be opened, through the linking device. */
function actual(address, { actual: node, reference: wanted }) {
  const body = describe(node, node.kind, "No address", wanted && { ...node, ...specified(wanted) });
  if (!node.address)
    return h("div.node", { role: "group", "aria-label": `Actual node ${node.position}` }, body);
  return h(
    "a.node",
    { href: linkTo({ address, position: node.position }), title: `Open node ${node.position}` },
    body,
  );
}

/** What a reference leaves open is no difference. */
function specified({ address, mac, key, has_open_key: hasOpenKey }) {
  return { ...(address && { address }), ...(mac && { mac }), ...(!hasOpenKey && { key }) };
}
