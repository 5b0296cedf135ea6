// Builds and updates elements. Text only ever becomes a text node, so it cannot become markup.

/** @typedef {Node | string | number | false | null | undefined} Leaf */
/** @typedef {Leaf | (Leaf | Leaf[])[]} Child */
/** @typedef {Record<string, string | number | boolean | undefined | ((event: any) => unknown)>} Attributes */

/** @param {Child[]} children */
function toNodes(children) {
  return children
    .flat(2)
    .filter((child) => child || child === 0)
    .map((child) => (child instanceof Node ? child : new Text(String(child))));
}

/**
 * @param {HTMLElement | SVGElement} element
 * @param {string} name
 * @param {string} value
 */
function setAttribute(element, name, value) {
  // The content security policy forbids the attribute, but not the property.
  if (name === "style") element.style.cssText = value;
  else element.setAttribute(name, value);
}

/**
 * @template {HTMLElement | SVGElement} T
 * @param {T} element
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") Object.assign(element, { [name]: value });
    else if (value === true) setAttribute(element, name, "");
    else if (value !== false && value !== undefined) setAttribute(element, name, String(value));
  }
  element.append(...toNodes(children));
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function h(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

/**
 * @param {keyof SVGElementTagNameMap} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** @param {string} className @param {Child[]} children */
export const div = (className, ...children) => h("div", { class: className }, ...children);

/** @param {string} className @param {Child[]} children */
export const span = (className, ...children) => h("span", { class: className }, ...children);

/** @param {Node} node @param {number} index */
function keyOf(node, index) {
  const key = node instanceof Element ? node.getAttribute("data-key") : null;
  return `${node.nodeName} ${key === null ? index : `=${key}`}`;
}

/** @param {Node} old @param {Node} fresh */
function morph(old, fresh) {
  if (old instanceof HTMLElement || old instanceof SVGElement) {
    const model = /** @type {HTMLElement} */ (fresh);
    for (const name of old.getAttributeNames()) {
      if (!model.hasAttribute(name)) old.removeAttribute(name);
    }
    for (const { name, value } of model.attributes) {
      if (old.getAttribute(name) !== value) setAttribute(old, name, value);
    }
    old.onclick = model.onclick;
    update(old, ...model.childNodes);
  } else if (old.nodeValue !== fresh.nodeValue) {
    old.nodeValue = fresh.nodeValue;
  }
}

/**
 * Gives `parent` these children by changing the ones it has, so that focus, a selection and a click
 * in progress all survive. Children are paired by `data-key`, or else by position.
 * @param {Element} parent
 * @param {Child[]} children
 */
export function update(parent, ...children) {
  const before = new Map([...parent.childNodes].map((node, index) => [keyOf(node, index), node]));
  const after = toNodes(children).map((fresh, index) => {
    const old = before.get(keyOf(fresh, index));
    before.delete(keyOf(fresh, index));
    if (old) morph(old, fresh);
    return old ?? fresh;
  });
  for (const node of before.values()) node.remove();
  after.forEach((node, index) => {
    const there = parent.childNodes[index] ?? null;
    if (there !== node) parent.insertBefore(node, there);
  });
}
