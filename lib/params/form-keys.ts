// Express nests the keys of a form that have brackets, and Fastify leaves them as they are.
import { ValidationError } from '../common/errors.js';
import { tooMany } from '../common/limits.js';
import { memo } from '../common/memo.js';
import { listOf } from '../common/types.js';

type Input = readonly [names: readonly string[], value: unknown];

/** Express has the same limit. */
const DEEPEST = 32;

function namesIn(key: string): string[] {
  if (!/^[^[\]]+(?:\[[^[\]]*\])+$/.test(key)) return [key];
  const names = key.replaceAll(']', '').split('[');
  if (names.length > DEEPEST + 1) throw new ValidationError(tooMany('brackets in a key', DEEPEST));
  return names;
}

/** Groups the inputs by the first name of their keys, and nests the rest under it. */
function byFirstName(inputs: readonly Input[]): [name: string, value: unknown][] {
  const groups = new Map<string, Input[]>();
  for (const [[name = '', ...rest], value] of inputs) memo(groups, name, () => []).push([rest, value]);
  return Array.from(groups, ([name, members]) => [name, nestedValueOf(members)]);
}

function nestedValueOf(inputs: readonly Input[]): unknown {
  if (inputs.length === 1 && inputs[0]![0].length === 0) return inputs[0]![1];
  if (inputs.every(([[name]]) => name === undefined)) return inputs.flatMap(([, value]) => listOf(value));
  const members = byFirstName(inputs);
  if (!members.every(([name]) => /^\d*$/.test(name))) return Object.fromEntries(members);
  return members
    .sort(([a], [b]) => Number(a) - Number(b))
    .flatMap(([index, value]) => (index === '' ? listOf(value) : [value]));
}

/** Makes `{ 'tags[]': '1', 'lines[0][price]': '2' }` into `{ tags: ['1'], lines: [{ price: '2' }] }`. */
export function withNestedKeys(form: Readonly<Record<string, unknown>>): Record<string, unknown> {
  return Object.fromEntries(byFirstName(Object.entries(form).map(([key, value]) => [namesIn(key), value])));
}
