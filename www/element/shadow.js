// The element's shadow tree. It uses no markup strings and no inline style, so it runs under a strict CSP.

import { Progress } from './progress.js';

const STYLE = `
:host { display: block; position: relative; height: 480px; overflow: hidden; contain: content;
  background: #14171c; color: #e8eaed; font: 14px/1.45 system-ui, sans-serif; }
/* These are inherited from the page. */
:host > * { text-align: left; text-indent: 0; text-shadow: none; text-transform: none; letter-spacing: 0; word-spacing: 0;
  white-space: normal; direction: ltr; }
:host([hidden]) { display: none; }
:host([standalone]) { position: fixed; inset: 0; height: auto; }
.stage, .stage canvas, .poster, .panels { position: absolute; inset: 0; width: 100%; height: 100%; }
.stage { isolation: isolate; touch-action: none; user-select: none; -webkit-user-select: none; outline: none; }
.stage.cooperative { touch-action: pan-x pan-y; }
.stage:focus-visible::after { content: ''; position: absolute; inset: 0; border: 2px solid #7cc4e8; }
.stage.pointed::after { display: none; }
.stage.dragged { cursor: grabbing; }
.poster, .panels, .progress, .loading, .gesture-hint { pointer-events: none; }
/* Nothing in the panels can rise over a message. */
.panels { isolation: isolate; }
.poster { object-fit: cover; transition: opacity 0.3s, visibility 0.3s; }
.poster:not([src]), .poster.gone { opacity: 0; visibility: hidden; }
.progress { position: absolute; inset: 0 0 auto; height: 3px; background: var(--clod-accent, #7cc4e8);
  transform-origin: left; transform: scaleX(0); opacity: 0; transition: transform 0.2s, opacity 0.3s; }
.progress.busy { opacity: 1; transition-delay: 0s, 0.3s; }
.progress.new { transition-duration: 0s, 0.3s; }
.loading, .gesture-hint, .message { position: absolute; inset: 0; margin: auto; box-sizing: border-box;
  width: fit-content; max-width: min(34em, 100% - 32px); height: fit-content; max-height: calc(100% - 16px);
  padding: 10px 16px; overflow: hidden auto; overflow-wrap: anywhere; background: #1f242cf2; border-radius: 10px; }
.loading, .gesture-hint { opacity: 0; visibility: hidden; transition: opacity 0.3s, visibility 0.3s; }
.gesture-hint { max-width: calc(100% - 128px); text-align: center; }
.loading { font-variant-numeric: tabular-nums; transition-delay: 0.5s; }
.loading:not(:empty), .gesture-hint.shown { opacity: 1; visibility: visible; }
.poster.gone ~ .loading, .message:not([hidden]) ~ .loading, .message[hidden] { display: none; }
.message { display: flex; align-items: safe center; gap: 14px; box-shadow: 0 0 0 1px #ffffff14, 0 2px 10px #0005; }
.message:has([role=alert]) { border-left: 3px solid #f0a35e; }
.message small { display: block; color: #a3abb6; }
.poster.gone ~ .message { inset: 64px 0 auto; max-height: calc(100% - 72px); }
/* It may stay long, so it covers the title and nothing that the visitor works with. */
.poster.gone ~ .message:has([role=status]) { inset: 8px auto auto 8px; gap: 10px; padding: 4px 5px 4px 12px;
  background: #1f242c; font-size: 13px; line-height: 18px; }
.message button { flex: none; padding: 8px 14px; border: 0; border-radius: 8px; background: #ffffff1f; color: inherit;
  font: inherit; cursor: pointer; }
/* Over a picture, an error about a part of it must not keep the rest from being used. */
.close { display: none; }
.poster.gone ~ .message:has([role=alert]) .close { display: block; margin-left: -6px; }
.credit { position: absolute; right: 0; bottom: 0; box-sizing: border-box; max-width: 100%; padding: 1px 14px 2px 8px;
  border-radius: 6px 0 0; background: #14171cd9; color: #c5cad1; font-size: 10.5px; line-height: 15px;
  overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
.credit:hover { white-space: normal; }
.credit:empty { display: none; }
.panels:has(~ .credit:not(:empty)) { --credit-height: 12px; }
@media (prefers-reduced-motion) { .poster, .progress, .gesture-hint { transition: none; } }
`;

/** @type {CSSStyleSheet | undefined} */
let sharedSheet;

export class ShadowTree {
  #bar;
  #message;
  #words = document.createElement('div');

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
    this.panels = add('div', 'panels');
    this.credit = add('div', 'credit');
    this.hint = Object.assign(add('div', 'gesture-hint'), { ariaHidden: 'true' });
    this.#message = Object.assign(add('div', 'message'), { hidden: true });
    this.retry = Object.assign(document.createElement('button'), { textContent: 'Retry' });
    const close = Object.assign(document.createElement('button'), { className: 'close', textContent: '×', ariaLabel: 'Close' });
    close.addEventListener('click', () => ((this.#message.hidden = true), this.stage.focus({ preventScroll: true })));
    this.#message.append(this.#words, this.retry, close);
    this.#bar = add('div', 'progress');
    this.progress = new Progress(this.#bar, add('div', 'loading'));
  }

  /** Ends the fading of the poster and the progress bar, so that what has settled is what is seen. */
  comeToRest() {
    for (const fade of [this.poster, this.#bar].flatMap((part) => part.getAnimations())) fade.finish();
  }

  /** No text takes the message away. @param {'alert' | 'status'} role @param {string} text @param {string} detail */
  showMessage(role, text, detail = '') {
    if (this.#words.textContent === text + detail) return;
    if (!text && this.retry.matches(':focus')) this.stage.focus({ preventScroll: true });
    this.#message.hidden = !text;
    this.#words.role = role;
    this.#words.replaceChildren(text, Object.assign(document.createElement('small'), { textContent: detail }));
  }
}
