// A slow line: a TCP proxy on loopback that delays both ways, and shares one download rate among its connections.
//
// It knows nothing of HTTP, so TLS and HTTP/2 pay their own round trips. A connection costs one more, for TCP's
// handshake. It loses no packets and has no slow start.

import { once } from 'node:events';
import net from 'node:net';

/** The bytes that a connection sends before the next has its turn. */
const TURN_BYTES = 8192;

/**
 * @param {string} socketPath Where the server listens.
 * @param {{ roundTrip: number, bitsPerSecond: number }} options The round trip is in milliseconds.
 * @returns {Promise<{ port: number, bytes: () => number, close: () => void }>} `bytes` counts those downloaded.
 */
export async function slowLine(socketPath, { roundTrip, bitsPerSecond }) {
  /** @type {Set<{ client: net.Socket, server: net.Socket }>} */
  const connections = new Set();
  /** The time at which the line has sent all that it was given. */
  let busyUntil = 0;
  let bytes = 0;

  const pump = setInterval(() => {
    const now = performance.now();
    for (const connection of connections) {
      if (busyUntil > now) return;
      const { client, server } = connection;
      const piece = server.read(Math.min(server.readableLength, TURN_BYTES));
      if (!piece) continue;
      bytes += piece.length;
      busyUntil += (8000 * piece.length) / bitsPerSecond;
      setTimeout(() => client.write(piece), roundTrip / 2);
      // It goes to the back of the queue, where this loop will meet it again.
      connections.delete(connection);
      connections.add(connection);
    }
    // An idle line saves nothing up.
    busyUntil = Math.max(busyUntil, now);
  }, 1);

  const proxy = net.createServer({ noDelay: true }, (client) => {
    const server = net.connect(socketPath);
    const connection = { client, server };
    let sent = new Promise((resolve) => setTimeout(resolve, 1.5 * roundTrip));
    /** @param {() => void} act */
    const later = (act) => {
      sent = Promise.all([sent, new Promise((resolve) => setTimeout(resolve, roundTrip / 2))]).then(act);
    };
    connections.add(connection);
    client.on('data', (piece) => later(() => server.write(piece)));
    client.on('close', () => later(() => server.destroy()));
    server.on('close', () => {
      connections.delete(connection);
      setTimeout(() => client.end(), roundTrip / 2);
    });
    for (const socket of [client, server]) socket.on('error', () => {});
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  return {
    port: /** @type {net.AddressInfo} */ (proxy.address()).port,
    bytes: () => bytes,
    close() {
      clearInterval(pump);
      proxy.close();
      for (const { client, server } of connections) [client, server].forEach((socket) => socket.destroy());
    },
  };
}
