import { randomUUID } from 'node:crypto';
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** How to turn an item into bytes, and back. */
export interface Encoding<T> {
  serialize(item: T): Buffer;
  deserialize(bytes: Buffer): T;
}

/** Opens a file and removes its name. The system frees its space when it is closed, even if the process is killed. */
async function openNameless(): Promise<FileHandle> {
  const path = join(tmpdir(), `filternaut-${randomUUID()}`);
  const file = await open(path, 'wx+', 0o600);
  try {
    await unlink(path);
    return file;
  } catch (error) {
    await file.close();
    throw error;
  }
}

/**
 * Reads all of `items` at once, and gives them back at the reader's own pace. The first waits in memory, and the others
 * in a temporary file. The file stays open until `signal` aborts, which also stops the reading.
 */
export async function spool<T>(
  items: AsyncIterable<T>,
  encoding: Encoding<T>,
  signal: AbortSignal,
): Promise<AsyncIterable<T>> {
  const first: T[] = [];
  const lengths: number[] = [];
  let opened: Promise<FileHandle> | undefined;
  signal.addEventListener('abort', () => void opened?.then((file) => file.close()).catch(() => undefined));

  for await (const item of items) {
    signal.throwIfAborted();
    if (first.length === 0) {
      first.push(item);
      continue;
    }
    const bytes = encoding.serialize(item);
    await (await (opened ??= openNameless())).appendFile(bytes);
    lengths.push(bytes.length);
  }

  return (async function* () {
    yield* first;
    let position = 0;
    for (const length of lengths) {
      const { buffer, bytesRead } = await (await opened!).read(Buffer.allocUnsafe(length), 0, length, position);
      if (bytesRead < length) throw new Error('A temporary file is shorter than what was written to it.');
      position += length;
      yield encoding.deserialize(buffer);
    }
  })();
}
