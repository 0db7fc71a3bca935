/**
 * Freezes plain data through and through, so that what one element hands out cannot change another.
 * @template T
 * @param {T} data
 * @returns {T}
 */
export function deepFreeze(data) {
  if (data instanceof Object) Object.values(data).forEach(deepFreeze);
  return Object.freeze(data);
}
