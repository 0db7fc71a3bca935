// The look of the report, on the screen and on paper.

/** For the page that holds the element, while the report is open. */
export const PAGE_STYLES = /* css */ `
dialog.clod-report {
  box-sizing: border-box; width: 100%; max-width: none; height: 100%; max-height: none; margin: 0; padding: 0;
  border: 0; overflow: auto; overscroll-behavior: contain; background: #d9dce1; color-scheme: light;
}
@page { margin: 15mm; }
@media print {
  body > :not(.clod-report), .clod-report::backdrop { display: none !important; }
  html, body { height: auto !important; margin: 0 !important; overflow: visible !important; background: #fff !important; color-scheme: light; }
  dialog.clod-report { position: absolute; inset: 0 0 auto; height: auto; overflow: visible; background: none; }
}
`;

export const REPORT_STYLES = /* css */ `
:host { all: initial; display: block; color: #1b1f25; font: 9.5pt/1.4 Inter, system-ui, sans-serif; font-variant-numeric: tabular-nums; }
nav { position: sticky; top: 0; display: flex; justify-content: end; gap: 8px; padding: 8px 12px; background: #1b1f25; }
button { height: 38px; padding: 0 18px; border: 0; border-radius: 8px; background: #ffffff1f; color: #e9ecf0; font: inherit; cursor: pointer; }
button.primary { background: #e9ecf0; color: #1b1f25; font-weight: 600; }
article { max-width: 180mm; overflow-wrap: anywhere; }
header { display: flex; align-items: center; gap: 8mm; margin-bottom: 4mm; padding-bottom: 2mm; border-bottom: 2px solid var(--accent, #1b1f25); }
h1 { flex: 1; margin: 0; font-size: 17pt; }
h2 { margin: 6mm 0 1.5mm; font-size: 12pt; }
h3, h4 { margin: 3mm 0 1mm; font-size: 10pt; }
h2, h3, h4 { break-after: avoid; }
p, ul, ol { margin: 1mm 0; }
.logo { height: 12mm; max-width: 50mm; object-fit: contain; object-position: right; }
.picture { display: block; margin: 0 auto; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 0.5mm 5mm; margin: 4mm 0 0; }
dd { margin: 0; }
dt, figcaption, thead, .method { color: #59616c; }
.method, figcaption { font-size: 8.5pt; }
table { width: 100%; border-collapse: collapse; overflow-wrap: break-word; }
th, td { padding: 1mm 3mm 1mm 0; border-bottom: 1px solid #d9dce1; text-align: left; vertical-align: top; }
th { font-weight: 500; }
tbody th[scope=rowgroup] { padding-top: 2.5mm; font-weight: 600; }
tr, figure, section { break-inside: avoid; }
thead, tr:has([scope=rowgroup]) { break-after: avoid; }
.figure { padding: 1mm 0 1mm 3mm; text-align: right; white-space: nowrap; }
td.figure + td:not(.figure), th.figure + th:not(.figure) { padding-left: 5mm; }
.sum > * { font-weight: 600; }
.photos { display: flex; flex-wrap: wrap; gap: 4mm; }
figure { max-width: 100%; margin: 1mm 0; }
figure canvas { display: block; max-width: 100%; max-height: 55mm; }
pre { white-space: pre-wrap; }
@media screen {
  article { margin: 16px auto; padding: min(15mm, 4vw); background: #fff; box-shadow: 0 2px 10px #0003; }
  .picture { max-width: 100%; }
  .table { overflow-x: auto; }
}
@media print { nav { display: none; } }
`;
