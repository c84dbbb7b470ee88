import type { Schema } from '../common/openapi.js';
import { Field, refuse } from './field.js';
import { checkStorable } from './text.js';

// MariaDB reads no deeper.
const DEEPEST = 31;

/** Deeper than any stored value that a client may send back, and too shallow to overflow the stack. */
const DEEPEST_COMPARED = 200;

const TOO_DEEP = `This value is nested too deeply: the limit is ${DEEPEST} levels.`;

/** Refuses a value that is too deep for code that walks it recursively, such as a comparison with the stored value. */
export function checkComparable(value: unknown, depth = 0): void {
  if (typeof value !== 'object' || value === null) return;
  if (depth === DEEPEST_COMPARED) refuse(TOO_DEEP);
  for (const member of Object.values(value)) checkComparable(member, depth + 1);
}

function check(value: unknown, depth: number): void {
  if (typeof value === 'string') checkStorable(value);
  if (typeof value === 'number' && !Number.isFinite(value)) refuse('A number in this value is too large.');
  if (typeof value !== 'object' || value === null) return;
  if (depth === DEEPEST) refuse(TOO_DEEP);
  for (const [key, member] of Object.entries(value)) {
    checkStorable(key);
    check(member, depth + 1);
  }
}

/** Any JSON that every database can store. */
export class JsonField extends Field {
  readonly schema: Schema = {};

  protected parse(value: unknown): unknown {
    check(value, 0);
    return value;
  }
}
