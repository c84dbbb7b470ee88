// The inputs of a form, at any depth.
import { Fragment, type VNode } from 'preact';
import { useId } from 'preact/hooks';
import type { Errors } from '../api/replies.js';
import { own, textOf } from '../data.js';
import type { BodyField } from '../description.js';
import { ValueInput } from '../inputs/value-input.js';
import { Button } from '../ui/button.js';
import { Messages } from '../ui/notice.js';
import { isSecretName, titleOf } from '../words.js';
import { Conflict } from './conflict.js';
import { type Draft, draftsOf, type Edit, edited, newDraft, storedTexts, textsOf } from './draft.js';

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
  const isChanged = draft.stored && name in draft.stored && stored !== texts.join(', ') && type.kind !== 'json';
  const isSecret = type.isSecret ?? isSecretName(name);
  const hint = [isChanged && !isSecret && `Stored: ${stored || 'nothing'}`, description].filter(Boolean).join(' · ');
  return (
    <div class="field">
      <label for={id}>
        {titleOf(name)} {required && <span class="muted">required</span>}
      </label>
      <ValueInput
        id={id}
        isLive
        isMultiline={type.kind === 'json' || /\n|.{120}/.test(stored)}
        type={{ ...type, isSecret }}
        link={link}
        dayEdge="start"
        label={titleOf(name)}
        required={required}
        placeholder={type.default === undefined || type.many ? undefined : textOf(type.default)}
        errorId={errors.length > 0 ? `${id}-errors` : undefined}
        value={texts}
        onChange={(next) => onEdit({ texts: next })}
      />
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
    const about = type.many ? under(errors, String(index)) : errors;
    const remove = (): void => onEdit({ drafts: drafts.toSpliced(index, 1) });
    const keep = (): void => onEdit({ drafts: drafts.with(index, { ...inner, removedBy: undefined }) });
    const label = type.many ? `${title} ${index + 1}` : title;
    return (
      <div key={inner.id} class="item" role="group" aria-label={label}>
        <div class="item-fields">
          <Fields
            fields={fields}
            draft={inner}
            errors={about}
            onChange={(next) => onEdit({ drafts: drafts.with(index, next) })}
          />
          <Messages id={`${id}-${index}`} messages={messagesIn(unplaced(about, fields))} />
          {inner.removedBy === 'you' && (
            <Conflict text="You removed this, but someone else has changed it." onMine={remove} onTheirs={keep} />
          )}
          {inner.removedBy === 'them' && (
            <Conflict text="You changed this, but someone else has removed it." onMine={keep} onTheirs={remove} />
          )}
        </div>
        {(type.many ?? type.nullable) && (
          <Button look="quiet" icon="trash" label={`Remove ${label}`} onClick={remove} />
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
        <Button icon="plus" onClick={() => onEdit({ drafts: [...drafts, newDraft()] })}>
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
        const { name } = field;
        const onEdit = (edit: Edit | undefined): void => onChange(edited(draft, name, edit));
        return (
          <Fragment key={name}>
            <Field field={field} draft={draft} errors={under(errors, name)} onEdit={onEdit} />
            {draft.conflicts?.includes(name) && (
              <Conflict
                text={`Someone else has changed ${titleOf(name).toLowerCase()} to ${textOf(own(draft.stored, name)) || 'nothing'}.`}
                onMine={() => onEdit(draft.edits[name])}
                onTheirs={() => onEdit(undefined)}
              />
            )}
          </Fragment>
        );
      })}
    </>
  );
}
