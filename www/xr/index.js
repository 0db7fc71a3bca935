// A visit to the cloud in AR or VR: the frame loop between WebXR and the engine.
//
// The page's session rests meanwhile. Its engine chooses points from the head's position and draws each eye on
// a WebGL2 canvas of its own, whichever renderer the page uses; the compositor copies that to the display.

import { Room, Screen } from '../engine.js';
import { Aim } from './aim.js';
import { Budget } from './budget.js';
import { Compositor } from './compositor.js';
import { Gestures } from './gestures.js';
import { Menu } from './menu.js';
import { Models } from './models.js';
import { matrixOf } from './space.js';

/** @import { ClodViewer } from '../clod-viewer.js' */
/** @import { Session } from '../element/session.js' */

/**
 * Shows a viewer's cloud in an XR session, until that or the page's session ends.
 * @param {XRSession} xr
 * @param {ClodViewer} viewer
 * @param {Session} session
 * @param {Promise<unknown>} ended The end of `xr`.
 */
export async function visit(xr, viewer, session, ended) {
  const canvas = document.createElement('canvas');
  const compositor = new Compositor();
  /** @type {Room | undefined} */
  let room;
  let isOver = false;
  try {
    // This comes first, as it may move the page to the GPU that the headset hangs on.
    const layer = await compositor.attach(xr);
    const space = await xr.requestReferenceSpace('local-floor');
    const aim = await Aim.start(xr, space);
    room = new Room(await Screen.open(canvas, false));
    if (!session.engine) return;

    const { width, height, heading } = viewer.view;
    const base = Room.base(session.engine);
    const models = new Models(base, viewer.surfaceAt(width / 2, height / 2) ?? base.anchor, heading);
    const draw = painter({ xr, viewer, session, canvas, compositor, layer, space, aim, room, models });
    session.lend(room);
    await new Promise((resolve, reject) => {
      /** @type {XRFrameRequestCallback} */
      const step = (time, frame) => {
        if (isOver || !session.engine) return resolve(null);
        xr.requestAnimationFrame(step);
        try {
          draw(time, frame);
        } catch (error) {
          reject(error);
        }
      };
      xr.requestAnimationFrame(step);
      ended.then(resolve);
      for (const lost of [canvas, compositor.canvas])
        lost.addEventListener('webglcontextlost', () => reject(new Error('The graphics device was lost.')));
    });
  } finally {
    isOver = true;
    session.lend(null);
    room?.free();
    for (const used of [canvas, compositor.canvas])
      used.getContext('webgl2')?.getExtension('WEBGL_lose_context')?.loseContext();
  }
}

/**
 * @param {{ xr: XRSession, viewer: ClodViewer, session: Session, canvas: HTMLCanvasElement, compositor: Compositor,
 *   layer: XRWebGLLayer, space: XRReferenceSpace, aim: Aim, room: Room, models: Models }} parts
 * @returns {XRFrameRequestCallback}
 */
function painter({ xr, viewer, session, canvas, compositor, layer, space, aim, room, models }) {
  const [budget, menu] = [new Budget(), new Menu(xr, models)];
  const gestures = new Gestures(xr, space, models, (ray, source) => {
    if (!menu.press(ray)) models.tap(ray, aim.spotOf(source));
  });
  const isOpaque = xr.environmentBlendMode === 'opaque';
  let isFirst = true;

  return (time, frame) => {
    const pose = frame.getViewerPose(space);
    const eyes = (pose?.views ?? []).flatMap((view) => {
      const viewport = layer.getViewport(view);
      return viewport?.width ? [{ view, viewport }] : [];
    });
    if (!pose || eyes.length === 0 || !session.engine) return;

    const head = matrixOf(pose.transform.matrix);
    models.head = head;
    // Nobody should arrive in an empty void.
    if (isFirst && isOpaque) models.placeAhead();
    isFirst = false;
    aim.update(frame);
    gestures.update(frame);
    menu.update(head, eyes[0].view, aim);

    const sight = {
      head: [...pose.transform.matrix],
      eyes: eyes.map(({ view, viewport }) => ({
        pose: [...view.transform.matrix],
        projection: [...view.projectionMatrix],
        size: [viewport.width, viewport.height],
      })),
      models: models.shown,
    };
    const affordable = sight.models.length > 0 ? budget.follow(time, xr.frameRate) : budget.points;
    const flags = room.choose(session.engine, JSON.stringify(sight), affordable);

    const signs = [...aim.signs(!models.isWalking && !gestures.isDragging), menu.sign];
    compositor.clear(layer, isOpaque ? viewer.appearance.background : null);
    eyes.forEach(({ view, viewport }, eye) => compositor.show(view, viewport, room.draw(eye) ? canvas : null, signs));
    session.report(flags);
  };
}
