// The look of measurements: their list, their handles, the chart, and a download's progress.

import { NARROW } from '../uncover.js';

export const SHAPE_STYLES = /* css */ `
.item { margin: 0 -6px; border-radius: 8px; }
.item:has([aria-expanded=true]) { background: #ffffff0c; }
.item > .row { gap: 0; }
.item .pick { flex: 1; display: flex; align-items: center; gap: 8px; height: var(--target); padding: 0 6px; text-align: left; }
.item .pick svg { color: var(--quiet); }
.details { display: grid; gap: 8px; padding: 0 10px 10px; }
.details > :empty, .details .group > :empty { display: none; }
.handle {
  position: absolute; left: 0; top: 0; width: var(--row); height: var(--row); margin: calc(var(--row) / -2);
  pointer-events: auto; touch-action: none; cursor: grab; border-radius: 50%;
}
.handle::before {
  content: ""; position: absolute; inset: calc(50% - 6px); border-radius: 50%;
  background: var(--accent); border: 2px solid #fff; box-shadow: 0 0 0 1.5px #14171c;
}
.history { display: flex; gap: 6px; }
.panel > .card:has(.history) { position: relative; }
.body > .history {
  position: absolute; top: 3px; right: calc(var(--target) + 8px); height: var(--target); align-items: center;
}
:is(.history, .chart header) .button { flex: none; height: calc(var(--row) - 4px); padding: 0 10px; font-size: 12px; }
.failure, .transfer { display: flex; align-items: center; gap: 8px; }
.failure .note { flex: 1; color: var(--text); }
.failure .button, .transfer > :is(.button, span) { flex: none; }
.transfer { max-width: 100%; padding: 5px 5px 5px 14px; }
.transfer progress { width: 150px; accent-color: var(--accent); }
.body details code { display: block; margin-top: 4px; }
.chart .body { gap: 0; padding: 0 10px 6px 4px; }
.chart .status { padding-left: 10px; }
.chart .status .note { display: flex; flex-wrap: wrap; column-gap: 14px; }
.line-key .swatch { width: 14px; height: 2px; margin-right: 5px; border-radius: 0; vertical-align: middle; }
.chart canvas { width: 100%; height: min(190px, 24cqh); touch-action: none; cursor: crosshair; }
.chart .stale { opacity: .25; }
.chart .failed { visibility: hidden; }
.chart .history { display: none; }
@container controls (max-width: ${NARROW - 1}px) {
  /* The chart takes the panel's place, with room for one more button. */
  .chart .history { display: flex; }
  .chart .history :last-child { display: none; }
  .chart header { gap: 5px; }
  /* A drawing clears the picture, but a panel that is opened meanwhile shows. */
  .controls .layout:has(.aiming):not(:has(.point .card)) .panel:has(> .card:not(.drawing)) { display: flex; }
  .controls .layout:has(.aiming) .chart { display: none; }
}
`;
