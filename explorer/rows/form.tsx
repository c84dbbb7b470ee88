import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { type Errors, errorsOf, lineOf } from '../api/replies.js';
import type { Call, Exchange } from '../api/send.js';
import { isRow } from '../data.js';
import type { BodyField } from '../description.js';
import { Button } from '../ui/button.js';
import { Failure } from '../ui/notice.js';
import { bodyOf, type Draft, rebased } from './draft.js';
import { Fields, unplaced } from './fields.js';
import { ifUnchanged, useWrite } from './use-write.js';

/** Stands for a body that only the app knows. */
const WHOLE_BODY: BodyField = { name: 'body', type: { kind: 'json' }, description: 'The JSON to send.' };

interface Props {
  readonly call: Call;
  readonly fields: readonly BodyField[] | undefined;
  /** The reading of the row to change. A new row has none. */
  readonly read?: Exchange;
  readonly onExchange: (exchange: Exchange) => void;
  readonly onSaved: (exchange: Exchange) => void;
  readonly onCancel: () => void;
}

export function Form({ call, fields, read, onExchange, onSaved, onCancel }: Props): VNode {
  // The form stays on the reading that it began with, until a person asks for a newer one.
  const [base, setBase] = useState(read);
  const [edits, setEdits] = useState<Draft['edits']>({});
  const [ownErrors, setOwnErrors] = useState<Errors>([]);
  const { isBusy, failed, write } = useWrite(onExchange);
  const ref = useRef<HTMLFormElement>(null);

  const row = isRow(base?.json) ? base.json : undefined;
  const shown = fields ?? [WHOLE_BODY];
  const draft = { stored: fields ? row : { body: row ?? {} }, edits };
  const errors = ownErrors.length > 0 ? ownErrors : errorsOf(failed);
  const isStale =
    failed?.status === 412 ||
    (failed?.status === 409 && errors.some(([key]) => shown.some(({ name, isVersion }) => isVersion && name === key)));

  useEffect(() => {
    ref.current!.querySelector('[role=alert]')?.scrollIntoView({ block: 'nearest' });
    ref.current!.querySelector<HTMLElement>('[aria-invalid=true]')?.focus();
  }, [failed, ownErrors]);
  useEffect(() => ref.current!.querySelector<HTMLElement>('input, select, textarea')?.focus(), []);

  const isTouched = Object.keys(edits).length > 0;
  useEffect(() => {
    // Escape would close the panel, and what was typed would be lost.
    const keepOpen = (event: KeyboardEvent): void => {
      if (isTouched && event.key === 'Escape') event.preventDefault();
    };
    document.addEventListener('keydown', keepOpen);
    return () => document.removeEventListener('keydown', keepOpen);
  }, [isTouched]);

  const submit = (event: Event): void => {
    event.preventDefault();
    const made = bodyOf(shown, draft, { whole: !fields || call.method === 'PUT' });
    setOwnErrors(made.errors);
    if (made.errors.length === 0) {
      write(ifUnchanged({ ...call, body: fields ? made.body : made.body.body }, base), onSaved);
    }
  };
  const rebase = (newer: Exchange): void => {
    setBase(newer);
    setEdits((latest) => rebased(shown, { ...draft, edits: latest }, isRow(newer.json) ? newer.json : undefined).edits);
  };
  const general = unplaced(errors, shown);
  const lines = isStale
    ? ['Nothing was saved. Load the stored row, check your changes against it, and save again.']
    : errors.length > 0
      ? [...general.map(lineOf), ...(general.length < errors.length ? ['Correct the marked fields.'] : [])]
      : undefined;

  return (
    <form ref={ref} class="form" noValidate onSubmit={submit}>
      <div class="dialog-body">
        {failed && (
          <Failure exchange={failed} lines={lines}>
            {isStale && base && (
              <Button icon="reload" onClick={() => write(base.call, rebase)}>
                Load the stored row
              </Button>
            )}
          </Failure>
        )}
        <Fields fields={shown} draft={draft} errors={errors} onChange={(next) => setEdits(next.edits)} />
      </div>
      <div class="dialog-foot">
        <Button onClick={onCancel}>Cancel</Button>
        <Button type="submit" look="primary" aria-disabled={isBusy}>
          {call.method === 'POST' ? 'Create' : 'Save'}
        </Button>
      </div>
    </form>
  );
}
