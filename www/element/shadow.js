// The element's shadow tree. It uses no markup strings and no inline style, so it runs under a strict CSP.

const STYLE = `
:host { display: block; position: relative; height: 480px; overflow: hidden; contain: content;
  background: #14171c; color: #e8eaed; font: 14px/1.45 system-ui, sans-serif; }
:host([hidden]) { display: none; }
:host([standalone]) { position: fixed; inset: 0; height: auto; }
.stage, .stage canvas, .poster, .panels { position: absolute; inset: 0; width: 100%; height: 100%; }
.stage { touch-action: none; user-select: none; -webkit-user-select: none; outline: none; }
.stage:focus-visible::after { content: ''; position: absolute; inset: 0; border: 2px solid #7cc4e8; }
.stage.pointed::after { display: none; }
.stage.dragged { cursor: grabbing; }
.poster, .panels, .progress { pointer-events: none; }
.poster { object-fit: cover; transition: opacity 0.3s, visibility 0.3s; }
.poster:not([src]), .poster.gone { opacity: 0; visibility: hidden; }
.progress { position: absolute; inset: 0 0 auto; height: 2px; background: #7cc4e8; transform-origin: left;
  transform: scaleX(0); opacity: 0; transition: transform 0.2s, opacity 0.3s; }
.progress.busy { opacity: 0.8; transition-delay: 0s, 0.4s; }
.message { position: absolute; inset: 0; margin: auto; box-sizing: border-box; width: fit-content;
  max-width: min(34em, 100% - 32px); height: fit-content; padding: 12px 16px; overflow-wrap: anywhere;
  background: #1f242cf2; border-left: 3px solid #f0a35e; border-radius: 6px; }
.message.aside { inset: 12px 0 auto; }
.message:empty { display: none; }
@media (prefers-reduced-motion) { .poster, .progress { transition: none; } }
`;

/** @type {CSSStyleSheet | undefined} */
let sharedSheet;

export class ShadowTree {
  /** @param {HTMLElement} host */
  constructor(host) {
    const root = host.attachShadow({ mode: 'open', delegatesFocus: true });
    if (!sharedSheet) (sharedSheet = new CSSStyleSheet()).replaceSync(STYLE);
    root.adoptedStyleSheets = [sharedSheet];
    /** @template {keyof HTMLElementTagNameMap} Tag @param {Tag} tag @param {string} className */
    const add = (tag, className) => root.appendChild(Object.assign(document.createElement(tag), { className }));

    /** Holds the canvas, and takes the pointer and the keys. */
    this.stage = Object.assign(add('div', 'stage'), { tabIndex: 0, role: 'application' });
    this.stage.ariaRoleDescription = '3D view';
    this.stage.setAttribute('aria-description', 'Arrow keys move, plus and minus zoom, Q and E turn.');
    this.poster = Object.assign(add('img', 'poster'), { alt: '', loading: 'lazy' });
    this.poster.addEventListener('error', () => this.poster.removeAttribute('src'));
    this.progress = add('div', 'progress');
    this.panels = add('div', 'panels');
    this.message = Object.assign(add('div', 'message'), { role: 'alert' });
  }

  /** Ends the fading of the poster and the progress bar, so that what has settled is what is seen. */
  comeToRest() {
    for (const fade of [this.poster, this.progress].flatMap((part) => part.getAnimations())) fade.finish();
  }

  /** A message of its own, that leaves the picture free. @param {string} text */
  notice(text) {
    return Object.assign(document.createElement('div'), { className: 'message aside', role: 'alert', textContent: text });
  }

  /** @param {number} share From 0 to 1. */
  showProgress(share) {
    this.progress.style.transform = `scaleX(${share})`;
    this.progress.classList.toggle('busy', share < 1);
  }

  /** @param {string} text @param {boolean} aside Whether there is a picture, which it should not cover. */
  showMessage(text, aside = false) {
    this.message.textContent = text;
    this.message.classList.toggle('aside', aside);
  }
}
