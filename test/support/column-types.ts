// Sample values for each column type of the database under test. Those of one type are in ascending order.
import { DataSource } from 'typeorm';
import type { Sample } from './columns.js';
import { DB, LEGACY } from './database.js';

export interface ColumnType {
  samples: Sample[];
  options?: object;
  /** The extension or the type that the server must have. */
  needs?: string;
  unordered?: boolean;
}

const quote = (text: string) => `'${text.replaceAll("'", "''")}'`;
/** Values that are shown as they are written in SQL. */
const plain = (...values: unknown[]): ColumnType => ({ samples: values.map((value) => [quote(String(value)), value]) });
/** Pairs of the text to seed and what is shown. */
const shown = (...pairs: [string, unknown][]): ColumnType => ({
  samples: pairs.map(([text, value]) => [quote(text), value]),
});
const each = (names: string, type: ColumnType) => Object.fromEntries(names.split(', ').map((name) => [name, type]));
const bytes = (...data: number[]) => ({ type: 'Buffer', data });

const signed = (bits: number) => plain(-(2 ** (bits - 1)), 0, 2 ** (bits - 1) - 1);
const BIG = plain('-9223372036854775808', '9007199254740992', '9007199254740993', '9223372036854775807');
const DECIMAL = { ...plain('-0.50', '7.00', '12345678.91'), options: { precision: 10, scale: 2 } };
const SINGLE = plain(-2.5, 1e-7, 0.1, 3e30);
const DOUBLE = plain(-1.5e300, 1e-7, 0.1, 0.30000000000000004, 1e21);
const TEXT = plain('a "b", {c}', "it's", 'é😀');
const CHAR = { ...plain('abc', 'xyz'), options: { length: 3 } };
const BOOLEAN: ColumnType = {
  samples: [
    ['FALSE', false],
    ['TRUE', true],
  ],
};
// The zone of the process had no midnight on 4 November 2018.
const DATE = plain('1969-12-31', '2018-11-04', '2024-02-29');
const TIME = plain('00:00:00', '09:30:05', '23:59:59');
// The driver writes in the zone of the process, which is three hours behind UTC on these days.
const LOCAL = {
  ...shown(['2021-06-01 09:00:00', '2021-06-01T12:00:00.000Z'], ['2021-12-31 23:30:00.25', '2022-01-01T02:30:00.250Z']),
  options: { precision: 3 },
};
const UUID = plain('0f8fad5b-d9cb-469f-a165-70867728950e', 'fc9e6679-e425-40de-b44b-e07fc1f90ae7');
const ENUM = { ...plain('large', 'small'), options: { enum: ['small', 'large'] } };
const JSON_VALUES = [{ a: [1, null, { b: 'é😀' }] }, [], 'text', '12', 1.5, false];
const json = (wrap = (sql: string) => sql): ColumnType => ({
  samples: JSON_VALUES.map((value) => [wrap(quote(JSON.stringify(value))), value]),
  unordered: true,
});
const BLOB: ColumnType = {
  samples: [
    ["X'0001ff'", bytes(0, 1, 255)],
    ["X'616263'", bytes(97, 98, 99)],
    ["X'fffe00'", bytes(255, 254, 0)],
  ],
};

/** The types that TypeORM builds on those of any database. */
const SIMPLE = {
  'simple-array': shown(['', []], ['a,b c', ['a', 'b c']], ['z', ['z']]),
  'simple-json': json(),
  'simple-enum': ENUM,
};

const SQLITE = {
  ...each('int, integer', signed(32)),
  tinyint: signed(8),
  ...each('smallint, int2', signed(16)),
  mediumint: signed(24),
  ...each('bigint, int8', BIG),
  'unsigned big int': plain('0', '9007199254740993'),
  ...each('character, nchar, native character', CHAR),
  ...each('varchar, varying character, nvarchar, text, clob', TEXT),
  blob: BLOB,
  ...each('real, double, double precision, float', DOUBLE),
  ...each('numeric, decimal', DECIMAL),
  boolean: BOOLEAN,
  date: DATE,
  time: TIME,
  datetime: shown(
    ['2021-06-01 09:00:00.000', '2021-06-01T09:00:00.000Z'],
    ['2021-12-31 23:30:00.250', '2021-12-31T23:30:00.250Z'],
  ),
  json: json(),
  jsonb: json((sql) => `jsonb(${sql})`),
};

const geoJson = (...geometries: object[]): ColumnType => ({
  samples: geometries.map((geometry) => [`ST_GeomFromGeoJSON(${quote(JSON.stringify(geometry))})`, geometry]),
  options: { srid: 4326, spatialFeatureType: 'Geometry' },
  needs: 'postgis',
});

const RANGES = {
  int4: ['[1,5)', '[2,)'],
  int8: ['[1,9007199254740993)', '[2,3)'],
  num: ['(0.5,1.50]', '[2,3]'],
  ts: ['["2021-01-01 00:00:00","2021-01-02 00:00:00")', '["2022-01-01 00:00:00",)'],
  tstz: ['["2021-01-01 00:00:00+00","2021-01-02 00:00:00+00")', '["2022-01-01 00:00:00+00",)'],
  date: ['[2021-01-01,2021-02-01)', '[2022-01-01,)'],
};

const POSTGRES = {
  ...each('int, int4, integer', signed(32)),
  ...each('int2, smallint', signed(16)),
  ...each('int8, bigint', BIG),
  decimal: DECIMAL,
  numeric: plain('-1', '0.1', '12345678901234567890.123456789'),
  ...each('real, float4', SINGLE),
  ...each('float, float8, double precision', DOUBLE),
  money: plain('-$0.50', '$1,234.56'),
  ...each('character varying, varchar, text', TEXT),
  ...each('character, char', CHAR),
  citext: { ...plain('a', 'B', 'c'), needs: 'citext' },
  hstore: {
    ...shown(['a=>1, b=>NULL', { a: '1', b: null }], ['"k \\""=>" v,w "', { 'k "': ' v,w ' }]),
    options: { hstoreType: 'object' },
    needs: 'hstore',
  },
  bytea: shown(['\\x', bytes()], ['\\x0001ff', bytes(0, 1, 255)], ['\\xfffe', bytes(255, 254)]),
  bit: { ...plain('001', '110'), options: { length: 3 } },
  ...each('varbit, bit varying', plain('0', '001', '11')),
  ...each('timetz, time with time zone', plain('09:00:00+02', '09:00:00.5-03:30')),
  ...each('timestamp, timestamp without time zone', LOCAL),
  ...each(
    'timestamptz, timestamp with time zone',
    plain('1969-12-31T23:59:59.000Z', '2018-02-18T01:30:00.250Z', '2018-02-18T02:30:00.250Z'),
  ),
  date: DATE,
  ...each('time, time without time zone', plain('00:00:00', '09:30:05.25', '23:59:59.999999')),
  interval: shown(
    ['-1 day +02:00:00', { days: -1, hours: 2 }],
    ['0', {}],
    ['1.000005 seconds', { seconds: 1, milliseconds: 0.005 }],
    ['1 year 2 months 3 days 04:05:06', { years: 1, months: 2, days: 3, hours: 4, minutes: 5, seconds: 6 }],
  ),
  ...each('bool, boolean', BOOLEAN),
  enum: ENUM,
  point: shown(['(-1.5,2)', { x: -1.5, y: 2 }], ['(3,1e-7)', { x: 3, y: 1e-7 }]),
  line: plain('{1,-1,0}', '{2,3,4}'),
  lseg: plain('[(0,0),(1,1)]', '[(1,1),(2,2)]'),
  box: plain('(1,1),(0,0)', '(2,2),(1,1)'),
  path: plain('((0,0),(1,1),(2,0))', '[(0,0),(1,1)]'),
  polygon: plain('((0,0),(1,1),(2,0))', '((1,0),(2,1),(3,0))'),
  circle: shown(['<(1,2),3>', { x: 1, y: 2, radius: 3 }], ['<(4,5),3>', { x: 4, y: 5, radius: 3 }]),
  cidr: plain('192.0.2.0/24', '2001:db8::/32'),
  inet: plain('192.0.2.9', '192.0.2.10', '2001:db8::1/64'),
  macaddr: plain('08:00:2b:01:02:03', '08:00:2b:01:02:ff'),
  macaddr8: plain('08:00:2b:01:02:03:04:05', '08:00:2b:01:02:03:04:ff'),
  tsvector: plain("'cat':1", "'cat':1 'fat':2A"),
  tsquery: plain("'cat'", "'fat' & !'rat'"),
  uuid: UUID,
  xml: plain('<a b="1">é</a>', '<c/>'),
  ...each('json, jsonb', json()),
  jsonpath: plain('$."a"[*]', '$."b"'),
  ...Object.fromEntries(
    Object.entries(RANGES).flatMap(([name, ranges]) => [
      [`${name}range`, plain('empty', ...ranges)],
      [`${name}multirange`, { ...plain('{}', ...ranges.map((range) => `{${range}}`)), needs: `${name}multirange` }],
    ]),
  ),
  ...each(
    'geometry, geography',
    geoJson({ type: 'Point', coordinates: [1.5, 2] }, { type: 'MultiPoint', coordinates: [[30, 40]] }),
  ),
  cube: { ...shown(['(1,2)', [1, 2]], ['(3,4.5)', [3, 4.5]]), needs: 'cube' },
  ltree: { ...plain('a', 'a.b_c'), needs: 'ltree' },
  ...each('vector, halfvec', {
    ...shown(['[-1,0.5,2]', [-1, 0.5, 2]], ['[1,2,3]', [1, 2, 3]]),
    options: { length: 3 },
    needs: 'vector',
  }),
};

const wkt = (...texts: string[]): ColumnType => ({
  samples: texts.map((text) => [`ST_GeomFromText('${text}')`, text]),
});

const MYSQL = {
  bit: {
    samples: [
      ['2', bytes(0, 2)],
      ['10', bytes(0, 10)],
      ['2561', bytes(10, 1)],
    ] as Sample[],
    options: { precision: 12 },
  },
  ...each('int, integer', signed(32)),
  tinyint: signed(8),
  smallint: signed(16),
  mediumint: signed(24),
  bigint: BIG,
  float: SINGLE,
  ...each('double, double precision, real', DOUBLE),
  ...each('decimal, dec, numeric, fixed', DECIMAL),
  ...each('bool, boolean', BOOLEAN),
  date: DATE,
  ...each('datetime, timestamp', LOCAL),
  time: TIME,
  year: plain(1901, 2024, 2155),
  ...each('char, nchar, national char', CHAR),
  ...each('varchar, nvarchar, national varchar, text, tinytext, mediumtext, longtext', TEXT),
  ...each('blob, tinyblob, mediumblob, longblob, varbinary', BLOB),
  binary: { ...BLOB, options: { length: 3 } },
  enum: ENUM,
  set: { ...shown(['', []], ['a', ['a']], ['z,a', ['z', 'a']]), options: { enum: ['z', 'a'] } },
  json: json(),
  geometry: wkt('LINESTRING(0 0,1 1)', 'POINT(1 2)'),
  point: wkt('POINT(1 2)', 'POINT(3.5 -4)'),
  linestring: wkt('LINESTRING(0 0,1 1)', 'LINESTRING(1 1,2 2)'),
  polygon: wkt('POLYGON((0 0,1 0,1 1,0 0))', 'POLYGON((1 1,2 1,2 2,1 1))'),
  multipoint: DB === 'mysql' ? wkt('MULTIPOINT((0 0),(1 1))') : wkt('MULTIPOINT(0 0,1 1)'),
  multilinestring: wkt('MULTILINESTRING((0 0,1 1),(2 2,3 3))'),
  multipolygon: wkt('MULTIPOLYGON(((0 0,1 0,1 1,0 0)))'),
  geometrycollection: wkt('GEOMETRYCOLLECTION(POINT(1 2),LINESTRING(0 0,1 1))'),
  vector: {
    samples: [["X'0000803f0000004000004040'", [1, 2, 3]]] as Sample[],
    options: { length: 3 },
    needs: 'vector',
    unordered: true,
  },
  uuid: { ...UUID, needs: 'uuid' },
  inet4: { ...plain('192.0.2.9', '192.0.2.10'), needs: 'inet4' },
  inet6: { ...plain('2001:db8::9', '2001:db8::10'), needs: 'inet6' },
};

export const COLUMN_TYPES: Record<string, ColumnType> = {
  ...({ sqlite: SQLITE, postgres: POSTGRES }[DB] ?? MYSQL),
  ...SIMPLE,
};

const { driver } = new DataSource({
  type: DB === 'sqlite' && !LEGACY ? 'better-sqlite3' : DB,
  database: ':memory:',
} as any);

/** The types that this version of TypeORM offers on the database under test. */
export const SUPPORTED_TYPES = [...new Set(driver.supportedDataTypes as string[]), ...Object.keys(SIMPLE)];

/** The samples show offsets and money as these settings of the session do. */
export const SESSION = DB === 'postgres' ? { extra: { options: '-c TimeZone=UTC -c lc_monetary=C' } } : {};
