import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { type Errors, errorsOf, lineOf } from '../api/replies.js';
import type { Call, Exchange } from '../api/send.js';
import { isRow, type Row } from '../data.js';
import type { BodyField } from '../description.js';
import { markSaved, useUnsaved } from '../state/unsaved.js';
import { Button } from '../ui/button.js';
import { Failure, Notice } from '../ui/notice.js';
import { bodyOf, type Draft, followingItems, hasChanges } from './draft.js';
import { Fields, unplaced } from './fields.js';
import { hasConflicts, merged } from './merge.js';
import { ifUnchanged, useWrite } from './use-write.js';

/** Stands for a body that only the app knows. */
const WHOLE_BODY: BodyField = { name: 'body', type: { kind: 'json' }, description: 'The JSON to send.' };

const secretsIn = (fields: readonly BodyField[] = []): string[] =>
  fields.flatMap(({ name, type, fields: inner }) => (type.isSecret ? name : secretsIn(inner)));

interface Props {
  readonly call: Call;
  readonly fields: readonly BodyField[] | undefined;
  /** The reading of the row that the write is about. A new row has none. */
  readonly read?: Exchange;
  /** The form has an action's input, and not the row's fields. */
  readonly isAction?: boolean;
  /** The text of its button, and what the page says afterwards. */
  readonly words: readonly [submit: string, done: string];
  readonly onExchange: (exchange: Exchange) => void;
  readonly onSaved: (exchange: Exchange) => void;
  readonly onCancel: () => void;
}

export function Form({ call, fields, read, isAction, words, onExchange, onSaved, onCancel }: Props): VNode {
  const storedIn = (exchange: Exchange | undefined): Row | undefined => {
    const row = !isAction && isRow(exchange?.json) ? exchange.json : undefined;
    return fields ? row : { body: row ?? {} };
  };
  // The form stays on the reading that it began with, until a person asks for a newer one.
  const [base, setBase] = useState(read);
  const [draft, setDraft] = useState<Draft>({ stored: storedIn(read), edits: {} });
  const [sent, setSent] = useState<{ draft: Draft; errors: Errors }>({ draft, errors: [] });
  const { isBusy, failed, write } = useWrite(onExchange);
  const ref = useRef<HTMLFormElement>(null);
  const shown = fields ?? [WHOLE_BODY];
  useUnsaved(hasChanges(shown, draft));

  const refusals = sent.errors.length > 0 ? sent.errors : errorsOf(failed);
  const errors = followingItems(refusals, shown, sent.draft, draft);
  const isStale =
    failed?.status === 412 ||
    (failed?.status === 409 && errors.some(([key]) => key.split('.').some((part) => isVersionIn(shown, part))));

  const pointOut = (): void => {
    ref.current!.querySelector('[role=alert]')?.scrollIntoView({ block: 'nearest' });
    ref.current!.querySelector<HTMLElement>('.conflict button, [aria-invalid=true]')?.focus();
  };
  useEffect(pointOut, [failed, sent.errors, base]);
  useEffect(() => ref.current!.querySelector<HTMLElement>('input, select, textarea')?.focus(), []);

  const submit = (event: Event): void => {
    event.preventDefault();
    if (isBusy) return;
    if (hasConflicts(draft)) return pointOut();
    const made = bodyOf(shown, draft, { whole: !fields || call.method === 'PUT' });
    setSent({ draft, errors: made.errors });
    if (made.errors.length > 0) return;
    // The inputs are about to be locked, and one of them may have the focus.
    ref.current!.querySelector<HTMLElement>('[type=submit]')!.focus();
    const body = fields ? (fields.length > 0 || !isAction ? made.body : undefined) : made.body.body;
    write(ifUnchanged({ ...call, body, secrets: secretsIn(fields) }, base), words[1], (exchange) => {
      markSaved();
      onSaved(exchange);
    });
  };
  const rebase = (newer: Exchange): void => {
    setBase(newer);
    setDraft((latest) => merged(shown, latest, storedIn(newer)));
  };

  const general = unplaced(errors, shown);
  const lines = isStale
    ? ['Nothing was saved. Load the stored row, check your changes against it, and save again.']
    : refusals.length > 0
      ? [...general.map(lineOf), ...(general.length < errors.length ? ['Correct the marked fields.'] : [])]
      : undefined;

  return (
    <form ref={ref} class="form" noValidate onSubmit={submit}>
      <div class="dialog-body">
        {failed && (
          <Failure
            exchange={failed}
            lines={lines}
            title={isAction && failed.status === 409 && !lines ? 'This action does not apply now' : undefined}
          >
            {isStale && base && (
              <Button icon="reload" onClick={() => write(base.call, undefined, rebase)}>
                Load the stored row
              </Button>
            )}
          </Failure>
        )}
        {hasConflicts(draft) && (
          <Notice
            isError
            icon="alert"
            title="You and someone else changed the same thing"
            lines={['Choose whose change to keep, and save again.']}
          />
        )}
        {shown.length === 0 && <p>It runs on this row as it is shown.</p>}
        <fieldset class="inputs" disabled={isBusy}>
          <Fields fields={shown} draft={draft} errors={errors} onChange={setDraft} />
        </fieldset>
      </div>
      <div class="dialog-foot">
        <span role="status" class="muted">
          {isBusy && 'Saving…'}
        </span>
        <Button onClick={onCancel}>Cancel</Button>
        <Button type="submit" look="primary" aria-disabled={isBusy}>
          {words[0]}
        </Button>
      </div>
    </form>
  );
}

const isVersionIn = (fields: readonly BodyField[] = [], key: string): boolean =>
  fields.some(({ name, isVersion, fields: inner }) => (isVersion === true && name === key) || isVersionIn(inner, key));
