import { createHash } from 'node:crypto';
import { isUint8Array } from 'node:util/types';
import { isList, isRecord } from '../common/types.js';
import { refuse } from '../fields/field.js';
import type { StoredValues } from '../sql/compiler/keys.js';

/*
 * Clients store these tokens, so every release reads all the versions before it.
 *
 * Version 1 is the base64url of the JSON array `[1, ordering, backwards, ...values]`. `ordering` is a digest of the
 * sort keys' names, and `backwards` is 0 or 1. A value is a JSON scalar, `{ "hex": … }` for bytes, or `{ "start": … }`
 * for the start of a text that is too long to carry. NaN and the infinities are text.
 * With no values, the position is the very start or end.
 */
const VERSION = 1;
const TEXT_BYTES = 1200;

export const LONGEST_TOKEN = 8192;

export interface Cursor {
  readonly ordering: string;
  readonly backwards: boolean;
  readonly position: StoredValues;
  /** The indexes of the values of which only the start is known. */
  readonly shortened: readonly number[];
}

type Order = readonly { readonly name: string; readonly identifies: boolean }[];

export function digestOf(order: Order): string {
  return createHash('sha256')
    .update(order.map(({ name }) => name).join())
    .digest('base64url')
    .slice(0, 8);
}

function shorten(text: string, bytes: number): string | { start: string } {
  let start = '';
  let left = bytes;
  for (const character of text) {
    left -= Buffer.byteLength(JSON.stringify(character)) - 2;
    if (left < 0) return { start };
    start += character;
  }
  return text;
}

export function encodeCursor(order: Order, backwards: boolean, position: StoredValues): string {
  const share = TEXT_BYTES / Math.max(1, position.filter((value) => typeof value === 'string').length);
  const values = position.map((value, index) => {
    if (typeof value === 'number' && !Number.isFinite(value)) return String(value);
    if (isUint8Array(value)) return { hex: Buffer.from(value).toString('hex') };
    return typeof value === 'string' && !order[index]!.identifies ? shorten(value, Math.max(share, 100)) : value;
  });
  return Buffer.from(JSON.stringify([VERSION, digestOf(order), Number(backwards), ...values])).toString('base64url');
}

export function refuseCursor(): never {
  return refuse('Invalid cursor. Use the "next" or "previous" link of a page as it is.');
}

function parse(token: unknown): unknown {
  try {
    return typeof token === 'string' ? JSON.parse(Buffer.from(token, 'base64url').toString()) : undefined;
  } catch {
    return undefined;
  }
}

export function decodeCursor(token: unknown): Cursor {
  const parts = parse(token);
  const [version, ordering, backwards, ...values] = isList(parts) ? parts : [];
  if (version !== VERSION || typeof ordering !== 'string' || (backwards !== 0 && backwards !== 1)) refuseCursor();
  const shortened: number[] = [];
  const position = values.map((value, index) => {
    if (typeof value === 'number' && !Number.isFinite(value)) refuseCursor();
    if (typeof value !== 'object' || value === null) return value;
    if (isRecord(value) && typeof value.hex === 'string') return Buffer.from(value.hex, 'hex');
    shortened.push(index);
    return isRecord(value) && typeof value.start === 'string' ? value.start : refuseCursor();
  });
  return { ordering, backwards: backwards === 1, position, shortened };
}
