// Reads coordinates as people type and paste them.
//
// A comma may end a number, start its decimals or set off its thousands, and spaces may part degrees from
// minutes. So nothing is guessed here: every reading that the text allows is returned, and the search keeps
// those that lie in the site.

/**
 * @typedef {object} Reading
 * @property {number} east An x or a longitude.
 * @property {number} north
 * @property {boolean} mayBeGrid
 * @property {boolean} mayBeDegrees
 * @property {boolean} isSwapped Whether north was taken to come first, though nothing says so.
 * @property {number} [z]
 * @property {number} [zMetres] The length of the unit that was typed with z.
 */

/** @typedef {{axis: 'east' | 'north' | 'z', sign?: number, kind?: 'grid' | 'degrees', mayFollow?: boolean}} Label */

/**
 * One number.
 * @typedef {object} Part
 * @property {number} size
 * @property {string} sign
 * @property {boolean} hasFraction
 * @property {number} mark 0, 1 or 2 after the sign for degrees, minutes or seconds, and otherwise −1.
 * @property {number} [metres]
 * @property {Label[]} labels
 * @property {boolean} starts Whether it cannot be the minutes or seconds of the number before it.
 */

/** @type {[RegExp, Label][]} */
const LABELS = [
  [/^(n|north)$/, { axis: 'north', mayFollow: true }],
  [/^(e|east)$/, { axis: 'east', mayFollow: true }],
  [/^(s|south)$/, { axis: 'north', sign: -1, kind: 'degrees', mayFollow: true }],
  [/^(w|west)$/, { axis: 'east', sign: -1, kind: 'degrees', mayFollow: true }],
  [/^lat(itude)?$/, { axis: 'north', kind: 'degrees' }],
  [/^(lng|lon|long|longitude)$/, { axis: 'east', kind: 'degrees' }],
  [/^northing$/, { axis: 'north', kind: 'grid' }],
  [/^easting$/, { axis: 'east', kind: 'grid' }],
  [/^x$/, { axis: 'east' }],
  [/^y$/, { axis: 'north' }],
  [/^(z|h|height|alt|altitude|elev|elevation)$/, { axis: 'z' }],
];

const UNITS = new Map([
  ['m', 1],
  ['ft', 0.3048],
  ['us ft', 1200 / 3937],
]);

/** A decimal mark, and what may stand between thousands. `_` stands for a space that does not break. */
const NOTATIONS = ['.', ',', '.,', ',.', '. ', ', ', '._', ',_', ".'", '.e'];

/**
 * @param {string} text
 * @returns {Reading[]} Empty if the text is no pair of coordinates.
 */
export function readCoordinates(text) {
  const plain = text
    .replace(/[º˚]|deg(rees)?\b/gi, '°')
    .replace(/[‘’′´`]/g, "'")
    .replace(/[“”″]|''/g, '"')
    .replace(/[\u00a0\u2007\u2009\u202f]/g, '_')
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[−–—‐‑‒]/g, '-')
    .replace(/^\s*(point ?z?|geo:)|[()[\]{}:=\p{Cf}]/gu, ' ');
  // In `84 900 447 500`, any of the spaces may be the one between the numbers.
  const gaps = /^\s*\d{1,3}( \d{3}){3,5}\s*$/.test(plain) ? [...plain.matchAll(/ /g)] : [];
  const texts = [plain, ...gaps.map(({ index }) => `${plain.slice(0, index)};${plain.slice(index)}`)];
  const readings = texts.flatMap((it) => NOTATIONS.flatMap((notation) => readingsOf(partsOf(it, notation) ?? [])));
  return [...new Map(readings.map((reading) => [JSON.stringify(reading), reading])).values()];
}

/**
 * @param {string} text
 * @param {string} notation One of `NOTATIONS`, of which the last allows exponents.
 * @returns {Part[] | null}
 */
function partsOf(text, [decimal, extra]) {
  const grouped = extra && extra !== 'e' ? `[1-9]\\d{0,2}(?:[${extra}]\\d{3})+(?!\\d)|` : '';
  const number = `([-+]?)(${grouped}\\d+)(?:[${decimal}](\\d+))?(${extra === 'e' ? 'e[-+]?\\d+' : ''})?`;
  const suffix = `(?:[\\s_]*([°'"])|[\\s_]*(m|ft|us ft)(?=[ne]?(?![a-z])))?`;
  const tokens = new RegExp(`${number}${suffix}|([a-z]+)\\.?|([,;/|\\t])|[\\s_]|(.)`, 'g');
  /** @type {Part[]} */
  const parts = [];
  /** @type {Label[]} */
  let labels = [];
  let [starts, sidesLead] = [true, false];
  for (const { 0: token, index, ...groups } of text.matchAll(tokens)) {
    const { 1: sign, 2: whole, 3: fraction, 4: exponent = '', 5: mark, 6: unit, 7: word, 8: separator, 9: stray } = groups;
    if (stray) return null;
    if (whole) {
      // `1-2` is a range or a date. And `10,20,5` is three numbers, where `10,2,20,5` may be two.
      if (/\d$/.test(text.slice(0, index))) return null;
      const touchesComma = /\d,$/.test(text.slice(0, index)) || /^,\d/.test(text.slice(index + token.length));
      if (decimal === ',' && touchesComma && !fraction) return null;
      const size = Number(`${whole.replace(/\D/g, '')}.${fraction ?? 0}${exponent}`);
      const about = { hasFraction: Boolean(fraction), mark: `°'"`.indexOf(mark), metres: UNITS.get(unit) };
      parts.push({ size, sign, labels, starts: starts || Boolean(sign), ...about });
      [labels, starts] = [[], false];
    } else if (word) {
      const label = LABELS.find(([pattern]) => pattern.test(word))?.[1];
      if (!label) return null;
      // Hemispheres stand either all before their numbers, or all after them.
      sidesLead ||= Boolean(label.mayFollow) && parts.length === 0;
      (label.mayFollow && !sidesLead ? parts[parts.length - 1].labels : labels).push(label);
    }
    starts ||= Boolean(word ?? separator);
  }
  return labels.length === 0 ? parts : null;
}

/**
 * Each way to deal numbers out to two coordinates, of up to three numbers each, and perhaps a height.
 * @param {Part[]} parts
 * @returns {Reading[]}
 */
function readingsOf(parts) {
  const last = parts.at(-1);
  const mayEndInZ = last && last.mark < 0 && last.labels.every(({ axis }) => axis === 'z');
  return (mayEndInZ ? [undefined, last] : [undefined]).flatMap((height) =>
    [1, 2, 3].flatMap((count) => {
      const groups = [parts.slice(0, count), parts.slice(count, height ? -1 : undefined)];
      const [a, b] = groups.map(coordinateOf);
      if (!a || !b || (a.axis && a.axis === b.axis)) return [];
      // Without marks or labels, only their like form tells where the one ends.
      const isParted = groups[1][0].starts || groups[1][0].mark === 0;
      if (!isParted && groups[0].length !== groups[1].length) return [];
      const kinds = [...a.kinds, ...b.kinds];
      const about = {
        mayBeGrid: !kinds.includes('degrees'),
        mayBeDegrees: !kinds.includes('grid'),
        ...(height && { z: Number(height.sign + height.size), zMetres: height.metres }),
      };
      const orders = [[a, b], [b, a]].filter(([east, north]) => east.axis !== 'north' && north.axis !== 'east');
      return orders.map(([east, north], index) => ({ east: east.value, north: north.value, isSwapped: index > 0, ...about }));
    }),
  );
}

/** @param {Part[]} parts A number alone, or degrees with minutes and perhaps seconds. */
function coordinateOf(parts) {
  const fits = (/** @type {Part} */ part, /** @type {number} */ place) =>
    [-1, place].includes(part.mark) && (place === 0 || (!part.starts && part.size < 60 && !parts[place - 1].hasFraction));
  const labels = parts.flatMap((part) => part.labels);
  const axis = labels[0]?.axis;
  if (!parts[0] || parts[3] || !parts.every(fits) || axis === 'z' || labels.some((it) => it.axis !== axis)) return null;
  const sign = parts[0].sign === '-' || labels.some((label) => label.sign) ? -1 : 1;
  const kinds = labels.map((label) => label.kind);
  if (parts.length > 1 || parts[0].mark === 0) kinds.push('degrees');
  if (parts.some((part) => part.metres)) kinds.push('grid');
  return { axis, kinds, value: sign * parts.reduce((sum, { size }, place) => sum + size / 60 ** place, 0) };
}
