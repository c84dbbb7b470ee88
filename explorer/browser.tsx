// A resource's list: its filters, and its rows as a table or its groups as a chart.
import type { ComponentChildren, VNode } from 'preact';
import { useContext, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { callOf, choosing, displayKeys, pagingKeys } from './api/calls.js';
import { errorsOf, pageOf } from './api/replies.js';
import type { Call } from './api/send.js';
import { keyOf } from './api/urls.js';
import { useReply } from './api/use-reply.js';
import { chartChoices, chartQuery } from './chart/choices.js';
import { ChartControls } from './chart/controls.js';
import { Groups } from './chart/groups.js';
import type { Row } from './data.js';
import type { AggregateEndpoint, Choice, ListEndpoint, Resource } from './description.js';
import { Chips } from './filters/chips.js';
import { FilterPanel, SearchBox } from './filters/panel.js';
import { changed, type Changes, first, hrefOf, isApiKey, update, type Values, without } from './state/address.js';
import { News } from './state/news.js';
import { ColumnMenu } from './table/column-menu.js';
import { columnsOf, shownAmong } from './table/columns.js';
import { Export } from './table/export.js';
import { Outcome } from './table/outcome.js';
import { firstPage, isOnFirstPage, Pager } from './table/pager.js';
import { SortMenu } from './table/sort-menu.js';
import { Table } from './table/table.js';
import { Button } from './ui/button.js';
import { Inspector } from './ui/inspector.js';

const MOST_CHARTED = 500;

const chartSize = ({ paging }: AggregateEndpoint): number | undefined =>
  paging?.size ? Math.min(paging.maxSize, MOST_CHARTED) : undefined;

/** What the aggregate is asked, as changes to the list's parameters. It has its own paging and ordering. */
function groupsQuery(list: ListEndpoint, aggregate: AggregateEndpoint, values: Values): Changes {
  const size = aggregate.paging?.size;
  return {
    ...without(displayKeys(list).filter((key) => !pagingKeys(aggregate).includes(key))),
    ...chartQuery(aggregate, chartChoices(aggregate, values)),
    ...(size && { [size]: first(values, size) ?? String(chartSize(aggregate)) }),
  };
}

interface Props {
  readonly resource: Resource;
  readonly list: ListEndpoint;
  /** Set if the groups are shown, and not the rows. */
  readonly aggregate: AggregateEndpoint | undefined;
  readonly values: Values;
  readonly drawer: (listed: readonly Row[]) => ComponentChildren;
}

export function Browser({ resource, list, aggregate, values, drawer }: Props): VNode {
  const [showsFilters, setShowsFilters] = useState(() => matchMedia('(min-width: 900px)').matches);
  const endpoint = aggregate ?? list;
  // A facet may count a field that is hidden from this caller. The list is then read without facets.
  const [refusedFacets, setRefusedFacets] = useState<Choice>();
  const facetNames = refusedFacets === list.facets ? undefined : list.facets?.names;
  const query = aggregate ? groupsQuery(list, aggregate, values) : choosing(list.facets, facetNames);
  const reply = useReply(callOf(resource, endpoint, values, query), useContext(News));
  const page = pageOf(reply.exchange, endpoint);
  const errors = errorsOf(reply.exchange);
  const results = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    if (reply.exchange?.status === 403 && errors.some(([key]) => key === list.facets?.parameter)) {
      setRefusedFacets(list.facets);
    }
    results.current!.querySelector('.table-frame')?.scrollTo({ top: 0 });
  }, [reply.exchange?.call.url]);

  // While the next page loads, the last one stays, with the values that it was asked by.
  const answered = useRef(values);
  if (!reply.loading) answered.current = values;
  const asked = answered.current;

  const narrow = (changes: Changes): void => update({ ...firstPage(endpoint), ...changes });
  const display = [...displayKeys(list), ...pagingKeys(endpoint)];
  const conditions = [...values.keys()].filter((key) => isApiKey(key) && !display.includes(key));
  const resettable = [...values.keys()].filter((key) => isApiKey(key) || key === '~order' || key === '~group');
  const hasPanel = list.filters.length > 0 || list.where !== undefined;

  // Until the first reply, facets are taken to be empty, so that their filters do not flash up as inputs.
  const awaited = !aggregate && reply.loading && !reply.exchange ? list.facets?.names : undefined;
  const facets = awaited ? Object.fromEntries(awaited.map((name) => [name, []])) : pageOf(reply.good, endpoint)?.facets;

  const columns = columnsOf(aggregate ? [] : (page?.rows ?? []), resource);
  const shown = shownAmong(columns, values.get('~columns'));
  const sorting = list.ordering && {
    terms: values.get(list.ordering.parameter) ?? [],
    names: list.ordering.names,
    onChange: (terms: readonly string[]) => narrow(choosing(list.ordering, terms)),
  };
  const paths = shown.map(({ path }) => path);
  const hasChosen = !aggregate && values.has('~columns');
  const canChoose = hasChosen && paths.every((path) => list.fields?.names?.includes(path));
  const exportCall = (format: string): Call => {
    return callOf(resource, endpoint, values, {
      ...query,
      ...without(pagingKeys(endpoint)),
      ...choosing(list.facets, undefined),
      ...(canChoose && choosing(list.fields, paths)),
      ...choosing(endpoint.formats, format),
    })!;
  };
  const detailHref = (row: Row, index: number): string => {
    const key = keyOf(resource, row);
    return hrefOf({ resource: resource.id, values: changed(values, { ...key, '~row': key ? 'view' : String(index) }) });
  };

  return (
    <>
      <div class="toolbar">
        {hasPanel && (
          <Button icon="filter" aria-expanded={showsFilters} onClick={() => setShowsFilters(!showsFilters)}>
            Filters
          </Button>
        )}
        {list.search && <SearchBox name={list.search} values={values} errors={errors} onChange={narrow} />}
        <div class="tools">
          {!aggregate && sorting?.names && <SortMenu sorting={sorting} />}
          {columns.length > 0 && <ColumnMenu columns={columns} shown={shown} expand={list.expand} values={values} />}
          {endpoint.formats?.names && reply.exchange && (
            <Export
              formats={endpoint.formats.names}
              callFor={exportCall}
              note={
                hasChosen && !canChoose ? 'The file has every column, since this list cannot leave any out.' : undefined
              }
            />
          )}
          <Button icon="reload" label="Reload" onClick={reply.reload} />
        </div>
      </div>
      <div class="workspace">
        {hasPanel && showsFilters && (
          <FilterPanel list={list} facets={facets} values={values} errors={errors} onChange={narrow} />
        )}
        <div ref={results} class="results" aria-busy={reply.loading}>
          {aggregate && (
            <ChartControls aggregate={aggregate} choices={chartChoices(aggregate, values)} onChange={narrow} />
          )}
          <Chips list={list} keys={conditions} values={values} onChange={narrow} />
          <Outcome
            reply={reply}
            page={page}
            onFirstPage={isOnFirstPage(endpoint, values) ? undefined : () => narrow({})}
            onReset={resettable.length > 0 ? () => narrow(without(resettable)) : undefined}
          >
            {(full) => (
              <>
                {aggregate ? (
                  <Groups
                    page={full}
                    choices={chartChoices(aggregate, asked)}
                    onSort={(terms) => narrow({ '~order': terms })}
                  />
                ) : (
                  <Table
                    label="Rows"
                    rows={full.rows}
                    columns={shown}
                    links={resource.links}
                    sorting={sorting}
                    hrefOf={detailHref}
                  />
                )}
                <Pager
                  endpoint={endpoint}
                  page={full}
                  values={asked}
                  isStale={reply.loading}
                  noun={aggregate ? 'group' : 'row'}
                  usualSize={aggregate && chartSize(aggregate)}
                />
              </>
            )}
          </Outcome>
        </div>
      </div>
      <Inspector exchange={reply.exchange} label="The list's request" />
      {drawer(page?.rows ?? [])}
    </>
  );
}
