// What a person has typed into a form, and the body that it makes.
import type { Errors } from '../api/replies.js';
import { isList, isRow, own, type Row, textOf } from '../data.js';
import type { BodyField, InputType } from '../description.js';
import { mayBeKey } from '../inputs/props.js';

/** The texts of a value, or the drafts of the objects that a field holds. */
export type Edit = { readonly texts: readonly string[] } | { readonly drafts: readonly Draft[] };

/** A row as it was read, and the fields that a person has touched. A new row has no `stored`. */
export interface Draft {
  /** Tells it from the other items of its list, wherever it moves. */
  readonly id?: string;
  /** The fields that someone else has changed in another way. A person must choose before the form is saved. */
  readonly conflicts?: readonly string[];
  /** For an item of a list: who removed it while the other changed it. */
  readonly removedBy?: 'you' | 'them';
  readonly stored?: Row;
  readonly edits: Readonly<Record<string, Edit>>;
}

/** The value as a body takes it. A reply may show a related row where a body wants its key. */
function storedValue({ name, type, link, fields }: BodyField, { stored }: Draft): unknown {
  const value = own(stored, name);
  const keyOf = (item: unknown): unknown => (isRow(item) ? own(item, link?.field ?? 'id') : item);
  if (fields || type.kind === 'json') return value;
  return isList(value) ? value.map(keyOf) : keyOf(value);
}

export function storedTexts(field: BodyField, draft: Draft): readonly string[] {
  const value = storedValue(field, draft);
  if (value === null || value === undefined) return [];
  const text = (item: unknown): string =>
    field.type.kind === 'json' ? JSON.stringify(item, null, field.type.many ? 0 : 2) : textOf(item);
  return field.type.many && isList(value) ? value.map(text) : [text(value)];
}

export function textsOf(field: BodyField, draft: Draft): readonly string[] {
  const edit = own(draft.edits, field.name);
  return edit && 'texts' in edit ? edit.texts : storedTexts(field, draft);
}

export function draftsOf(field: BodyField, draft: Draft): readonly Draft[] {
  const edit = own(draft.edits, field.name);
  if (edit && 'drafts' in edit) return edit.drafts;
  const value = own(draft.stored, field.name) ?? [];
  // A reply may show a child by its key alone.
  const key = field.fields!.find(({ isKey }) => isKey)?.name ?? 'id';
  const drafts = [value]
    .flat()
    .map((item, index) => ({ id: `stored ${index}`, stored: isRow(item) ? item : { [key]: item }, edits: {} }));
  return drafts.length === 0 && field.required && !field.type.many ? [{ edits: {} }] : drafts;
}

let made = 0;

export const newDraft = (): Draft => ({ id: `new ${made++}`, edits: {} });

/** The draft with one field edited, which also settles a conflict over it. With no edit, the stored value holds. */
export function edited(draft: Draft, name: string, edit: Edit | undefined): Draft {
  const others = Object.entries(draft.edits).filter(([other]) => other !== name);
  return {
    ...draft,
    edits: Object.fromEntries(edit ? [...others, [name, edit]] : others),
    conflicts: draft.conflicts?.filter((other) => other !== name),
  };
}

/** Whether a person has made a field differ from what is stored. */
export function isChanged(field: BodyField, draft: Draft): boolean {
  if (!own(draft.edits, field.name)) return false;
  if (!field.fields) return textsOf(field, draft).join('\n') !== storedTexts(field, draft).join('\n');
  const [items, stored] = [draftsOf(field, draft), draftsOf(field, { stored: draft.stored, edits: {} })];
  return (
    items.length !== stored.length ||
    items.some((item, index) => !item.stored !== !stored[index]!.stored || hasChanges(field.fields!, item))
  );
}

export const hasChanges = (fields: readonly BodyField[], draft: Draft): boolean =>
  fields.some((field) => isChanged(field, draft));

/** The errors of the draft that was sent, keyed by where their items are now. Those of a removed item go with it. */
export function followingItems(errors: Errors, fields: readonly BodyField[], sent: Draft, now: Draft): Errors {
  return errors.flatMap(([key, message]): Errors => {
    const [name, ...rest] = key.split('.');
    const field = fields.find((candidate) => candidate.name === name);
    const before = field?.fields && draftsOf(field, sent)[field.type.many ? Number(rest.shift()) : 0];
    if (!before) return [[key, message]];
    const index = draftsOf(field, now).findIndex(({ id }) => id === before.id);
    const inner =
      index < 0 ? [] : followingItems([[rest.join('.'), message]], field.fields, before, draftsOf(field, now)[index]!);
    return inner.map(([under]) => [[name, field.type.many && String(index), under].filter(Boolean).join('.'), message]);
  });
}

/** Text that is no value of its type is sent as it is, for the API to refuse in its own words. */
function parsed(text: string, { kind, choices }: InputType, stored: unknown): unknown {
  if (choices) return choices.find((choice) => String(choice) === text) ?? text;
  if (kind === 'json') return JSON.parse(text);
  if (kind === 'boolean') return text === 'true';
  // A float holds 15 digits exactly. A number that the API shows as text goes back as text.
  const isSmall = /^-?\d+(\.\d+)?$/.test(text) && text.replaceAll(/\D/g, '').length <= 15;
  return (kind === 'integer' || kind === 'number') && isSmall && typeof stored !== 'string' ? Number(text) : text;
}

function typedValue(field: BodyField, draft: Draft): unknown {
  const { type } = field;
  const texts = textsOf(field, draft);
  const stored = storedValue(field, draft);
  if (type.many) return texts.map((text) => parsed(text, type, [stored].flat()[0]));
  if (texts[0]) return parsed(texts[0], type, stored);
  if (!draft.stored) return undefined;
  return type.kind === 'text' && !type.nullable ? '' : null;
}

/** The body of a write. Unless it is `whole`, it has only what was touched. `errors` has what cannot be sent. */
export function bodyOf(
  fields: readonly BodyField[],
  draft: Draft,
  { whole }: { whole: boolean },
): { body: Row; errors: Errors } {
  const errors: Errors[number][] = [];
  const valueOf = (field: BodyField): unknown => {
    if (!own(draft.edits, field.name)) {
      return whole || field.isKey || field.isVersion ? storedValue(field, draft) : undefined;
    }
    if (field.link && !textsOf(field, draft).every((text) => mayBeKey(text, field.type))) {
      errors.push([field.name, 'Choose a row from the suggestions.']);
    }
    if (!field.fields) {
      try {
        return typedValue(field, draft);
      } catch {
        errors.push([field.name, 'Enter valid JSON.']);
        return undefined;
      }
    }
    // An object with no key replaces the stored one, so it needs all its fields.
    const hasKey = field.fields.some(({ isKey }) => isKey);
    const items = draftsOf(field, draft).map((item, index) => {
      const inner = bodyOf(field.fields!, item, { whole: whole || !hasKey });
      const prefix = field.type.many ? `${field.name}.${index}` : field.name;
      errors.push(...inner.errors.map(([key, message]) => [`${prefix}.${key}`, message] as const));
      return inner.body;
    });
    return field.type.many ? items : (items[0] ?? null);
  };
  return { body: Object.fromEntries(fields.map((field) => [field.name, valueOf(field)])), errors };
}
