// The kinds of column that a generated mapping may have.
import { DateTime } from 'luxon';
import { DB, MYSQL_FAMILY, NAIVE, ZONED } from '../support/database.js';

export interface ColumnKind {
  options: Record<string, any>;
  /** Different values, as a client sends them. */
  values: any[];
  /** Makes a client's value into what the property holds. */
  held?(sent: any): unknown;
  /** Makes what TypeORM loads into what a reply shows, where that is not just its JSON. */
  shown?(held: any): unknown;
}

class Money {
  constructor(readonly cents: number) {}
  toJSON() {
    return this.cents;
  }
}

/** A transformer that passes NULL and undefined through. */
export const transformer = (to, from) => ({
  to: (value) => (value === null || value === undefined ? value : to(value)),
  from: (value) => (value === null || value === undefined ? value : from(value)),
});

let salt = 0;
const reversed = (text: string) => [...text].reverse().join('');
const INSTANTS = ['2020-02-29T23:59:59.123Z', '1999-01-01T00:00:00.000Z', '2024-07-01T02:30:00.500Z'];
const DOCUMENTS = [{ b: 1, a: [true, null] }, { a: 'x' }, [1, 2]];

const EVERYWHERE: Record<string, ColumnKind> = {
  text: { options: { type: 'varchar', length: 20 }, values: ['ash', 'Größe', "it's"] },
  integer: { options: { type: 'int' }, values: [0, -7, 2_147_483_647] },
  bigint: { options: { type: 'bigint' }, values: ['0', '-12', '9007199254740991'], shown: String },
  float: { options: { type: 'double precision' }, values: [0.1, -2.5, 1e21] },
  decimal: {
    options: { type: 'decimal', precision: 8, scale: 2 },
    values: ['1.50', '0.00', '-123456.78'],
    shown: (held) => Number(held).toFixed(2),
  },
  boolean: { options: { type: Boolean }, values: [true, false] },
  day: { options: { type: 'date' }, values: ['2020-02-29', '1999-12-31', '2018-11-04'] },
  time: { options: { type: 'time' }, values: ['00:00:00', '23:59:59', '08:30:00'] },
  naive: { options: NAIVE, values: INSTANTS, held: (sent) => new Date(sent) },
  zoned: { options: ZONED, values: INSTANTS, held: (sent) => new Date(sent) },
  choice: { options: { type: 'simple-enum', enum: ['low', 'mid', 'high'] }, values: ['low', 'mid', 'high'] },
  simpleJson: { options: { type: 'simple-json' }, values: DOCUMENTS },
  json: { options: { type: DB === 'postgres' ? 'jsonb' : 'json' }, values: DOCUMENTS },
  simpleArray: { options: { type: 'simple-array' }, values: [['a', 'b'], [], ['c']] },
  bytes: {
    options: { type: DB === 'postgres' ? 'bytea' : 'blob' },
    values: [[0, 255], [1], [104, 105]].map((data) => ({ type: 'Buffer', data })),
    held: ({ data }) => Buffer.from(data),
    shown: (held) => Buffer.from(held),
  },
  reversed: { options: { type: 'varchar', transformer: transformer(reversed, reversed) }, values: ['abc', 'xy', 'q'] },
  // Like encryption, it stores another text each time.
  salted: {
    options: {
      type: 'varchar',
      transformer: transformer(
        (text) => `salt${++salt}:${text}`,
        (text) => text.split(':')[1],
      ),
    },
    values: ['one', 'two', 'three'],
  },
  defaulted: { options: { type: 'int', default: 5 }, values: [5, 6, 7] },
  numeric: {
    options: { type: 'decimal', precision: 8, scale: 2, transformer: transformer((value) => value, Number) },
    values: [1.5, 0, -20.25],
  },
  money: {
    options: {
      type: 'int',
      transformer: transformer(
        ({ cents }) => cents,
        (cents) => new Money(cents),
      ),
    },
    values: [150, 0, -3],
    held: (sent) => new Money(sent),
  },
  luxon: {
    options: {
      ...ZONED,
      transformer: transformer(
        (time) => time.toJSDate(),
        (date) => DateTime.fromJSDate(date, { zone: 'utc' }),
      ),
    },
    values: INSTANTS,
    held: (sent) => DateTime.fromISO(sent, { zone: 'utc' }),
  },
};

const POSTGRES: Record<string, ColumnKind> = {
  integers: { options: { type: 'int', array: true }, values: [[1, 2], [], [-3]] },
  texts: { options: { type: 'text', array: true }, values: [['a,b', '"'], [], ['NULL']] },
  range: { options: { type: 'int4range' }, values: ['[1,5)', 'empty', '[3,)'] },
  interval: {
    options: { type: 'interval' },
    values: [{ days: 1 }, { hours: 2, minutes: 5 }],
    held: (sent) =>
      Object.entries(sent)
        .map(([unit, count]) => `${count} ${unit}`)
        .join(' '),
  },
  point: {
    options: { type: 'point' },
    values: [
      { x: 1, y: 2 },
      { x: -0.5, y: 0 },
    ],
    held: ({ x, y }) => `(${x},${y})`,
  },
};

const MYSQL: Record<string, ColumnKind> = {
  flags: { options: { type: 'set', enum: ['a', 'b', 'c'] }, values: [['a', 'c'], [], ['b']] },
  year: { options: { type: 'year' }, values: [1999, 2024] },
  place: { options: { type: 'point' }, values: ['POINT(1 2)', 'POINT(-0.5 0)'] },
};

export const COLUMN_KINDS = { ...EVERYWHERE, ...(DB === 'postgres' && POSTGRES), ...(MYSQL_FAMILY && MYSQL) };
