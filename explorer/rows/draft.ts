// What a person has typed into a form, and the body that it makes.
import type { Errors } from '../api/replies.js';
import { isList, isRow, own, type Row, textOf } from '../data.js';
import type { BodyField, InputType } from '../description.js';

/** The texts of a value, or the drafts of the objects that a field holds. */
export type Edit = { readonly texts: readonly string[] } | { readonly drafts: readonly Draft[] };

/** A row as it was read, and the fields that a person has touched. A new row has no `stored`. */
export interface Draft {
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
  const drafts = [value].flat().map((item) => ({ stored: isRow(item) ? item : { [key]: item }, edits: {} }));
  return drafts.length === 0 && field.required && !field.type.many ? [{ edits: {} }] : drafts;
}

/**
 * The same edits on a newer reading of the row. A child or a link that someone else has added is kept, since a body
 * that left it out would remove it. One that they have deleted is dropped.
 */
export function rebased(fields: readonly BodyField[], draft: Draft, stored: Row | undefined): Draft {
  const edits = { ...draft.edits };
  for (const field of fields) {
    if (field.link && field.type.many && own(edits, field.name)) {
      const [mine, before, now] = [
        textsOf(field, draft),
        storedTexts(field, draft),
        storedTexts(field, { stored, edits }),
      ];
      const kept = mine.filter((id) => now.includes(id) || !before.includes(id));
      edits[field.name] = { texts: [...new Set([...kept, ...now.filter((id) => !before.includes(id))])] };
    }
    const key = field.fields?.filter(({ isKey }) => isKey) ?? [];
    // The items of a list that have no key cannot be told apart.
    if (!field.fields || !own(edits, field.name) || (field.type.many && key.length === 0)) continue;
    const idOf = (item: Draft): string => JSON.stringify(key.map(({ name }) => own(item.stored, name)));
    const known = draftsOf(field, { stored: draft.stored, edits: {} }).map(idOf);
    const fresh = draftsOf(field, { stored, edits: {} });
    const kept = draftsOf(field, draft).flatMap((item) => {
      if (!item.stored) return item;
      const current = fresh.find((other) => idOf(other) === idOf(item));
      return current ? rebased(field.fields!, item, current.stored) : [];
    });
    const drafts = [...kept, ...fresh.filter((item) => !known.includes(idOf(item)))];
    edits[field.name] = { drafts: field.type.many ? drafts : drafts.slice(0, 1) };
  }
  return { stored, edits };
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

/** The body of a write. Unless it is `whole`, it has only what was touched. `errors` has the texts that are not JSON. */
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
