// The entry of clod-viewer.js.
