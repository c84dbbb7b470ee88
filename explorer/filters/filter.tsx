// The controls of one filter: a line for each lookup in use, and the checkboxes of its facet.
import type { VNode } from 'preact';
import { useId, useState } from 'preact/hooks';
import { inputsOf, linkOf } from '../api/calls.js';
import { type Errors, messagesFor } from '../api/replies.js';
import { textOf } from '../data.js';
import type { Filter, Lookup } from '../description.js';
import { ValueInput } from '../inputs/value-input.js';
import { type Changes, type Values, without } from '../state/address.js';
import { Button } from '../ui/button.js';
import { Messages } from '../ui/notice.js';
import { lookupWords, titleOf } from '../words.js';
import { Facet, facetInput } from './facet.js';

interface Props {
  readonly filter: Filter;
  readonly values: Values;
  readonly errors: Errors;
  /** The counts of its facet, if the reply has them. */
  readonly counts: unknown;
  readonly onChange: (changes: Changes) => void;
}

const DAY_EDGES: Readonly<Record<string, 'start' | 'end'>> = { gte: 'start', lt: 'start', gt: 'end', lte: 'end' };

/** The lookup to offer first: one with a default, or the one that people most often want. */
function usualAmong(lookups: readonly Lookup[]): Lookup | undefined {
  const named = (name: string): Lookup | undefined => lookups.find((lookup) => lookup.name === name);
  const withDefault = lookups.find(({ inputs }) => inputs.some(({ type }) => type.default !== undefined));
  return withDefault ?? named('icontains') ?? named('range') ?? lookups[0];
}

/** A value moves to the new lookup if that takes the same kind of value. */
function moved(from: Lookup, to: Lookup, values: Values): Changes {
  const [old, next] = [from.inputs[0]!, to.inputs[0]!];
  const fits = old.type.kind === next.type.kind && old.type.many === next.type.many && to.inputs.length === 1;
  return { ...without(from.inputs.map(({ name }) => name)), ...(fits && { [next.name]: values.get(old.name) }) };
}

export function FilterControls({ filter, values, errors, counts, onChange }: Props): VNode {
  const id = useId();
  const { source, lookups } = filter;
  const title = titleOf(source);
  const facet = counts === undefined ? undefined : facetInput(filter);
  const typed = lookups.filter(({ inputs }) => inputs[0] !== facet);
  const used = typed.filter(({ inputs }) => inputs.some(({ name }) => values.has(name)));
  // The lines that a person has opened or typed in. They keep their place, and so the focus, when a value comes or goes.
  const [opened, setOpened] = useState<readonly Lookup[]>([]);
  const kept = [...new Set([...opened, ...used])];
  const lines = kept.length > 0 || facet ? kept : [usualAmong(lookups)!];
  // A facet lists at most some values, so its own lookup can be typed too.
  const unused = lookups.filter((lookup) => !lines.includes(lookup));

  const inputs = inputsOf(filter);
  const owns = (key: string): boolean =>
    key === source ||
    inputs.some(({ name }) => name === key) ||
    lookups.some(({ name }) => key === `${source}__${name}`);
  const isRefused = (key: string): boolean =>
    errors.some(([other]) => other === key || (other === source && lines.length === 1));
  const description = inputs.find(({ type }) => type.many !== 'range')?.description;

  const line = (lookup: Lookup): VNode => (
    <div
      class={
        lookup.inputs.some(({ type }) => type.many ?? /date/.test(type.kind)) ? 'filter-line stacked' : 'filter-line'
      }
    >
      {lookups.length > 1 && (
        <select
          class="lookup"
          aria-label={`${title}: how to compare`}
          value={lookup.name}
          onChange={({ currentTarget }) => {
            const next = lookups.find(({ name }) => name === currentTarget.value)!;
            setOpened(lines.map((other) => (other === lookup ? next : other)));
            if (lookup.inputs.some(({ name }) => values.has(name))) onChange(moved(lookup, next, values));
          }}
        >
          {lookups
            .filter((other) => other === lookup || unused.includes(other))
            .map(({ name }) => (
              <option key={name} value={name}>
                {lookupWords(name)}
              </option>
            ))}
        </select>
      )}
      {lookup.inputs.map(({ name, type, required }, part) => (
        <ValueInput
          key={name}
          type={type}
          label={[title, lookupWords(lookup.name), lookup.inputs.length > 1 && `part ${part + 1}`]
            .filter(Boolean)
            .join(' ')}
          required={required}
          link={linkOf(filter, lookup)}
          dayEdge={DAY_EDGES[lookup.name]}
          placeholder={type.default === undefined ? undefined : textOf(type.default)}
          errorId={isRefused(name) ? id : undefined}
          value={values.get(name) ?? []}
          onChange={(texts) => {
            setOpened(lines);
            onChange({ [name]: texts });
          }}
        />
      ))}
    </div>
  );

  return (
    <div class="filter" role="group" aria-label={title}>
      <div class="filter-head">
        <span class="filter-title">{title}</span>
        {lookups.length === 1 && !facet && <span class="muted">{lookupWords(lookups[0]!.name)}</span>}
        {inputs.some(({ required }) => required) && <span class="tag">required</span>}
        {unused.length > 0 && (
          <Button
            look="quiet"
            icon="plus"
            label={`Add a condition on ${title}`}
            onClick={() => setOpened([...lines, usualAmong(unused)!])}
          />
        )}
      </div>
      {facet && <Facet filter={filter} input={facet} counts={counts} values={values} onChange={onChange} />}
      {lines.map(line)}
      <Messages id={id} messages={messagesFor(errors, owns)} />
      {description && lines.length > 0 && <p class="hint">{description}</p>}
    </div>
  );
}
