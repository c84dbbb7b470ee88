import type { VNode } from 'preact';
import type { AggregateEndpoint } from '../description.js';
import { ValueInput } from '../inputs/value-input.js';
import type { Changes } from '../state/address.js';
import { Button } from '../ui/button.js';
import { titleOf } from '../words.js';
import { type ChartChoices, fieldOf, groupTitle } from './choices.js';

interface PickerProps {
  readonly label: string;
  readonly value: string;
  /** Without them, a name is typed. */
  readonly names: readonly string[] | undefined;
  readonly onChange: (name: string) => void;
}

function Picker({ label, value, names, onChange }: PickerProps): VNode {
  return (
    <label class="picker">
      <span class="muted">{label}</span>
      {names ? (
        <select aria-label={label} value={value} onChange={({ currentTarget }) => onChange(currentTarget.value)}>
          {names.map((name) => (
            <option key={name} value={name}>
              {name === '' ? 'Nothing' : groupTitle(name)}
            </option>
          ))}
        </select>
      ) : (
        <ValueInput type={{ kind: 'text' }} label={label} value={[value]} onChange={([name = '']) => onChange(name)} />
      )}
    </label>
  );
}

interface Props {
  readonly aggregate: AggregateEndpoint;
  readonly choices: ChartChoices;
  readonly onChange: (changes: Changes) => void;
}

export function ChartControls({ aggregate, choices: { groups, measure, kind }, onChange }: Props): VNode {
  const { names } = aggregate.groups;
  const [along = '', split = ''] = groups;
  const differs = (a: string, b: string): boolean => a !== '' && fieldOf(a) !== fieldOf(b);
  const group = (first: string, second: string): void =>
    onChange({ '~group': differs(second, first) ? [first, second] : [first], '~order': undefined });
  return (
    <div class="chart-controls">
      <Picker
        label="Measure"
        value={measure}
        names={aggregate.measures}
        onChange={(name) => onChange({ '~measure': name })}
      />
      <Picker label="Group by" value={along} names={names} onChange={(name) => group(name, split)} />
      {along !== '' && (
        <Picker
          label="Split by"
          value={split}
          names={names && ['', ...names.filter((name) => differs(name, along))]}
          onChange={(name) => group(along, name)}
        />
      )}
      <div class="segments" role="group" aria-label="Kind of chart">
        {['bar', 'line'].map((option) => (
          <Button aria-pressed={option === kind} onClick={() => onChange({ '~chart': option })}>
            {titleOf(option)}
          </Button>
        ))}
      </div>
    </div>
  );
}
