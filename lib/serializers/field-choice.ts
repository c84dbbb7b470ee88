// The fields that a client chooses by `?fields=` and `?expand=`.
import { isMany } from '../sql/model/paths.js';
import type { Relation } from '../sql/typeorm/builder.js';
import type { Output } from './output.js';
import type { Member, Shape } from './shape.js';

/**
 * Which fields are read though `?fields=` left them out, so that an ETag covers them: the row's own columns, or also
 * what its to-one relations show. They are removed again before the reply is sent.
 */
export type ExtraFields = 'columns' | 'joins';

/** The values of `?fields=` and `?expand=`. */
export interface FieldChoice {
  /** It is empty if the client chose none, and so gets all. */
  readonly fields: readonly string[];
  readonly expand: readonly string[];
  readonly extraFields: ExtraFields | undefined;
}

export interface ChosenOutput extends Output {
  readonly choice: FieldChoice;
  /** The serializer's fields, chosen or not. */
  readonly offered: Shape;
  /** The fields that `represent` gives. */
  readonly shape: Shape;
  /** Those of them that the client did not choose. */
  readonly extraNames: readonly string[];
}

/** Whether a field shows stored values as they are, and is not computed or made by a function. */
export function isStored(member: Member | undefined): boolean {
  return member?.kind === 'value'
    ? (member.path.column ?? member.path.relation) !== undefined
    : member?.kind === 'nested';
}

/** Whether the query that finds a row can read this field too. */
function isWithin(extraFields: ExtraFields, member: Member): boolean {
  const mayFollow = (relation: Relation | undefined): boolean =>
    !relation || (extraFields === 'joins' && !isMany(relation));
  if (member.kind === 'nested') {
    return mayFollow(member.relation) && [...member.shape.values()].every((inner) => isWithin(extraFields, inner));
  }
  if (member.kind !== 'value' || !isStored(member) || member.path.column?.isVirtualProperty) return false;
  return mayFollow(member.path.relation) && member.path.hops.every(({ relation }) => mayFollow(relation));
}

/** The names of the fields that `extraFields` adds to those that the client chose. */
export function extraNamesOf({ fields, extraFields }: FieldChoice, shape: Shape): string[] {
  if (!extraFields) return [];
  const chosen = new Set(fields.map((name) => name.split('.')[0]));
  return [...shape].flatMap(([name, member]) =>
    !chosen.has(name) && !fields.includes(name) && isWithin(extraFields, member) ? name : [],
  );
}
