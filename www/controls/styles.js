// The look of the controls. It is a string and no .css file, because a constructed style sheet passes any
// Content Security Policy and needs nothing of a bundler.
//
// One grid lays out everything, so nothing overlaps at any size. In a narrow element the dock moves to the
// bottom, within reach of a thumb, and panels become sheets above it.

export const STYLES = /* css */ `
.controls {
  --surface: #1b1f25;
  --raised: #ffffff12;
  --line: #ffffff1a;
  --text: #e9ecf0;
  --quiet: #a3abb6;
  --accent: var(--clod-accent, #74d4ec);
  --on-accent: #10262c;
  --target: 34px;
  --row: 30px;
  /* Unseen on the usual background, and enough to read by over a bright cloud. */
  --scrim: #14171cd9;
  position: absolute; inset: 0; overflow: hidden; container: controls / size; color-scheme: dark;
  color: var(--text); font: 13px/1.35 Inter, system-ui, sans-serif; font-variant-numeric: tabular-nums;
  user-select: none; -webkit-user-select: none; -webkit-tap-highlight-color: transparent;
}
@media (pointer: coarse) { .controls { --target: 42px; --row: 38px; } }
:where(.controls) *, :where(.controls) ::before { box-sizing: border-box; margin: 0; min-width: 0; }
.controls [hidden] { display: none !important; }
.controls :focus-visible { outline: 2px solid var(--accent); outline-offset: -1px; }
.stage:has(~ * .aiming) { cursor: crosshair; }
/* Enter picks the point in the middle. */
.stage:focus-visible:not(.pointed) ~ * .pinboard::after {
  content: ""; position: absolute; inset: calc(50% - 7px); border: 1.5px solid #fff; border-radius: 50%;
  box-shadow: 0 0 0 1px #000;
}
.overlay, .pinboard, .layout { position: absolute; inset: 0; width: 100%; height: 100%; }

.layout {
  display: grid; padding: 12px; padding-bottom: calc(12px + var(--credit-height, 0px)); column-gap: 8px;
  grid-template:
    "heading . dock" auto
    "point . panel" minmax(0, 1fr)
    "key . panel" auto
    "key hint navigation" auto
    "chart chart chart" auto / minmax(0, 300px) 1fr 316px;
}
.heading { grid-area: 1 / 1 / 2 / 3; position: relative; z-index: 1; display: flex; align-items: start; gap: 6px; max-width: 520px; }
.dock-slot { grid-area: dock; }
.panel { grid-area: panel; }
.point { grid-area: point; }
.panel, .point { display: flex; flex-direction: column; min-height: 0; padding: 8px 0; }
.key { grid-area: key; align-self: end; display: flex; flex-direction: column; align-items: start; gap: 6px; }
.navigation { grid-area: navigation; place-self: end; }
.hint { grid-area: hint; align-self: end; display: grid; justify-items: center; gap: 6px; }
.chart { grid-area: chart; }
.chart > .card { margin-top: 8px; }
.tapped :is(.point, .panel, .key, .navigation, .chart) * { pointer-events: none !important; }

.surface {
  pointer-events: auto; background: var(--surface); border-radius: 12px;
  box-shadow: 0 0 0 1px #ffffff14, 0 2px 10px #0005;
}
:where(.controls) svg {
  flex: none; width: 18px; height: 18px; fill: none;
  stroke: currentColor; stroke-width: 1.5; stroke-linecap: round; stroke-linejoin: round;
}
:where(.controls) :where(button, input, select) {
  padding: 0; border: 0; border-radius: 8px; background: none; color: inherit; font: inherit;
  touch-action: manipulation;
}
:where(.controls) :where(button, select, summary, label, [type=checkbox], [type=range]) { cursor: pointer; }
.controls button:disabled { opacity: .4; cursor: default; }
@media (hover: hover) {
  .controls button:enabled:hover { background-image: linear-gradient(var(--raised) 0 0); }
}
.icon { flex: none; display: grid; place-items: center; width: var(--target); height: var(--target); }
.tile { display: grid; justify-items: center; gap: 2px; padding: 6px 0 4px; font-size: 11px; }
:is(.icon, .button)[aria-pressed=true], .tile[aria-pressed=true], .tile[aria-expanded=true] { color: var(--accent); }
.tile[aria-expanded=true] { background-color: var(--raised); }
.button { height: var(--row); padding: 0 12px; background-color: var(--raised); white-space: nowrap; }
.button.primary { background-color: var(--accent); color: var(--on-accent); font-weight: 600; }

.title, .search { display: flex; align-items: center; gap: 9px; height: 40px; padding: 0 14px 0 12px; }
.title { max-width: 100%; font-weight: 600; }
/* Logos are made for paper. */
.logo { flex: none; height: 40px; max-width: 112px; padding: 5px 8px; border-radius: 12px; background: #fff; object-fit: contain; }
.title svg, .search svg { color: var(--quiet); }
.title span, .results button, .legend li, .grow { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
.search { flex: 1; padding-right: 2px; }
.controls .search input { flex: 1; height: 100%; outline: 0; }
.search:focus-within { box-shadow: 0 0 0 1.5px var(--accent); }
.results { position: absolute; top: 48px; width: 100%; padding: 4px; }
.results button { display: block; width: 100%; height: var(--target); padding: 0 10px; text-align: left; }
.results .note { padding: 7px 10px; }
.dock { display: grid; grid-auto-flow: column; grid-auto-columns: 1fr; padding: 3px; }
.navigation > div { display: flex; padding: 3px; }
.north svg { rotate: var(--turn); }
.north::after {
  content: ""; width: 5.5px; height: 14px; rotate: var(--turn);
  background: #ff7b72; clip-path: polygon(50% 0, 100% 50%, 0 50%); scale: 1.35 1.25;
}
.north svg, .north::after { grid-area: 1 / 1; }
.toast, .prompt { padding: 8px 14px; overflow-wrap: anywhere; }
.prompt { display: flex; align-items: center; gap: 6px; padding: 5px; }
.prompt span { flex: 1 1 auto; padding: 3px 6px 3px 9px; }
.prompt .button { flex: none; }

.caption {
  display: grid; justify-items: start; gap: 8px; max-width: 100%; padding: 7px 8px 8px;
  border-radius: 10px; background: var(--scrim); font-size: 11px;
}
.legend { display: grid; gap: 8px; max-width: 100%; }
.ramp-key { display: grid; gap: 4px; min-width: 132px; overflow-wrap: anywhere; }
.ramp-key .ramp { box-shadow: 0 0 0 1px var(--behind); }
.legend ul { display: grid; gap: 2px; padding: 0; max-height: 35cqh; overflow: hidden; }
.legend .swatch { margin-right: 6px; }
.ends { display: flex; justify-content: space-between; gap: 8px; white-space: nowrap; }
.ramp { display: block; height: 6px; border-radius: 3px; }
.swatch { display: inline-block; flex: none; width: 9px; height: 9px; border-radius: 50%; }
.scale {
  padding: 0 0 1px 5px; white-space: nowrap;
  background: linear-gradient(var(--text) 0 0) 0 100% / 100% 1.5px, linear-gradient(var(--text) 0 0) 0 100% / 1.5px 5px,
    linear-gradient(var(--text) 0 0) 100% 100% / 1.5px 5px;
  background-repeat: no-repeat;
}
.minimap { order: -1; cursor: crosshair; touch-action: none; }

.card { display: flex; flex-direction: column; min-height: 0; }
.card header { display: flex; align-items: center; gap: 8px; padding: 3px 3px 0 14px; }
.card h2 { flex: 1; font-size: 13px; font-weight: 600; }
.card header .icon, .item .icon { color: var(--quiet); }
.body { padding: 0 14px 12px; overflow: hidden auto; overscroll-behavior: contain; scrollbar-width: thin; }
.body, .group, .section { display: grid; gap: 4px; grid-auto-rows: max-content; }
.section:not(:first-child), .body details, .point dl + dl {
  margin-top: 6px; padding-top: 8px; border-top: 1px solid var(--line);
}
.section h3, .body summary { font-size: 12px; font-weight: 500; color: var(--quiet); }
.body summary { padding: 3px 0; }
.group > .button, .section > .button { margin-top: 4px; }
.row { display: flex; align-items: center; gap: 8px; min-height: var(--row); }
.row .name { flex: 0 0 92px; }
.grow { flex: 1; }
.value { flex: 0 0 36px; text-align: right; color: var(--quiet); }
.note { font-size: 12px; color: var(--quiet); overflow-wrap: anywhere; }
.actions { display: flex; gap: 6px; margin-top: 4px; }
.actions > * { flex: 1 1 auto; }
.tiles { display: grid; grid-template-columns: repeat(auto-fit, minmax(80px, 1fr)); gap: 6px; margin-bottom: 4px; }
.tiles .tile { padding: 9px 0 7px; font-size: 12px; background-color: var(--raised); }
.tiles .tile[aria-pressed=true] { box-shadow: inset 0 0 0 1.5px var(--accent); }
.body dl { display: grid; grid-template-columns: minmax(72px, 1fr) auto; gap: 3px 8px; font-size: 12px; }
.body dt { color: var(--quiet); overflow-wrap: anywhere; }
.body dd { text-align: right; overflow-wrap: anywhere; }
.body dd, .body code { user-select: text; -webkit-user-select: text; }
.body code {
  max-height: 110px; padding: 8px; overflow: auto; border-radius: 8px; background: #0005;
  font: 11px/1.45 ui-monospace, monospace; overflow-wrap: anywhere; white-space: pre-wrap;
}
.body select, .body .number { height: var(--row); padding: 0 8px; background-color: var(--raised); }
/* WebKit would draw its own frame and fill. The arrow is two gradients, as a policy may forbid images. */
.body select {
  appearance: none; padding-right: 24px; text-overflow: ellipsis;
  background-image: linear-gradient(45deg, #0000 50%, var(--quiet) 0), linear-gradient(135deg, var(--quiet) 50%, #0000 0);
  background-position: right 14px center, right 9px center; background-size: 5px 5px; background-repeat: no-repeat;
}
@media (forced-colors: active) { .body select { appearance: auto; } }
.row select, .row .number, .row [type=range], .choice { flex: 1; }
.body option { background: #22262d; }
.choice { display: flex; padding: 2px; height: var(--row); border-radius: 8px; background: var(--raised); }
.choice button { flex: 1 1 auto; border-radius: 6px; font-size: 12px; color: var(--quiet); }
.choice [aria-pressed=true] { background-color: #ffffff24; color: var(--text); }
.maps { display: flex; gap: 2px; margin: 0 -4px; }
.maps button { flex: 1; padding: 4px; }
.maps .ramp { height: calc(var(--row) - 14px); border-radius: 5px; }
.maps [aria-pressed=true] { box-shadow: inset 0 0 0 1.5px var(--text); }
.body [role=switch] {
  appearance: none; flex: none; width: 30px; height: 18px; border-radius: 9px; transition: background .12s;
  background: radial-gradient(circle, #fff 6px, #0000 6.7px) 0 / 18px 18px no-repeat #ffffff2e;
}
.body [role=switch]:checked { background-position: 100%; background-color: color-mix(in srgb, var(--accent) 78%, #000); }
.body [role=switch]:focus-visible { outline-offset: 2px; }
:is(.body, .time) [type=range] {
  appearance: none; height: var(--row);
  background: linear-gradient(#ffffff2e 0 0) center / 100% 3px no-repeat;
}
:is(.body, .time) ::-webkit-slider-thumb {
  appearance: none; pointer-events: auto; width: 16px; height: 16px; border-radius: 50%; background: #fff;
}
:is(.body, .time) ::-moz-range-thumb { pointer-events: auto; width: 16px; height: 16px; border: 0; border-radius: 50%; background: #fff; }
.range { display: grid; grid-template-columns: 104px 1fr 104px; align-items: center; margin-bottom: 4px; }
.range .name { text-align: center; font-size: 12px; color: var(--quiet); }
.range > :last-child { text-align: right; }
.track {
  grid-column: 1 / -1; display: grid;
  background: linear-gradient(to right, #ffffff2e calc(var(--from) * 100%), var(--accent) 0 calc(var(--to) * 100%), #ffffff2e 0)
    center / calc(100% - 16px) 3px no-repeat;
}
.body .track input { grid-area: 1 / 1; background: none; pointer-events: none; }

/* Labels lie over it. */
.divider { position: absolute; z-index: -1; top: 0; bottom: 0; width: 2px; margin-left: -1px; background: #ffffffc0; }
.divider > * { position: absolute; top: 50%; translate: 0 -50%; }
.grip {
  display: grid; place-items: center; left: -19px; width: 40px; height: 40px;
  border-radius: 50%; cursor: ew-resize; touch-action: none;
}
.divider .name { padding: 3px 8px; border-radius: 6px; background: var(--surface); font-size: 12px; white-space: nowrap; }
.divider .left { right: 28px; }
.divider .right { left: 28px; }

@container controls (max-height: 559px) {
  .layout:has(.chart .card) .key { display: none; }
}
@container controls (min-width: 600px) and (max-height: 459px) {
  /* A chart stands beside a panel, which has no height to spare. */
  .layout:has(.chart .card):has(.panel .card) .chart { grid-column: 1 / 3; }
  .layout:has(.chart .card) .panel:has(.card) { grid-row: 2 / -1; padding-bottom: 0; }
  .layout:has(.chart .card):has(.panel .card) .navigation { display: none; }
}
@container controls (max-width: 959px) {
  .hint { grid-area: 2 / 1 / 3 / 3; align-self: start; padding-top: 8px; }
}
@container controls (max-width: 599px) {
  .layout {
    padding: 8px; padding-bottom: calc(8px + var(--credit-height, 0px)); column-gap: 0;
    grid-template:
      "heading heading" auto
      "hint navigation" auto
      "key navigation" minmax(0, 1fr)
      "chart chart" auto
      "panel panel" auto
      "dock dock" auto / minmax(0, 1fr) auto;
  }
  .hint { grid-area: hint; padding: 0 8px 0 0; }
  .hint > * { margin-top: 8px; }
  .dock-slot { margin-top: 8px; }
  .point { grid-area: panel; }
  .panel, .point { padding: 0; align-self: end; }
  .panel > .card, .point > .card { margin-top: 8px; max-height: 38cqh; }
  .navigation { align-self: start; margin-top: 8px; }
  .navigation > div { flex-direction: column; }
  /* There is room for one thing at a time. */
  .layout:has(.card) .navigation .icon:nth-child(n + 5),
  .layout:has(.card) .minimap,
  .layout:has(.point .card, [aria-label=Measure].card, [aria-label=Download].card) .key > :not(.time),
  .layout:has(.chart .card):not(:has(.panel .card)) .key > :not(.time),
  .layout:has(.point .card, .prompt) .panel,
  .layout:has(.chart .card) .panel:has([aria-label=Measure]),
  .layout:has(.panel > :not([aria-label=Measure]), .point .card) .chart { display: none; }
  /* What a sheet is about lies just above it. */
  .layout:has(.card) .key:has(.time) { align-self: start; margin: 8px 8px 0 0; }
  /* Safari zooms the page for smaller text. */
  .search input, .body select, .body .number { font-size: 16px; }
  .range { grid-template-columns: 124px 1fr 124px; }
  .prompt:has(.button ~ .button ~ .button:not([hidden])) { flex-wrap: wrap; }
  .prompt:has(.button ~ .button ~ .button:not([hidden])) span { flex-basis: 100%; }
  .prompt:has(.button ~ .button ~ .button:not([hidden])) .button { flex: 1 1 auto; padding: 0 6px; }
  .layout:has(.card) .legend ul { max-height: 22cqh; }
}
@container controls (max-width: 599px) and (max-height: 440px) {
  .navigation > div { flex-direction: row; }
  .navigation { grid-row: 3; align-self: end; }
  .hint { grid-column: 1 / -1; padding: 0; }
  .legend, .layout:has(.card) :is(.navigation, .key) { display: none; }
  .panel > .card, .point > .card { max-height: calc(100cqh - 130px); }
}
@container controls (max-width: 599px) and (max-height: 299px) {
  /* As small as a video on a phone: full screen is the way to work, and a sheet or a prompt stands alone. */
  .heading { grid-area: 1 / 1; }
  .navigation { grid-area: 1 / 2; margin: 0 0 0 8px; }
  .navigation :is(.north, [title="Top view"], [title=Views]), .key,
  .layout:has(.card, .prompt) :is(.heading, .dock-slot, .navigation) { display: none; }
  .panel > .card, .point > .card { margin-top: 0; max-height: calc(100cqh - 28px); }
  .layout .hint > .prompt { margin-top: 0; }
  .hint .aiming span { display: none; }
}
@media (prefers-reduced-motion: reduce) { .controls * { transition: none !important; } }
@media (forced-colors: active) {
  .surface, .button { border: 1px solid; }
  :is(.body, .time) :is([role=switch], [type=range]) { appearance: auto; }
  .controls :is([aria-pressed=true], [aria-expanded=true]) { outline: 2px solid Highlight; }
  .ramp, .swatch { forced-color-adjust: none; }
}
`;
