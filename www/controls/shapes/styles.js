// The look of measurements: their list, their handles and the chart.

export const SHAPE_STYLES = /* css */ `
.item { margin: 0 -6px; border-radius: 8px; }
.item:has([aria-expanded=true]) { background: #ffffff0c; }
.item > .row { gap: 0; }
.item .pick { flex: 1; display: flex; align-items: center; gap: 8px; height: var(--target); padding: 0 6px; text-align: left; }
.item .pick svg { color: var(--quiet); }
.details { display: grid; gap: 8px; padding: 0 10px 10px; }
.details > :empty { display: none; }
.handle {
  position: absolute; left: 0; top: 0; width: var(--row); height: var(--row); margin: calc(var(--row) / -2);
  pointer-events: auto; touch-action: none; cursor: grab; border-radius: 50%;
}
.handle::before {
  content: ""; position: absolute; inset: calc(50% - 6px); border-radius: 50%;
  background: var(--accent); border: 2px solid #fff; box-shadow: 0 0 0 1.5px #14171c;
}
.chart .body { padding: 0 10px 6px 4px; }
.chart canvas { width: 100%; height: min(190px, 24cqh); touch-action: none; cursor: crosshair; }
.chart h2 { flex: none; }
.chart header .button { height: 26px; font-size: 12px; }
`;
