// The date of what is shown, and a slider through the dates of the layers.

import { el, fill } from './dom.js';
import { datesOf, hiddenAt } from './months.js';

/** @import { Shell } from './shell.js' */

const STYLES = /* css */ `
.time { display: flex; align-items: center; gap: 10px; max-width: 100%; height: 40px; padding: 0 14px; }
.time input { flex: 0 1 130px; width: 130px; }
.time span { flex: none; font-weight: 600; white-space: nowrap; }
`;

/** @param {Shell} shell */
export function show(shell) {
  const { viewer } = shell;
  const stops = () => datesOf(shell.site, shell.site.layers);
  const slide = () => {
    const { date } = stops()[slider.valueAsNumber];
    viewer.appearance = { hiddenLayers: hiddenAt(shell.site, viewer.appearance.hiddenLayers, date) };
  };
  const slider = el('input', { type: 'range', 'aria-label': 'Date', input: slide });
  const words = el('span');
  const bar = el('div', { class: 'surface time' }, slider, words);
  shell.adopt(STYLES);
  shell.caption.before(bar);

  shell.watch(() => {
    const [all, shown] = [stops(), datesOf(shell.site, shell.layers)];
    bar.hidden = all.length === 0 || Boolean(viewer.appearance.swipe);
    slider.hidden = all.length < 2;
    slider.max = `${all.length - 1}`;
    if (shown.length > 0) slider.valueAsNumber = all.findIndex(({ date }) => date === shown.at(-1)?.date);
    const text = shown.length === 1 ? shown[0].label : `${shown.length} of ${all.length} dates`;
    fill(words, text);
    slider.setAttribute('aria-valuetext', text);
  });
}
