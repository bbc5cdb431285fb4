// Puts TLS in front of a plain HTTP server on loopback, as one MinIO speaks only one of the two.
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { createServer as createTlsServer } from "node:tls";

const TLS_HANDSHAKE = 0x16;
/** What MinIO and SeaweedFS answer to plain HTTP on a TLS port of their own. */
const NOT_TLS = "HTTP/1.0 400 Bad Request\r\n\r\nClient sent an HTTP request to an HTTPS server.\n";

/** Passes the bytes on unchanged, so that requests keep their signatures. */
export async function startTlsRelay({ port, toPort, cert, key }) {
  const sockets = new Set();
  const tls = createTlsServer({ cert, key }, (client) => {
    const server = connect({ host: "127.0.0.1", port: toPort, noDelay: true });
    client.on("error", () => client.destroy()).on("close", () => server.destroy());
    server.on("error", () => client.destroy());
    client.pipe(server).pipe(client);
  });
  const listener = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket);
    socket.on("error", () => socket.destroy()).on("close", () => sockets.delete(socket));
    socket.once("data", (first) => {
      if (first[0] === TLS_HANDSHAKE) {
        socket.pause().unshift(first);
        tls.emit("connection", socket);
      } else {
        socket.end(NOT_TLS);
      }
    });
  }).listen(port, "127.0.0.1");
  await once(listener, "listening");
  return {
    close() {
      listener.close();
      for (const socket of sockets) {
        socket.destroy();
      }
    },
  };
}
