import type { VNode } from 'preact';
import { useId } from 'preact/hooks';
import { type Errors, messagesFor } from '../api/replies.js';
import { own, type Row } from '../data.js';
import type { Filter, ListEndpoint } from '../description.js';
import { ValueInput } from '../inputs/value-input.js';
import type { Changes, Values } from '../state/address.js';
import { Icon } from '../ui/icon.js';
import { Messages } from '../ui/notice.js';
import { FilterControls } from './filter.js';
import { sourcesIn } from './logic.js';

interface Common {
  readonly values: Values;
  readonly errors: Errors;
  readonly onChange: (changes: Changes) => void;
}

interface TextProps extends Common {
  readonly name: string;
  readonly label: string;
  readonly placeholder: string;
  readonly isMultiline?: boolean;
}

function TextParameter({ name, values, errors, onChange, ...rest }: TextProps): VNode {
  const id = useId();
  const messages = messagesFor(errors, (key) => key === name);
  return (
    <>
      <ValueInput
        {...rest}
        type={{ kind: 'text' }}
        errorId={messages.length > 0 ? id : undefined}
        value={values.get(name) ?? []}
        onChange={(texts) => onChange({ [name]: texts })}
      />
      <Messages id={id} messages={messages} />
    </>
  );
}

export function SearchBox(props: Common & { name: string }): VNode {
  return (
    <div class="search" role="search">
      <Icon name="search" />
      <TextParameter {...props} label="Search" placeholder="Search" />
    </div>
  );
}

export function FilterPanel({
  list,
  facets,
  ...common
}: Common & { list: ListEndpoint; facets: Row | undefined }): VNode {
  const filters = list.filters.toSorted((a, b) => Number(b.isFacet === true) - Number(a.isFacet === true));
  const alternatives = list.logic
    .flatMap((member) => (typeof member === 'object' && member.operator === 'or' ? [sourcesIn(member)] : []))
    .map((sources) => filters.filter(({ source }) => sources.includes(source)))
    .filter(({ length }) => length > 1);
  const controls = (filter: Filter): VNode => (
    <FilterControls key={filter.source} filter={filter} counts={own(facets, filter.source)} {...common} />
  );
  const place = (filter: Filter): VNode | false => {
    const group = alternatives.find((members) => members.includes(filter));
    if (!group) return controls(filter);
    return (
      group[0] === filter && (
        <fieldset key={filter.source} class="any-of">
          <legend>Any of these</legend>
          {group.map(controls)}
        </fieldset>
      )
    );
  };
  const example = list.filters[0]?.lookups[0]?.inputs[0]?.name ?? 'key';
  return (
    <section class="filters" aria-label="Filters">
      {filters.map(place)}
      {list.where && (
        <div class="filter where">
          <div class="filter-head">
            <span class="filter-title">Where</span>
          </div>
          <TextParameter
            {...common}
            name={list.where}
            label="Where"
            placeholder={`${example}=a or ${example}=b`}
            isMultiline
          />
          <p class="hint">Join filters with and, or, not and brackets.</p>
        </div>
      )}
    </section>
  );
}
