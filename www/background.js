// The background as one colour, for what cannot show a sky.

/** The twin of `BELOW_SKY` in element/colors.js. */
const BELOW_SKY = '#333b42';

/** @param {string} background As in an appearance. @returns {string} `#rrggbb` */
export const groundOf = (background) => (background === 'sky' ? BELOW_SKY : background);
