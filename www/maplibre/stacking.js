// Keeps a custom layer's place among a map's layers. MapLibre drops such a layer with its style, and when it only
// changes the style, it lays the new layers over it.

/** @import { CustomLayerInterface, Map } from 'maplibre-gl' */

/** These would hide a 3-D layer that lies under them. */
const FLAT = ['background', 'color-relief', 'fill', 'hillshade', 'line', 'raster'];

export class Stacking {
  /** The layers that lay over it when the style last changed. @type {string[]} */
  #above = [];
  /** What MapLibre has made of the layer, with its visibility and its zooms. @type {ReturnType<Map['getLayer']>} */
  #listing;
  /** Whether it has been added in this task. */
  #isNew = false;
  #map;
  #layer;

  /** @param {Map} map @param {CustomLayerInterface} layer */
  constructor(map, layer) {
    this.#map = map;
    this.#layer = layer;
  }

  /** Another layer may have taken its id. */
  get isListed() {
    return Object(this.#map.getLayer(this.#layer.id)).implementation === this.#layer;
  }

  added() {
    this.note();
    this.#isNew = true;
    setTimeout(() => (this.#isNew = false));
  }

  note() {
    if (!this.isListed) return;
    const order = this.#map.getLayersOrder();
    this.#above = order.slice(order.indexOf(this.#layer.id) + 1);
    this.#listing = this.#map.getLayer(this.#layer.id);
  }

  /** After a new style: over its flat layers, and else under those that lay over it before, or under its labels. */
  restore() {
    // Where the page has put it itself, it stays.
    if (this.#isNew && this.isListed) return;
    const [map, { id }, listing] = [this.#map, this.#layer, this.#listing];
    const order = map.getLayersOrder().filter((other) => other !== id);
    const isNewAndFlat = (/** @type {string} */ other) =>
      FLAT.includes(`${map.getLayer(other)?.type}`) && !this.#above.includes(other);
    const higher = order.slice(order.findLastIndex(isNewAndFlat) + 1);
    const before = higher.find((other) => this.#above.includes(other) || map.getLayer(other)?.type === 'symbol');
    if (this.isListed) return void map.moveLayer(id, before);
    map.addLayer(this.#layer, before);
    if (listing?.visibility === 'none') map.setLayoutProperty(id, 'visibility', 'none');
    if (listing?.minzoom !== undefined && listing.maxzoom !== undefined)
      map.setLayerZoomRange(id, listing.minzoom, listing.maxzoom);
  }
}
