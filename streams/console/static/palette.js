// The stylesheet's colours, for drawing on canvases.

const style = getComputedStyle(document.documentElement);
const known = new Map();

export function theme(name) {
  if (!known.has(name)) known.set(name, style.getPropertyValue(`--${name}`).trim());
  return known.get(name);
}
