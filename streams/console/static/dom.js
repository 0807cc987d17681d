// Building and updating the page. Strings only ever become text nodes or attribute values, never markup.

const SVG_TAGS = new Set(["svg", "rect"]);

export const byId = (id) => document.getElementById(id);

/** An element. Attributes and children that are null, undefined or false are left out. */
export function el(tag, attributes = {}, ...children) {
  const node = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (isPresent(value)) node.setAttribute(name, value);
  }
  node.append(...children.flat(Infinity).filter(isPresent));
  return node;
}

/**
 * Make `parent` hold `children`, keeping the nodes it can, so that focus, typing and clicks survive an update.
 * If what had the focus is gone, the panel around it gets the focus.
 */
export function patch(parent, ...children) {
  const focused = document.activeElement;
  fill(parent, children);
  if (document.activeElement !== focused) (focused.isConnected ? focused : parent.closest("[tabindex]"))?.focus({ preventScroll: true });
}

function fill(parent, children) {
  const wanted = [...el("div", {}, children).childNodes];
  const spare = new Map();
  for (const node of parent.childNodes) {
    if (!spare.has(identity(node))) spare.set(identity(node), []);
    spare.get(identity(node)).push(node);
  }
  const nodes = wanted.map((node) => update(spare.get(identity(node))?.shift(), node));
  for (const node of [...spare.values()].flat()) node.remove();
  nodes.forEach((node, index) => {
    if (parent.childNodes[index] !== node) parent.insertBefore(node, parent.childNodes[index] ?? null);
  });
}

/** Show `text` in `node`, or hide the node when there is none. */
export function say(node, text) {
  node.hidden = !text;
  if (node.textContent !== (text || "")) node.textContent = text || "";
}

let toastTimer;

export function toast(text) {
  say(byId("toast"), text);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => say(byId("toast"), null), 6000);
}

const isPresent = (value) => value !== null && value !== undefined && value !== false;
// A button never turns into another under the operator's hand.
const identity = ({ nodeName, dataset }) => JSON.stringify([nodeName, dataset?.key, dataset?.do, dataset?.id]);

function update(old, node) {
  if (!old) return node;
  if (old.isEqualNode(node) || old.dataset?.asking) return old;
  if (node.nodeType === Node.TEXT_NODE) {
    old.data = node.data;
    return old;
  }
  for (const name of old.getAttributeNames()) {
    if (!node.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of node.attributes) old.setAttribute(name, value);
  fill(old, [...node.childNodes]);
  return old;
}
