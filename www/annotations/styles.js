// The look of pins and of a tour's cards, on top of that of the controls.

import { FONT } from '../controls/overlay.js';
import { NARROW } from '../controls/uncover.js';
import { LONGEST, RADIUS, RISE } from './pins.js';

export const ANNOTATION_STYLES = /* css */ `
.pins { position: absolute; inset: 0; isolation: isolate; overflow: clip; pointer-events: none; }
.stage > .pins { z-index: 2; }
.pin {
  --head: #fff; position: absolute; left: ${-RADIUS}px; top: ${-RADIUS - RISE}px; width: ${2 * RADIUS}px; height: ${2 * RADIUS}px;
  padding: 0; border: 0; border-radius: 50%; background: none; font: 500 12px/20px ${FONT};
  pointer-events: auto; cursor: pointer; transition: opacity .2s; -webkit-tap-highlight-color: transparent;
}
.pin::before {
  content: ""; position: absolute; left: ${RADIUS - 1}px; top: 100%; width: 2px; height: ${RISE - RADIUS}px;
  border-radius: 0 0 1px 1px; background: var(--head); box-shadow: 0 0 0 1px #14171c;
}
.pin::after { content: ""; position: absolute; inset: -4px; }
@media (pointer: coarse) { .pin::after { inset: -10px; } }
.pin b {
  position: absolute; inset: 0; z-index: 1; display: grid; place-items: center; border-radius: 50%;
  background: var(--head); color: #14171c; font-weight: 600; box-shadow: 0 0 0 1.5px #14171c, 0 2px 6px #0006;
}
.pin span {
  display: none; box-sizing: content-box; position: absolute; left: 50%; top: ${RADIUS - 10}px; max-width: ${LONGEST}px; padding: 0 8px 0 ${RADIUS + 6}px;
  border-radius: 0 6px 6px 0; background: #14171ce6; color: #fff; overflow: hidden; text-overflow: ellipsis; white-space: nowrap;
}
.pin:is(.titled, :focus-visible) span { display: block; }
.pin.dimmed { opacity: .45; }
.pin[aria-expanded=true] { --head: color-mix(in srgb, var(--clod-accent, #74d4ec) 75%, #fff); z-index: 1; }
.pin.dimmed[aria-expanded=true] { opacity: .75; }
.pins .pin:focus-visible { z-index: 2; opacity: 1; outline: 2px solid #fff; outline-offset: 3px; }
@media (hover: hover) { .pin:hover { z-index: 2; opacity: 1; } .pin:hover span { display: block; } }
/* A corner can be put under a pin. */
.controls:has(.aiming) .pin { pointer-events: none; }
@media (prefers-reduced-motion: reduce) { .pin { transition: none; } }

.controls .tour > .card:focus-visible { outline: 0; }
.tour .card > header h2 { padding: 6px 0; overflow-wrap: anywhere; }
.tour .card > footer { display: flex; gap: 6px; padding: 0 14px 12px; }
.tour .card > footer > * { flex: 1; }
.tour .stop > header { gap: 0; padding: 3px 3px 0; }
.stop .count { height: var(--target); padding: 0 8px; color: var(--quiet); white-space: nowrap; }
.stop header .button { height: calc(var(--row) - 4px); margin-right: 4px; font-size: 12px; }
.stop .body { gap: 8px; padding-top: 2px; padding-bottom: 14px; }
.stop .body > h2 { font-size: 15px; line-height: 1.3; overflow-wrap: anywhere; }
.stops { margin: 0 -8px; padding: 0; list-style: none; }
.stops li { display: flex; align-items: center; }
.stops li > :first-child { flex: 1; display: flex; align-items: center; gap: 10px; min-height: var(--target); padding: 4px 8px; text-align: left; }
.stops b {
  flex: none; min-width: 22px; padding: 0 4px; border-radius: 11px; background: #ffffff1f;
  font-size: 11px; font-weight: 600; line-height: 22px; text-align: center;
}
.stops span { overflow-wrap: anywhere; }

.prose { color: #d5dae1; line-height: 1.5; overflow-wrap: anywhere; user-select: text; -webkit-user-select: text; }
.prose:empty { display: none; }
.prose > * + *, .prose :is(blockquote, li) > p + * { margin-top: 8px; }
.prose .plain { white-space: pre-wrap; }
.prose :is(h3, h4, strong, th) { color: var(--text); font-size: inherit; font-weight: 600; }
.prose :is(h3, h4) + * { margin-top: 2px; }
.prose :is(ul, ol) { padding-left: 20px; }
.prose a { color: color-mix(in srgb, var(--accent) 70%, #fff); text-underline-offset: 2px; }
.prose blockquote { padding-left: 10px; border-left: 2px solid #ffffff38; color: var(--quiet); }
.prose hr { border: 0; border-top: 1px solid var(--line); }
.body .prose :is(code, pre) { padding: 1px 4px; border-radius: 4px; background: var(--raised); font: 12px/1.45 ui-monospace, monospace; white-space: pre-wrap; }
.body .prose pre { padding: 8px; }
.prose table { width: 100%; border-collapse: collapse; font-size: 12px; }
.prose :is(th, td) { padding: 3px 0; border-bottom: 1px solid var(--line); }
.prose :is(th, td) + * { padding-left: 8px; }

.gallery { display: grid; grid-template-columns: 1fr 1fr; gap: 8px; margin-top: 2px; }
.gallery figure:first-child:nth-last-child(odd) { grid-column: 1 / -1; }
.gallery button { display: block; width: 100%; cursor: zoom-in; }
.gallery figcaption { margin-top: 4px; font-size: 12px; color: var(--quiet); overflow-wrap: anywhere; }
.photo { position: relative; display: grid; place-items: center; aspect-ratio: 3 / 2; overflow: hidden; border-radius: 8px; background: var(--raised); }
.photo canvas { position: absolute; inset: 0; width: 100%; height: 100%; object-fit: cover; }
.photo .note { padding: 8px; }
.enlarged[open] {
  position: fixed; inset: 0; display: grid; grid-template-rows: minmax(0, 1fr) auto; width: 100%; height: 100%;
  max-width: none; max-height: none; padding: 12px 12px 6px; border: 0; background: #0b0d10; color: var(--text); pointer-events: auto;
}
.enlarged .photo { height: 100%; aspect-ratio: auto; border-radius: 0; background: none; cursor: zoom-out; }
.enlarged canvas { object-fit: scale-down; }
.enlarged footer { display: flex; align-items: center; width: min(100%, 720px); margin: 6px auto 0; }
.enlarged p { flex: 1; font-size: 14px; overflow-wrap: anywhere; }

/* It lies where the card of an inspected point does, and waits behind that. */
.tour { grid-area: point; display: flex; flex-direction: column; min-height: 0; padding: 8px 0; }
.point:has(.card) + .tour { display: none; }
.bare .tour { padding-top: 0; }
@container controls (min-width: 1000px) { .tour { width: 340px; } }
@container controls (min-width: ${NARROW}px) and (max-height: 899px) {
  .layout:has(.tour .card) .minimap { display: none; }
}
@container controls (min-width: ${NARROW}px) and (max-height: 459px) {
  .layout:has(.tour .card) .key > :not(.time) { display: none; }
}
@container controls (max-width: ${NARROW - 1}px) {
  .tour { grid-area: panel; align-self: end; padding: 0; }
  .tour > .card { margin-top: 8px; max-height: 38cqh; }
  .tour > .card:is(.stop, .editing) { max-height: 44cqh; }
  .tour .stop > header { order: 1; padding: 2px 3px 3px; border-top: 1px solid var(--line); }
  .stop .body { margin-top: 12px; padding: 0 14px 12px; }
  .gallery figure:first-child:nth-last-child(odd) .photo { aspect-ratio: 2; }
  /* There is room for one thing at a time. */
  .layout:has(.panel .card, .chart .card, .aiming) .tour, .layout:has(.tour .card) .key > :not(.time) { display: none; }
}
@container controls (max-width: ${NARROW - 1}px) and (max-height: 440px) {
  .controls .layout .tour > .card { max-height: max(100cqh - 200px, 55cqh); }
}
`;
