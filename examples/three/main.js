import { ClodPoints } from 'clod-viewer/three';
import { Box3, Color, DirectionalLight, HemisphereLight, PerspectiveCamera, Plane, Raycaster, Scene } from 'three';
import { Vector2, Vector3, WebGLRenderer } from 'three';
import { MapControls } from 'three/addons/controls/MapControls.js';
import { GLTFLoader } from 'three/addons/loaders/GLTFLoader.js';

const canvas = /** @type {HTMLCanvasElement} */ (document.querySelector('canvas'));
const output = /** @type {HTMLOutputElement} */ (document.querySelector('output'));
const slider = /** @type {HTMLInputElement} */ (document.querySelector('input'));

const renderer = new WebGLRenderer({ canvas, antialias: true });
const scene = Object.assign(new Scene(), { background: new Color('#14171c') });
scene.add(new HemisphereLight('#fff', '#555', 2), new DirectionalLight('#fff', 2).translateX(-1).translateZ(1));
const camera = new PerspectiveCamera(50, 1, 0.5, 50_000);
const render = () => renderer.render(scene, camera);

const cloud = new ClodPoints({ src: new URLSearchParams(location.search).get('src') ?? '../site/' });
cloud.addEventListener('error', ({ detail }) => (output.value = detail.message));
cloud.addEventListener('change', render);
const [{ scene: hall }] = await Promise.all([
  new GLTFLoader().loadAsync(new URL('hall.gltf', import.meta.url).href),
  cloud.placeAtOrigin(),
]);
scene.add(cloud, hall);

const box = new Box3().setFromObject(cloud);
const size = box.getSize(new Vector3()).length();
hall.scale.setScalar(Math.min(size / 300, 1));
camera.position.set(0, 0.5, 0.6).multiplyScalar(size);
new MapControls(camera, canvas).addEventListener('change', render);
new ResizeObserver(() => {
  renderer.setPixelRatio(Math.min(devicePixelRatio, 2));
  renderer.setSize(canvas.clientWidth, canvas.clientHeight, false);
  camera.aspect = canvas.clientWidth / canvas.clientHeight;
  camera.updateProjectionMatrix();
  render();
}).observe(canvas);

const pressed = new Vector2();
canvas.addEventListener('pointerdown', ({ offsetX, offsetY }) => pressed.set(offsetX, offsetY));
canvas.addEventListener('click', ({ offsetX: x, offsetY: y }) => {
  const raycaster = new Raycaster();
  raycaster.setFromCamera(new Vector2((2 * x) / canvas.clientWidth - 1, 1 - (2 * y) / canvas.clientHeight), camera);
  const [hit] = raycaster.intersectObject(cloud);
  if (!hit || pressed.distanceTo(new Vector2(x, y)) > 4) return;
  hall.position.copy(hit.point);
  // The cloud's local coordinates are those of the survey.
  output.value = `at ${cloud
    .worldToLocal(hit.point)
    .toArray()
    .map((value) => value.toFixed(1))
    .join(', ')}`;
  render();
});

slider.addEventListener('input', () => {
  cloud.clippingPlanes = [new Plane(new Vector3(0, 0, -1), box.min.z + slider.valueAsNumber * (box.max.z - box.min.z))];
  render();
});
