import type { VNode } from 'preact';
import { pagingKeys } from './api/calls.js';
import { parametersIn, urlOf } from './api/urls.js';
import { Browser } from './browser.js';
import type { Row } from './data.js';
import type { Resource } from './description.js';
import { ValueInput } from './inputs/value-input.js';
import { RowDrawer } from './rows/drawer.js';
import { type Changes, first, update, type Values, without } from './state/address.js';
import { Button } from './ui/button.js';
import { Notice } from './ui/notice.js';
import { resourceTitle, titleOf } from './words.js';

function PathInputs({ names, values, reset }: { names: readonly string[]; values: Values; reset: Changes }): VNode {
  return (
    <>
      {names.map((name) => (
        <label key={name} class="picker">
          <span class="muted">{titleOf(name)}</span>
          <ValueInput
            type={{ kind: 'text' }}
            label={titleOf(name)}
            required
            value={values.get(`:${name}`) ?? []}
            onChange={(texts) => update({ ...reset, [`:${name}`]: texts })}
          />
        </label>
      ))}
    </>
  );
}

export function ResourceView({ resource, values }: { resource: Resource; values: Values }): VNode {
  const { list, aggregate, create, key } = resource;
  const charts = first(values, '~view') === 'chart' && aggregate !== undefined;
  const noPaging = without([list, aggregate].flatMap((endpoint) => (endpoint ? pagingKeys(endpoint) : [])));
  const drawer = (listed: readonly Row[]): VNode => <RowDrawer resource={resource} values={values} listed={listed} />;
  const single = resource.read ?? resource.update ?? resource.delete;

  return (
    <>
      <div class="resource-head">
        <h1>{resourceTitle(resource)}</h1>
        <code class="muted">{resource.id}</code>
        <PathInputs names={parametersIn(resource.path)} values={values} reset={noPaging} />
        <div class="tools">
          {aggregate && (
            <div class="segments" role="group" aria-label="View">
              <Button icon="table" aria-pressed={!charts} onClick={() => update({ ...noPaging, '~view': undefined })}>
                Table
              </Button>
              <Button icon="chart" aria-pressed={charts} onClick={() => update({ ...noPaging, '~view': 'chart' })}>
                Chart
              </Button>
            </div>
          )}
          {create && (
            <Button
              look="primary"
              icon="plus"
              disabled={!urlOf(create, values)}
              onClick={() => update({ '~row': 'new' })}
            >
              New
            </Button>
          )}
        </div>
      </div>
      {list ? (
        <Browser
          key={String(charts)}
          resource={resource}
          list={list}
          aggregate={charts ? aggregate : undefined}
          values={values}
          drawer={drawer}
        />
      ) : (
        <div class="results">
          <Notice icon="empty" title="This resource has no list">
            {single && (
              <>
                <PathInputs names={key.map(({ parameter }) => parameter)} values={values} reset={{}} />
                <Button onClick={() => update({ '~row': 'view' })}>Open</Button>
              </>
            )}
          </Notice>
          {drawer([])}
        </div>
      )}
    </>
  );
}
