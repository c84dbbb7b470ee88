// What a row shows is what is filtered, counted, grouped and ordered: for each kind of column, however it is declared.
import { expect, jest, test } from '@jest/globals';
import fc from 'fast-check';
import {
  AggregateModelMixin,
  FilterSetBackend,
  ModelController,
  ModelSerializer,
  OrderingBackend,
} from 'nestjs-filternaut';
import { Column, Entity, EntitySchema, PrimaryColumn } from 'typeorm';
import { useDatabase } from '../support/app.js';
import { MYSQL_FAMILY } from '../support/database.js';
import { COLUMN_KINDS, type ColumnKind, transformer } from './column-kinds.js';
import { forAll, TIMEOUT } from './runs.js';

// These hold no single value, or another text on each write.
const { simpleJson, json, simpleArray, salted, integers, texts, ...single } = COLUMN_KINDS;
const KINDS: Record<string, ColumnKind> = {
  ...single,
  flag: { options: { type: 'smallint', transformer: transformer(Number, Boolean) }, values: [true, false] },
  seconds: {
    options: {
      type: 'int',
      transformer: transformer(
        (date) => date.getTime() / 1000,
        (seconds) => new Date(seconds * 1000),
      ),
    },
    values: ['2024-01-01T00:00:00.000Z', '1999-12-31T23:59:59.000Z'],
  },
  ...(MYSQL_FAMILY && {
    bit: {
      options: {
        type: 'bit',
        transformer: transformer(
          (flag) => Buffer.of(Number(flag)),
          (bytes) => bytes[0] === 1,
        ),
      },
      values: [true, false],
    },
  }),
};

function decorated(name: string, options: object) {
  class Row {}
  PrimaryColumn('int')(Row.prototype, 'id');
  Column(options)(Row.prototype, 'value');
  Entity(name)(Object.defineProperty(Row, 'name', { value: name }));
  return Row;
}
const bySchema = (name: string, value: any) =>
  new EntitySchema<any>({ name, columns: { id: { type: 'int', primary: true }, value } });

const MAPPINGS = Object.entries(KINDS).flatMap(([kind, { options, values }]) =>
  [decorated, bySchema].map((declare) => {
    const name = `${kind}_${declare.name}`.toLowerCase();
    return { name, values, entity: declare(name, { ...options }) };
  }),
);

jest.setTimeout(TIMEOUT);
const db = useDatabase(MAPPINGS.map(({ entity }) => entity));

test.each(MAPPINGS)('a value has one meaning in $name', async ({ name, values, entity }) => {
  const app = await db.serve([
    AggregateModelMixin(ModelController).asView<any>({
      path: 'rows',
      entity,
      backends: [FilterSetBackend, OrderingBackend],
      filterFields: ['value'],
      facetFields: ['value'],
      orderingFields: ['value'],
      aggregates: { groups: ['value'] },
      serializer: new ModelSerializer<any>(entity, { fields: ['id', 'value'], writable: ['id', 'value'] }),
    }),
  ]);
  await forAll(fc.array(fc.constantFrom(...values), { minLength: 2, maxLength: 5 }), 2, async (stored) => {
    await db.dataSource.query(`DELETE FROM ${name}`);
    for (const [id, value] of stored.entries()) {
      expect((await app.post('/rows', { id, value })).body).toEqual({ id, value });
    }
    const { results, facets } = (await app.get('/rows?ordering=value&facets=value')).body;
    const counts = [...new Set(results.map(({ value }) => JSON.stringify(value)))].map((text: string) => ({
      value: JSON.parse(text),
      count: stored.filter((value) => JSON.stringify(value) === text).length,
    }));
    expect(await app.rows('/rows/aggregate?group=value')).toEqual(counts);
    // An empty set has no spelling in a query string.
    const offered = counts.filter(({ value }) => String(value) !== '');
    expect(facets.value).toEqual(offered.toSorted((a, b) => b.count - a.count));
    for (const { value, count } of offered.filter((group) => group.value.constructor.name !== 'Object')) {
      expect({ value, count: (await app.get(`/rows?value=${encodeURIComponent(value)}`)).body.count }).toEqual({
        value,
        count,
      });
    }
  });
});
