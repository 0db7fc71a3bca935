// The background as one colour, for what cannot show a sky.

/** The twin of `SKY.horizon` in element/colors.js. */
const HORIZON = '#dce5ea';

/** @param {string} background As in an appearance. @returns {string} `#rrggbb` */
export const groundOf = (background) => (background === 'sky' ? HORIZON : background);
