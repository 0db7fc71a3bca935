// The members that a cloud in a map and one in a 3-D scene have in common. types/guest.d.ts describes them.

/** @import { Guest } from './element/guest.js' */
/** @import { GuestCloud } from './types/guest.js' */

/** The member in which a subclass keeps its `Guest`. */
export const GUEST = Symbol('guest');

/** @template {new (...parameters: any[]) => object} Base @param {Base} base */
export const withGuestMembers = (base) =>
  class extends base {
    /** @type {Guest} */
    [GUEST] = /** @type {never} */ (undefined);

    get site() {
      return this[GUEST].placedSite;
    }
    get legend() {
      return this[GUEST].style.legend;
    }
    /** @returns {GuestCloud['appearance']} */
    get appearance() {
      return this[GUEST].style.appearance;
    }
    /** @param {Parameters<Guest['restyle']>[0]} changes */
    set appearance(changes) {
      this[GUEST].restyle(changes);
    }
    get headers() {
      return this[GUEST].headers;
    }
    set headers(headers) {
      this[GUEST].headers = { ...headers };
      this.retry();
    }

    settled() {
      return this[GUEST].settled();
    }
    stats() {
      return this[GUEST].stats();
    }
    retry() {
      this[GUEST].retry();
    }
  };
