// Reads the keyboard. Letters go by their place, so WASD is in the same spot on every layout.

/** @type {Record<string, [axis: string, sign: number]>} */
const KEY_AXES = {
  ArrowUp: ['forward', 1],
  ArrowDown: ['forward', -1],
  ArrowRight: ['right', 1],
  ArrowLeft: ['right', -1],
  KeyW: ['forward', 1],
  KeyS: ['forward', -1],
  KeyD: ['right', 1],
  KeyA: ['right', -1],
  KeyR: ['up', 1],
  KeyF: ['up', -1],
  KeyE: ['turn', 1],
  KeyQ: ['turn', -1],
  PageUp: ['tilt', 1],
  PageDown: ['tilt', -1],
  '+': ['zoom', 1],
  '=': ['zoom', 1],
  '-': ['zoom', -1],
};

/** The briefest press counts as this long, so that it makes a step that can be seen. */
const SHORTEST_PRESS_MILLISECONDS = 120;

/** The focus stays behind when the visitor scrolls on, and the keys are then for the page. @param {Element} stage */
function isScrolledAway(stage) {
  const { top, bottom, height } = stage.getBoundingClientRect();
  return Math.min(bottom, innerHeight) - Math.max(top, 0) < Math.min(height, innerHeight) / 2;
}

/** @param {HTMLElement} stage @param {import('./pointers.js').CameraInput} input */
export function listenToKeys(stage, input) {
  /** @type {Map<string, { axis: string, sign: number, since: number }>} */
  const held = new Map();
  let speed = 1;

  const steer = () => {
    /** @type {Record<string, number>} */
    const axes = {};
    for (const { axis, sign } of held.values()) axes[axis] = (axes[axis] ?? 0) + sign * speed;
    input.steer((engine) => engine.steer(held.size ? { ...axes, flying: input.isFlying() } : null));
  };

  stage.addEventListener('keydown', (event) => {
    if (isScrolledAway(stage)) return;
    const action = KEY_AXES[event.key] ?? KEY_AXES[event.code];
    speed = event.shiftKey && event.key !== '+' ? 3 : 1;
    if (event.ctrlKey || event.metaKey || event.altKey) {
      // macOS reports no release of other keys while Command is down.
      held.clear();
    } else if (action) {
      event.preventDefault();
      if (!event.repeat) held.set(event.code, { axis: action[0], sign: action[1], since: event.timeStamp });
    } else if (event.key === 'Home') {
      event.preventDefault();
      input.home();
    }
    steer();
  });

  stage.addEventListener('keyup', ({ code, shiftKey, timeStamp }) => {
    const press = held.get(code);
    if (!shiftKey) speed = 1;
    if (!press) return steer();
    const release = () => held.get(code) === press && held.delete(code) && steer();
    setTimeout(() => requestAnimationFrame(release), press.since + SHORTEST_PRESS_MILLISECONDS - timeStamp);
  });

  stage.addEventListener('blur', () => {
    held.clear();
    steer();
  });
}
