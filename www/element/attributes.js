// The properties that only mirror an attribute, as those of a media element do.

/** @param {HTMLElement} element @param {string} name @param {unknown} value */
export function reflect(element, name, value) {
  if (value === null || value === undefined) element.removeAttribute(name);
  else element.setAttribute(name, String(value));
}

/** On a server, which imports the module to render a page, there is no element to extend. */
const Base = globalThis.HTMLElement ?? Object;

export class ViewerAttributes extends Base {
  get src() {
    return this.getAttribute('src') ?? '';
  }
  set src(url) {
    reflect(this, 'src', url);
  }
  get alt() {
    return this.getAttribute('alt') ?? '';
  }
  set alt(text) {
    reflect(this, 'alt', text);
  }
  get poster() {
    return this.getAttribute('poster') ?? '';
  }
  set poster(url) {
    reflect(this, 'poster', url);
  }
  get annotations() {
    return this.getAttribute('annotations');
  }
  set annotations(url) {
    reflect(this, 'annotations', url);
  }
  get loading() {
    return this.getAttribute('loading') === 'eager' ? 'eager' : 'lazy';
  }
  set loading(when) {
    reflect(this, 'loading', when);
  }
  get controls() {
    return ![null, 'false'].includes(this.getAttribute('controls'));
  }
  set controls(on) {
    reflect(this, 'controls', on && `${on}` !== 'false' ? '' : null);
  }
  get renderer() {
    return /** @type {const} */ (['webgpu', 'webgl']).find((it) => it === this.getAttribute('renderer')) ?? 'auto';
  }
  set renderer(name) {
    reflect(this, 'renderer', name);
  }
  get gestures() {
    const asked = /** @type {const} */ (['cooperative', 'greedy']).find((it) => it === this.getAttribute('gestures'));
    // In a frame, the site's own page is a guest too.
    return asked ?? (this.hasAttribute('standalone') && self === top ? 'greedy' : 'cooperative');
  }
  set gestures(mode) {
    reflect(this, 'gestures', mode);
  }
  get crossOrigin() {
    return this.getAttribute('crossorigin');
  }
  set crossOrigin(mode) {
    reflect(this, 'crossorigin', mode);
  }
}
