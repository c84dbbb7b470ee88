// The library's ETags are `"fn<choice>.<state>.<body>"`:
//
//   choice  `?fields=` and `?expand=` of the reply, as JSON in base 64. It is empty if there were none.
//   state   A hash of the row as the caller is shown it.
//   body    A hash of the body that was sent, after the app's interceptors.
//
// `If-None-Match` compares the whole tag, so any change of the body gives a 200. `If-Match` shows the row again with
// the fields in `choice`, and compares only the state.
import { hash } from 'node:crypto';
import { isList } from '../../common/types.js';
import type { FieldChoice } from '../../serializers/field-choice.js';

/** 132 bits, in base 64. */
const DIGEST_LENGTH = 22;

/** It finds a tag also without its quotes, after a `W/`, or before the `-gzip` that Apache adds. */
const TAG = /(?<![\w.-])fn([\w-]*)\.([\w-]{22})\.[\w-]{22}(?![\w.])/g;

const NO_CHOICE: FieldChoice = { fields: [], expand: [] };

export const digest = (data: string | Uint8Array): string => hash('sha256', data, 'base64url').slice(0, DIGEST_LENGTH);

/** It is `undefined` for a value with a cycle, which an interceptor of the app's may yet make into a reply. */
export function digestOfJson(value: unknown): string | undefined {
  try {
    return digest(JSON.stringify([value], (_, member: unknown) => (typeof member === 'bigint' ? `${member}` : member)));
  } catch {
    return undefined;
  }
}

export function etagOf(state: string, body: string, { fields, expand }: FieldChoice = NO_CHOICE): string {
  const choice = fields.length + expand.length > 0 ? JSON.stringify([fields, expand]) : '';
  return `"fn${Buffer.from(choice).toString('base64url')}.${state}.${body}"`;
}

function choiceIn(encoded: string): FieldChoice | undefined {
  if (encoded === '') return NO_CHOICE;
  const isNames = (value: unknown): value is string[] =>
    isList(value) && value.every((name) => typeof name === 'string');
  try {
    const [fields, expand] = JSON.parse(Buffer.from(encoded, 'base64url').toString()) as unknown[];
    return isNames(fields) && isNames(expand) ? { fields, expand } : undefined;
  } catch {
    return undefined;
  }
}

/** The tags of one choice of fields. */
export interface TagGroup {
  readonly choice: FieldChoice;
  readonly states: readonly string[];
}

/** The library's own tags in a header. */
export function tagsIn(header: string): TagGroup[] {
  const tags = [...header.matchAll(TAG)];
  return [...new Set(tags.map(([, encoded]) => encoded!))].flatMap((encoded) => {
    const choice = choiceIn(encoded);
    return choice ? { choice, states: tags.flatMap(([, own, state]) => (own === encoded ? state! : [])) } : [];
  });
}
