// The engine's bindings, which the build generates as viewer/engine.js. viewer/src/web/ documents each member.

import type { Block, Box, PickedPoint, Position, Stats } from './clod-viewer.js';

type Numbers = ArrayLike<number>;

export default function init(options?: { module_or_path: WebAssembly.Module }): Promise<unknown>;

export enum Status {
  Drew,
  Moved,
  Busy,
  Loaded,
  Settled,
  Pictured,
  Decoding,
  ScreenLost,
}

export class Screen {
  static open(canvas: HTMLCanvasElement, webgpu: boolean): Promise<Screen>;
  lost(): Promise<unknown> | undefined;
  free(): void;
}

export class Room {
  constructor(screen: Screen);
  static base(engine: Engine): { anchor: Position; side: number };
  choose(engine: Engine, sight: string, affordable: number): number;
  draw(eye: number): boolean;
  stats(): Pick<Stats, 'renderer' | 'pointsDrawn' | 'pointBudget'>;
  free(): void;
}

export class Connection {
  constructor(transport: import('./element/transport.js').Transport);
  file(path: string): Promise<Uint8Array>;
  range(json: string, fresh: boolean): Promise<Uint8Array>;
  free(): void;
}

export class Engine {
  constructor(connection: Connection, manifest: string, wake: () => void);
  free(): void;
  replace(manifest: string): void;
  setScreen(screen: Screen | null): void;
  setLook(json: string): void;
  setLens(width: number, height: number, pixelRatio: number, fov: number, orthographic: boolean): void;
  setReducedMotion(reduced: boolean): void;
  setFree(isFree: boolean): void;
  setSampling(isWanted: boolean): void;

  frame(milliseconds: number): number;
  work(): boolean;
  retry(): void;
  forgive(): void;
  failure(): Error | null;
  progress(): Float64Array;
  redraw(): void;
  startOverview(size: number): Box;
  drawOverview(): void;
  endOverview(): void;

  camera(): Float64Array;
  home(): Float64Array;
  pose(camera?: Numbers): Float64Array;
  go(camera: Numbers, seconds: number): void;
  goToPose(target: Numbers, distance: number, heading: number, pitch: number, seconds: number): void;
  approach(x: number, y: number, share: number): Float64Array | undefined;
  grab(gesture: 'pan' | 'slide' | 'orbit' | 'look', x: number, y: number): void;
  drag(x: number, y: number): void;
  pinch(spread: number, turn: number, tilt: number): void;
  release(x: number, y: number): void;
  scroll(x: number, y: number, amount: number): void;
  steer(json: string): void;
  isFlying(): boolean;
  freeze(frozen: boolean): void;

  frustum(): Float64Array | undefined;
  project(line: Numbers): Float64Array | undefined;
  unproject(x: number, y: number, z: number): Float64Array | undefined;
  surfaceAt(x: number, y: number): Float64Array | undefined;
  pick(x: number, y: number): Promise<PickedPoint | null>;
  drawnPoints(): Float64Array;
  spread(): Float64Array | undefined;
  blocks(): Block[];
  stats(): Stats;
}
