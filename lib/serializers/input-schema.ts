import type { StandardSchemaV1 } from '@standard-schema/spec';
import { ErrorBag } from '../common/error-bag.js';
import { ALL, ConfigurationError } from '../common/errors.js';
import { memo } from '../common/memo.js';
import loadOptionalPeer from '../common/optional-peer.cjs';
import { requirePeer } from '../common/peer.js';
import { isRecord } from '../common/types.js';
import { refuse } from '../fields/field.js';
import { JsonField } from '../fields/json.js';
import { describeSchema } from '../fields/standard-schema.js';
import type { BodyObject } from './body-paths.js';
import { exposedNames, isTransformed } from './class-transformer.js';
import type { InputSchema } from './options.js';
import type { StoredForms } from './submission.js';
import { issuePathOf, partAt, validateWhole, withUncheckedField } from './whole-schema.js';

type Dto = new () => object;

interface Violation {
  readonly property: string;
  readonly constraints?: Record<string, string>;
  readonly children?: Violation[];
}

interface ClassValidator {
  validate(object: object, options: object): Promise<Violation[]>;
  getMetadataStorage(): {
    getTargetValidationMetadatas(
      type: Dto,
      schema: string,
      always: boolean,
      strict: boolean,
    ): { propertyName: string; type: string }[];
  };
}

const classValidator = (): ClassValidator => requirePeer('class-validator', 'A DTO as "input"') as ClassValidator;
const isStandard = (input: InputSchema): input is StandardSchemaV1 => '~standard' in input;

function validatedNames(validator: ClassValidator | undefined, type: Dto): string[] {
  const rules = validator?.getMetadataStorage().getTargetValidationMetadatas(type, '', true, false) ?? [];
  return [...new Set(rules.map(({ propertyName }) => propertyName))];
}

function propertiesOf(schema: StandardSchemaV1): BodyObject | undefined {
  const { shape, entries } = schema as { shape?: unknown; entries?: unknown };
  return [describeSchema(schema)?.properties, shape, entries].find(isRecord);
}

/** The names that a schema or a DTO declares. */
export function declaredNames(input: InputSchema): string[] {
  if (!isStandard(input)) return validatedNames(classValidator(), input);
  const properties = propertiesOf(input);
  if (properties) return Object.keys(properties);
  throw new ConfigurationError('The "input" schema does not tell which fields it has. List them in "writable".');
}

/** The keys that a schema or a DTO reads, as far as it tells them. */
export function keysReadBy(input: InputSchema): string[] {
  if (isStandard(input)) return Object.keys(propertiesOf(input) ?? {});
  const validator = loadOptionalPeer('class-validator') as ClassValidator | undefined;
  return [...validatedNames(validator, input), ...exposedNames(input)];
}

/** Whether a schema or a DTO takes a field as text, of which it may make a list itself. */
export function readsTextFor(input: InputSchema, name: string): boolean {
  if (!isStandard(input)) return isTransformed(input, name);
  const described = describeSchema(input)?.properties as Record<string, { type?: unknown } | undefined> | undefined;
  return described?.[name]?.type === 'string';
}

const keysBySchema = new WeakMap<StandardSchemaV1, string[]>();

/** Whether `input` is a schema that tells its keys, and this is none of them. */
export function isUndeclared(input: InputSchema, key: string): boolean {
  if (!isStandard(input)) return false;
  const keys = memo(keysBySchema, input, () => keysReadBy(input));
  return keys.length > 0 && !keys.includes(key) && !partAt(input, key);
}

/** The properties of a DTO that have a check and no condition, and so may be neither missing nor NULL. */
export function checkedNames(type: Dto): string[] {
  const validator = loadOptionalPeer('class-validator') as ClassValidator | undefined;
  const rules = validator?.getMetadataStorage().getTargetValidationMetadatas(type, '', false, false) ?? [];
  const having = (...kinds: string[]): string[] =>
    rules.filter((rule) => kinds.includes(rule.type)).map(({ propertyName }) => propertyName);
  const optional = having('conditionalValidation');
  return having('customValidation', 'isDefined').filter((name) => !optional.includes(name));
}

async function byDto(
  type: Dto,
  body: BodyObject,
  partial: boolean,
  errors: ErrorBag,
  excused: readonly string[] = [],
): Promise<BodyObject> {
  const { plainToInstance } = requirePeer('class-transformer', 'A DTO as "input"') as {
    plainToInstance: (type: Dto, body: BodyObject) => BodyObject;
  };
  const dto = plainToInstance(type, body);
  const report = (violations: readonly Violation[], prefix: string): void => {
    for (const { property, constraints = {}, children = [] } of violations) {
      if (excused.includes(prefix + property)) continue;
      for (const message of Object.values(constraints)) errors.add(prefix + property, message);
      report(children, `${prefix}${property}.`);
    }
  };
  report(await classValidator().validate(dto, { skipUndefinedProperties: partial, forbidUnknownValues: false }), '');
  return dto;
}

/** The standard has no notion of a partial object, but Zod and ArkType do, unless the schema has checks of the whole. */
function partialOf(schema: StandardSchemaV1): StandardSchemaV1 | undefined {
  // Some versions of Zod would drop the checks in silence.
  if ((schema as { def?: { checks?: unknown[] } }).def?.checks?.length) return undefined;
  try {
    return (schema as { partial?(): StandardSchemaV1 }).partial?.();
  } catch {
    return undefined;
  }
}

async function byStandard(
  given: StandardSchemaV1,
  body: BodyObject,
  stored: (() => Promise<StoredForms>) | undefined,
  errors: ErrorBag,
  excused: readonly string[] = [],
): Promise<BodyObject> {
  const schema = stored
    ? given
    : excused.reduce((outer, name) => withUncheckedField(outer, name.split('.'), undefined), given);
  const partial = stored && partialOf(schema);
  const result =
    stored && !partial
      ? await validateWhole(schema, body, await stored())
      : await (partial ?? schema)['~standard'].validate(body);
  for (const issue of result.issues ?? []) {
    if (!excused.includes(issuePathOf(issue))) errors.add(issuePathOf(issue) || ALL, issue.message);
  }
  // Some libraries give the parsed value beside its issues.
  return 'value' in result && (!result.issues || errors.empty) ? (result.value as BodyObject) : body;
}

/**
 * Passes a body through a schema or a DTO. `stored` is given for a PATCH, and gives the row's present values. A PATCH
 * keeps only the fields that were sent, so that no default overwrites a stored value. The `excused` names may be missing.
 */
export async function throughInput(
  input: InputSchema,
  body: BodyObject,
  stored: (() => Promise<StoredForms>) | undefined,
  errors: ErrorBag,
  excused: readonly string[],
): Promise<BodyObject> {
  const result = isStandard(input)
    ? await byStandard(input, body, stored, errors, excused)
    : await byDto(input, body, stored !== undefined, errors, excused);
  return Object.fromEntries(Object.entries(result).filter(([name]) => !stored || Object.hasOwn(body, name)));
}

/** Validates a body that is about no entity. A DTO's instance has only the properties that the class declares. */
export async function parseInput(input: InputSchema, body: unknown): Promise<unknown> {
  // Validation libraries walk a body recursively, however deep it is.
  new JsonField().clean(body);
  const errors = new ErrorBag();
  let parsed: unknown;
  if (isStandard(input)) parsed = await byStandard(input, body as BodyObject, undefined, errors);
  else {
    const known = Object.entries(isRecord(body) ? body : refuse('The body must be a JSON object.')).filter(([key]) =>
      keysReadBy(input).includes(key),
    );
    parsed = await byDto(input, Object.fromEntries(known), false, errors);
  }
  errors.throwIfAny();
  return parsed;
}
