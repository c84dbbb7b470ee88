import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

export interface Cut {
  /** Which of the client's next messages is the last, counting from 0. */
  at: number;
  /** Whether the server never gets that message, or the client never gets its answer. */
  loses: 'statement' | 'answer';
  by: 'close' | 'reset';
}

/** Stands between a pool and its server, and breaks a connection at a chosen message. */
export async function startRelay(serverPort: number) {
  const sockets = new Set<Socket>();
  let plan: Cut | undefined;
  let seen = 0;
  let lost: string | undefined;

  const listener = createServer({ noDelay: true }, (client) => {
    const server = connect({ port: serverPort, host: '127.0.0.1', noDelay: true });
    let doom: Cut | undefined;
    const cut = () => (doom.by === 'reset' ? client.resetAndDestroy() : client.destroy());
    client.on('data', (message) => {
      if (plan && seen++ === plan.at) [doom, lost] = [plan, message.toString('latin1').replaceAll(/[^ -~]/g, '')];
      if (doom?.loses === 'statement') cut();
      else server.write(message);
    });
    server.on('data', (answer) => (doom ? cut() : client.write(answer)));
    for (const [socket, other] of [
      [client, server],
      [server, client],
    ]) {
      sockets.add(socket);
      socket.on('error', () => {});
      socket.on('close', () => {
        sockets.delete(socket);
        other.destroy();
      });
    }
  }).listen(0, '127.0.0.1');
  await once(listener, 'listening');

  return {
    port: (listener.address() as AddressInfo).port,
    /** `lost` is the message at which the cut came, if `work` sent that many. */
    async cutting<T>(cut: Cut, work: () => Promise<T>) {
      [plan, seen, lost] = [cut, 0, undefined];
      const result = await work().finally(() => (plan = undefined));
      return { result, lost };
    },
    close() {
      for (const socket of sockets) socket.destroy();
      return once(listener.close(), 'close');
    },
  };
}
