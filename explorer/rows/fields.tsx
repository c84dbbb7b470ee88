// The inputs of a form, at any depth.
import type { VNode } from 'preact';
import { useId } from 'preact/hooks';
import { useRowName, useSuggestions } from '../api/related.js';
import type { Errors } from '../api/replies.js';
import { textOf } from '../data.js';
import type { BodyField } from '../description.js';
import { Button } from '../ui/button.js';
import { Messages } from '../ui/notice.js';
import { ValueInput } from '../ui/value-input.js';
import { titleOf } from '../words.js';
import { type Draft, draftsOf, type Edit, storedTexts, textsOf } from './draft.js';

/** The errors at or under a name, with keys that start after it. */
const under = (errors: Errors, name: string): Errors =>
  errors.flatMap(([key, message]) =>
    `${key}.`.startsWith(`${name}.`) ? [[key.slice(name.length + 1), message] as const] : [],
  );

const outside = (errors: Errors, names: readonly string[]): Errors =>
  errors.filter(([key]) => !names.includes(key.split('.')[0]!));

const editable = (fields: readonly BodyField[]): BodyField[] => fields.filter(({ isReadOnly }) => !isReadOnly);

/** The errors that none of these fields shows. */
export const unplaced = (errors: Errors, fields: readonly BodyField[]): Errors =>
  outside(
    errors,
    editable(fields).map(({ name }) => name),
  );

const messagesIn = (errors: Errors): string[] => errors.map(([, message]) => message);

interface FieldProps {
  readonly field: BodyField;
  readonly draft: Draft;
  readonly errors: Errors;
  readonly onEdit: (edit: Edit) => void;
}

function ValueField({ field, draft, errors, onEdit }: FieldProps): VNode {
  const id = useId();
  const { name, type, required, description, link } = field;
  const texts = textsOf(field, draft);
  const stored = storedTexts(field, draft).join(', ');
  const single = type.many ? undefined : link;
  // Text that cannot be a key is a search for the row.
  const isKey = type.kind !== 'integer' || /^\d*$/.test(texts[0] ?? '');
  const linked = useRowName(isKey ? single : undefined, texts[0]);
  const suggestions = useSuggestions(single, !linked && name in draft.edits ? texts[0] : undefined);
  const invitation = link && titleOf(link.field) + (suggestions ? ', or search' : '');
  const isChanged = draft.stored && name in draft.stored && stored !== texts.join(', ') && type.kind !== 'json';
  const hint = [linked, isChanged && `Stored: ${stored || 'nothing'}`, description].filter(Boolean).join(' · ');
  return (
    <div class="field">
      <label for={id}>
        {titleOf(name)} {required && <span class="muted">required</span>}
      </label>
      <ValueInput
        id={id}
        isLive
        isMultiline={type.kind === 'json' || /\n|.{120}/.test(stored)}
        type={type}
        label={titleOf(name)}
        required={required}
        placeholder={type.default === undefined || type.many ? invitation : textOf(type.default)}
        errorId={errors.length > 0 ? `${id}-errors` : undefined}
        list={suggestions && `${id}-rows`}
        value={texts}
        onChange={(next) => onEdit({ texts: next })}
      />
      {suggestions && (
        <datalist id={`${id}-rows`}>
          {suggestions.map(({ key, name }) => (
            <option value={key}>{name}</option>
          ))}
        </datalist>
      )}
      <Messages id={`${id}-errors`} messages={messagesIn(errors)} />
      {hint && <p class="hint">{hint}</p>}
    </div>
  );
}

function ObjectsField({ field, draft, errors, onEdit }: FieldProps): VNode {
  const id = useId();
  const { type, description, fields = [] } = field;
  const title = titleOf(field.name);
  const drafts = draftsOf(field, draft);
  const item = (inner: Draft, index: number): VNode => {
    const own = type.many ? under(errors, String(index)) : errors;
    const label = type.many ? `${title} ${index + 1}` : title;
    return (
      <div class="item" role="group" aria-label={label}>
        <div class="item-fields">
          <Fields
            fields={fields}
            draft={inner}
            errors={own}
            onChange={(next) => onEdit({ drafts: drafts.with(index, next) })}
          />
          <Messages id={`${id}-${index}`} messages={messagesIn(unplaced(own, fields))} />
        </div>
        {(type.many ?? type.nullable) && (
          <Button
            look="quiet"
            icon="trash"
            label={`Remove ${label}`}
            onClick={() => onEdit({ drafts: drafts.toSpliced(index, 1) })}
          />
        )}
      </div>
    );
  };
  const left = type.many ? outside(errors, Object.keys(drafts)) : drafts.length > 0 ? [] : errors;
  return (
    <fieldset class="field">
      <legend>{title}</legend>
      {drafts.map(item)}
      <Messages id={id} messages={messagesIn(left)} />
      {(type.many ?? drafts.length === 0) && (
        <Button icon="plus" onClick={() => onEdit({ drafts: [...drafts, { edits: {} }] })}>
          {type.many ? 'Add to' : 'Add'} {title.toLowerCase()}
        </Button>
      )}
      {description && <p class="hint">{description}</p>}
    </fieldset>
  );
}

interface Props {
  readonly fields: readonly BodyField[];
  readonly draft: Draft;
  readonly errors: Errors;
  readonly onChange: (draft: Draft) => void;
}

export function Fields({ fields, draft, errors, onChange }: Props): VNode {
  return (
    <>
      {editable(fields).map((field) => {
        const Field = field.fields ? ObjectsField : ValueField;
        const onEdit = (edit: Edit): void => onChange({ ...draft, edits: { ...draft.edits, [field.name]: edit } });
        return (
          <Field key={field.name} field={field} draft={draft} errors={under(errors, field.name)} onEdit={onEdit} />
        );
      })}
    </>
  );
}
