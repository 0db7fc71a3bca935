// The public types, for the element's modules: they may not name a path outside their folder.
export type * from '../clod-viewer.js';
export type * from '../types/guest.js';
export type { Connection, Engine, ExternalView, Look, OwnerView, Source, Status } from '../engine.js';
