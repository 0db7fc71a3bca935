// Markdown as DOM nodes. viewer/markdown/ parses it, and names the only elements that are ever made.

import { el } from '../controls/dom.js';

/** @typedef {(text: string) => DocumentFragment} Render */

/** Elements that lie deeper give their text to the one above. */
const DEEPEST = 16;

/**
 * @param {import('../clod-viewer.js').Loader} loader
 * @param {AbortSignal} signal
 * @returns {Promise<Render>}
 */
export async function loadMarkdown(loader, signal) {
  const [bindings, wasm] = await Promise.all([
    loader.module(() => import('../markdown.js'), signal),
    loader.wasm(new URL('../markdown_bg.wasm', import.meta.url), signal),
  ]);
  const { readMarkdown } = await loader.start(bindings, wasm);
  return (text) => nodesOf(readMarkdown(text));
}

/** What shows until the parser has come. @type {Render} */
export function plainText(text) {
  const fragment = new DocumentFragment();
  fragment.append(el('p', { class: 'plain' }, text));
  return fragment;
}

/** @param {string[]} steps */
function nodesOf(steps) {
  const fragment = new DocumentFragment();
  /** @type {ParentNode[]} */
  const open = [fragment];
  for (let index = 0; index < steps.length; index += 2) {
    const [step, value, parent] = [steps[index], steps[index + 1], open[open.length - 1]];
    if (step === 'end') open.pop();
    else if (step === 'text') parent.append(value);
    else open.push(open.length > DEEPEST ? parent : parent.appendChild(elementOf(step, value)));
  }
  return fragment;
}

/** @param {string} name @param {string} value */
function elementOf(name, value) {
  // An image would tell its host of every visitor, so it is only linked to.
  if (name === 'a' || name === 'img') return linkTo(value);
  const element = document.createElement(name);
  if (name === 'ol') element.setAttribute('start', value);
  else if (value) element.style.textAlign = value;
  return element;
}

/** @param {string} href */
function linkTo(href) {
  if (href.startsWith('#')) return el('a', { href });
  if (!/^(https?:\/\/|mailto:)/i.test(href)) return el('span');
  return el('a', { href, target: '_blank', rel: 'noopener noreferrer' });
}
