// The page is a function of its state. `h` describes an element, and `patch` changes only what
// differs, so focus, selections and half-typed text survive the polling. A string is always text.

const SVG_NAMESPACE = "http://www.w3.org/2000/svg";
const PROPERTIES = new Set(["value", "checked"]);

const drawn = new WeakMap(); // each element's description, as of the last patch

/** `selector` is a tag with classes, as in "td.number". A false or null child keeps its place. */
export function h(selector, attributes, ...children) {
  const [tag, ...classes] = selector.split(".");
  const { key, class: more, ...rest } = attributes ?? {};
  const names = [...classes, more].filter(Boolean).join(" ");
  return {
    tag,
    key,
    attributes: { ...rest, class: names || null },
    children: children.flat(Infinity),
  };
}

export function patch(parent, children) {
  children.forEach((child, index) => {
    const old = parent.childNodes[index];
    const node = fits(old, child) ? old : create(parent, child);
    update(node, child);
    if (!old) parent.append(node);
    else if (old !== node) old.replaceWith(node);
  });
  while (parent.childNodes.length > children.length) parent.lastChild.remove();
}

function fits(node, child) {
  if (!child?.tag) return node instanceof Text;
  const before = node && drawn.get(node);
  return before?.tag === child.tag && before.key === child.key;
}

function create(parent, child) {
  if (!child?.tag) return new Text();
  const namespace = child.tag === "svg" ? SVG_NAMESPACE : parent.namespaceURI;
  return document.createElementNS(namespace, child.tag);
}

function update(node, child) {
  if (node instanceof Text) {
    const text = child === false ? "" : String(child ?? "");
    if (node.data !== text) node.data = text;
    return;
  }
  const before = drawn.get(node)?.attributes ?? {};
  drawn.set(node, child);
  patch(node, child.children); // first: a select's value needs its options
  for (const name of Object.keys({ ...before, ...child.attributes })) {
    if (child.attributes[name] !== before[name]) assign(node, name, child.attributes[name]);
  }
}

function assign(element, name, value) {
  const isAria = name.startsWith("aria-");
  if (name.startsWith("on") || PROPERTIES.has(name)) element[name] = value ?? null;
  else if (value === undefined || value === null || (value === false && !isAria)) {
    element.removeAttribute(name);
  } else element.setAttribute(name, value === true && !isAria ? "" : value);
}

let drawPage = () => {};

export function mount(root, view) {
  let isDrawing = false; // removing a focused input fires its handlers, which ask for a redraw
  drawPage = () => {
    if (isDrawing) return;
    isDrawing = true;
    try {
      patch(root, view());
    } finally {
      isDrawing = false;
    }
  };
  drawPage();
}

export function redraw() {
  drawPage();
}
