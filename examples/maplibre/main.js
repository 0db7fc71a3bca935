import { ClodLayer } from 'clod-viewer/maplibre';
import { LngLatBounds, Map, setWorkerUrl } from 'maplibre-gl';
import workerUrl from 'maplibre-gl/dist/maplibre-gl-worker.mjs?worker&url';
import 'maplibre-gl/dist/maplibre-gl.css';

setWorkerUrl(workerUrl);

const given = new URLSearchParams(location.search);
const output = /** @type {HTMLOutputElement} */ (document.querySelector('output'));

/** @type {import('maplibre-gl').StyleSpecification} */
const blank = {
  version: 8,
  sources: {},
  layers: [{ id: 'land', type: 'background', paint: { 'background-color': '#dde3d8' } }],
};
const map = new Map({ container: 'view', style: given.get('style') ?? blank, maxPitch: 80 });
await map.once('load');

const cloud = new ClodLayer({ id: 'cloud', src: given.get('src') ?? '../site/', heightOffset: 'auto' });
cloud.addEventListener('error', ({ detail }) => (output.value = detail.message));
cloud.addEventListener('site-change', showSite, { once: true });
map.addLayer(cloud);

map.on('click', async ({ point }) => {
  const picked = await cloud.pick(point);
  if (picked)
    output.value = `Height ${picked.position[2].toFixed(2)} at ${picked.lngLat.map((degrees) => degrees.toFixed(6))}`;
});

function showSite() {
  if (!cloud.bounds) return;
  map.fitBounds(cloud.bounds, { pitch: 55, animate: false });
  // A planned tower, 12 m square and 40 m high.
  const [[west, south], [east, north]] = LngLatBounds.fromLngLat(
    LngLatBounds.convert(cloud.bounds).getCenter(),
    6,
  ).toArray();
  const coordinates = [
    [
      [west, south],
      [east, south],
      [east, north],
      [west, north],
      [west, south],
    ],
  ];
  map.addLayer({
    id: 'tower',
    type: 'fill-extrusion',
    source: { type: 'geojson', data: { type: 'Polygon', coordinates } },
    paint: { 'fill-extrusion-color': '#f08030', 'fill-extrusion-height': 40 },
  });
}
