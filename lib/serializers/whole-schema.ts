// A PATCH under a schema that can only validate a whole body, such as one with a refinement.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isRecord } from '../common/types.js';
import { type BodyObject, withValue } from './body-paths.js';
import type { StoredForms } from './submission.js';

type Result = StandardSchemaV1.Result<unknown>;

/** What Zod's and Valibot's schemas have beyond the standard. */
interface Composite extends StandardSchemaV1 {
  readonly shape?: Readonly<Record<string, Composite | undefined>>;
  readonly entries?: Composite['shape'];
  safeExtend?(shape: Record<string, Composite>): Composite;
  optional?(): { catch(value: unknown): Composite };
}

export const issuePathOf = ({ path = [] }: StandardSchemaV1.Issue): string =>
  path.map((segment) => String(typeof segment === 'object' ? segment.key : segment)).join('.');

const isInside = (name: string, outer: string): boolean => `${name}.`.startsWith(`${outer}.`);

const refuses = ({ issues = [] }: Result, name: string): boolean =>
  issues.map(issuePathOf).some((other) => isInside(name, other) || isInside(other, name));

/** Whether the body says nothing of a field, nor replaces the object that holds it. */
function leavesOut(body: unknown, [key, ...rest]: readonly string[]): boolean {
  return isRecord(body) && (!Object.hasOwn(body, key!) || (rest.length > 0 && leavesOut(body[key!], rest)));
}

/** The schema of the field at a dotted path, if the schema tells it. */
export const partAt = (schema: Composite, name: string): Composite | undefined =>
  name.split('.').reduce<Composite | undefined>((outer, key) => (outer?.shape ?? outer?.entries)?.[key], schema);

/** The schema with one field taken as `value` unchecked, and its refinements kept. Only Zod can make that. */
export function withUncheckedField(schema: Composite, [key, ...rest]: readonly string[], value: unknown): Composite {
  const part = schema.shape?.[key!];
  if (!part?.optional || !schema.safeExtend) return schema;
  return schema.safeExtend({
    [key!]: rest.length > 0 ? withUncheckedField(part, rest, value) : part.optional().catch(value),
  });
}

async function firstThatFits(
  schema: Composite,
  whole: BodyObject,
  name: string,
  forms: readonly unknown[],
): Promise<number> {
  const part = partAt(schema, name);
  for (const [index, form] of forms.entries()) {
    const isRefused = part
      ? (await part['~standard'].validate(form)).issues
      : refuses(await schema['~standard'].validate(withValue(whole, name, form)), name);
    if (!isRefused) return index;
  }
  return -1;
}

/**
 * Validates the stored values with the body's changes on top, and returns only the fields that the body has.
 *
 * A stored value must not make the request fail, since the client did not send it. So each is tried in its several
 * forms until the schema takes one, and if it takes none, that field's own check is turned off where the schema allows
 * it.
 *
 * For example, the body is `{ title: 'Blue' }` and the schema has `price: z.number()`. It refuses `{ title: 'Blue',
 * price: '1.50' }`, so it is given `{ title: 'Blue', price: 1.5 }`. The result is `{ title: 'Blue' }`.
 */
export async function validateWhole(given: Composite, body: BodyObject, stored: StoredForms): Promise<Result> {
  const names = [...stored.keys()];
  const unstored = Object.keys(given.shape ?? {}).filter((key) => !names.some((name) => isInside(name, key)));
  const unsent = [...stored, ...unstored.map((key) => [key, [undefined]] as const)].filter(([name]) =>
    leavesOut(body, name.split('.')),
  );
  let schema = given;
  let whole = unsent.reduce((filled, [name, [form]]) => withValue(filled, name, form), body);
  let result = await schema['~standard'].validate(whole);
  const refused = unsent.filter(([name]) => refuses(result, name));
  for (const [name, forms] of refused) {
    const index = await firstThatFits(given, whole, name, forms);
    if (index >= 0) whole = withValue(whole, name, forms[index]);
    else schema = withUncheckedField(schema, name.split('.'), forms[0]);
  }
  if (refused.length > 0) result = await schema['~standard'].validate(whole);
  if (result.issues) return result;
  return { value: unsent.reduce((value, [name]) => withValue(value, name, undefined), result.value as BodyObject) };
}
