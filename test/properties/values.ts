// The values on which databases tend to differ.
import fc from 'fast-check';

const oneOf = fc.constantFrom;

const ORDINARY = oneOf(...'aAbéÉe');
const PATTERN = oneOf(...'%_\\*?[]^$.!-(|\'" \n', ':x', ':...x', '$1');
const ODD_CASE = oneOf(...'iIİısSſßẞkK\u212aσςΣǄǅǆяЯႠⴀᎠꭰ𐐀𐐨😀\ufffd', 'e\u0301');

export const texts = (maxLength: number) =>
  fc.array(fc.oneof(ORDINARY, PATTERN, ODD_CASE), { maxLength }).map((parts) => parts.join(''));

const WHOLES = [-2147483648, -1, 0, 1, 2, 10, 12, 2147483647];
const BIGS = [
  '-9223372036854775808',
  '-9007199254740993',
  '0',
  '1',
  '9007199254740992',
  '9007199254740993',
  '9223372036854775806',
  '9223372036854775807',
];
const PRICES = ['-999999999999.999', '-0.001', '0', '0.1', '0.3', '0.99', '9', '10', '10.001', '999999999999.999'];
const RATIOS = [-1.7e308, -1.5, 0, 1e-300, 0.1, 0.3, 0.1 + 0.2, 1, 2 ** 53, 1e21, 1.7e308];
const CLOCKS = ['00:00:00', '00:00:01', '02:30:00', '09:00:00', '10:00:00', '12:30:30', '23:59:59'];

// The ends of the calendar, leap days, and days whose ISO week belongs to another year.
const DAYS = [
  '0001-01-01',
  '0999-12-31',
  '1969-12-31',
  '2018-11-04',
  '2020-02-29',
  '2020-12-31',
  '2021-01-01',
  '2021-01-03',
  '2021-03-28',
  '2021-10-31',
  '2024-12-30',
  '9999-12-31',
];

// Around midnight and the new year in UTC and Berlin, and around the clock changes of Berlin and São Paulo. None is in
// an hour that São Paulo, the zone of the process, has twice: a column with no offset cannot tell those apart.
const INSTANTS = [
  '1901-06-15T12:00:00Z',
  '1969-12-31T23:59:59.999Z',
  '2018-11-04T02:59:59Z',
  '2018-11-04T03:00:00Z',
  '2020-02-29T23:30:00Z',
  '2020-12-31T22:59:59.999Z',
  '2020-12-31T23:00:00Z',
  '2021-01-01T00:00:00Z',
  '2021-01-01T00:00:00.001Z',
  '2021-01-03T23:00:00Z',
  '2021-03-28T00:59:59Z',
  '2021-03-28T01:00:00Z',
  '2021-03-28T22:00:00Z',
  '2021-10-31T00:30:00Z',
  '2021-10-31T01:30:00Z',
  '2021-10-31T22:30:00Z',
  '2024-12-30T09:00:00.500Z',
  '2038-07-19T03:14:08Z',
  '9999-12-31T12:30:30Z',
];
const instants = (list: string[]) => oneOf(...list).map((text) => new Date(text));

/** What each column holds. */
export const STORED = {
  rank: fc.integer({ min: 0, max: 3 }),
  text: texts(4),
  whole: oneOf(...WHOLES),
  big: oneOf(...BIGS),
  price: oneOf(...PRICES),
  ratio: oneOf(...RATIOS),
  flag: fc.boolean(),
  day: oneOf(...DAYS),
  clock: oneOf(...CLOCKS),
  naive: instants(INSTANTS),
  zoned: instants(INSTANTS),
};

const HUGE = ['9223372036854775808', '-9223372036854775809', '9'.repeat(70), `-${'9'.repeat(70)}`];
const anyInstant = fc.oneof(
  instants(INSTANTS),
  oneOf(...DAYS),
  instants(['0001-01-01T00:00:00Z', '9999-12-31T23:59:59.999Z']),
  oneOf('2020-12-31T23:00:00', '2021-01-01T00:00:00', '2021-03-28T03:00:00', '2021-10-31T23:30:00'),
);

/** What each column is compared with: also values between those that it can hold, and beyond them. */
export const COMPARED = {
  ...STORED,
  text: texts(2),
  whole: oneOf<unknown>(...WHOLES, 0.5, -0.5, 2147483648, -2147483649, ...HUGE),
  big: oneOf<unknown>(...BIGS, 0.5, '9007199254740994', ...HUGE),
  price: oneOf(...PRICES, '0.0005', '-0.0005', '0.30000000000000000001', '999999999999.9995', '1000000000000', ...HUGE),
  naive: anyInstant,
  zoned: anyInstant,
};

/** What the result of each transform is compared with. */
export const TRANSFORMED = {
  date: oneOf(...DAYS, '2020-03-01', '2021-01-04', '2021-03-29'),
  time: oneOf(...CLOCKS, '00:30:00', '01:00:00', '03:00:00', '23:59:59.999', '00:00:00.001'),
  year: oneOf(0, 1, 999, 1969, 1970, 2020, 2021, 2024, 9999, 10_000),
  quarter: fc.integer({ min: 0, max: 5 }),
  month: oneOf(1, 2, 3, 10, 11, 12, 13),
  week: oneOf(1, 9, 12, 13, 43, 44, 52, 53),
  day: oneOf(1, 3, 4, 28, 29, 30, 31),
  week_day: fc.integer({ min: 1, max: 7 }),
  iso_week_day: fc.integer({ min: 1, max: 7 }),
  hour: oneOf(0, 1, 2, 3, 4, 9, 10, 22, 23),
  minute: oneOf(0, 14, 30, 59),
  second: oneOf(0, 1, 30, 59),
};
