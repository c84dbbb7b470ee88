// Inputs that tend to break a parser, a driver or a database.
const words = (text: string) => text.trim().split(/\s+/);

const NUMBERS = words(`
  0 -0 -1 1.5 .5 1. +1 0x10 1_000 0,99 NaN Infinity -Infinity 1e3 1e308 1e309 1e-400 1e999999999 -1e999999999
  32768 2147483647 2147483648 -2147483649 4294967296 9007199254740993 9223372036854775807 9223372036854775808
  -9223372036854775809 18446744073709551616 ٣ ١٢٣ １２ ४२ ² Ⅷ 𝟙 9999 10000 99999
`);

const DATES = words(`
  0000-00-00 0000-01-01 0001-01-01 0099-01-01 9999-12-31 10000-01-01 99999-01-01 -0001-01-01 +275760-09-14
  2023-02-29 2024-13-01 03/04/2021 2024-W54 ٢٠٢٤-٠١-٠١ 0000-01-01T00:00:00Z 0001-01-01T00:00:00+23:59
  9999-12-31T23:59:59.999999-23:59 9999-12-31T24:00:00 2016-12-31T23:59:60Z 2024-01-01T00:00:00+99:99
  2024-01-01T00:00:00.123456789012Z 2018-11-04T00:30:00 1582-10-10 infinity epoch
`);

const TEXTS = [
  ...words(String.raw`
    :x :...x $1 $& $' ? ?? :p0 :orm_param_0 :...orm_param_0 ::text @x ' " '' "" \ \\ \' a\ % _ * [ ] [^ [a- ( ) { }
    -- /* ; , ,, 1, ,1 1,2,3 - . __ null undefined true __proto__ constructor toString [] {} {"a":1} é İ ß ſ ǅ ﬃ 😀
  `),
  ...['', ' ', '`', '\0', 'a\0b', '\r\n', '\t', '\x7f', '\u00a0', '\u0301', '\u200b', '\u202e', '\ufeff', '\uffff'],
  ...['\u{10ffff}', '" "', 'a "b', "' OR '1'='1", 'a '.repeat(33), 'a,'.repeat(1001), '('.repeat(500)],
  ...['a'.repeat(121), 'a'.repeat(2048), 'a'.repeat(2049), '😀'.repeat(120), 'é'.repeat(1000), '%'.repeat(2048)],
];

const LONG_NUMBERS = ['9'.repeat(66), '9'.repeat(400), `0.${'0'.repeat(400)}1`, `-${'9'.repeat(40)}.${'9'.repeat(40)}`];

export const NASTY_TEXT = [...NUMBERS, ...LONG_NUMBERS, ...DATES, ...TEXTS];

/** Broken escapes, and bytes that are no UTF-8: cut short, overlong, lone surrogates, and past the last code point. */
const BROKEN = words('% %% %2 %zz 1% %u0041 %FF %C3 %E2%82 %C0%80 %ED%A0%80 %ED%B0%80 %F4%90%80%80 %2500 + 1,2 1,');

/** As they go into a URL. */
export const NASTY_ENCODED = [...NASTY_TEXT.map(encodeURIComponent), ...BROKEN];

/** As they go into a JSON body. */
export const NASTY_JSON = [
  ...[...NASTY_TEXT, '\ud800', 'a\udc00b', 'a'.repeat(50_000)].map((text) => JSON.stringify(text)),
  ...words(`
    null true false 0 -0 -1 1.5 1e21 1e308 1e999 -1e999 1e-999 2147483648 9007199254740993 18446744073709551616
    [] [1] [[1]] [null] ["a","b"] {} {"id":1} {"id":null} {"id":{"id":1}} {"length":1e9} {"toString":1,"valueOf":1}
    {"__proto__":{"name":"x"}} {"constructor":{"prototype":{}}} {"_type":"raw","_value":"1"} {"hex":"00"}
    {"hex":"zz"} {"start":""} {"start":"\\u0000"} {"type":"Buffer","data":[0]}
  `),
  '['.repeat(3000) + ']'.repeat(3000),
];

/** The same seed gives the same choices. */
export function chooser(seed: number) {
  let state = (Math.abs(seed) % 2_147_483_646) + 1;
  const below = (limit: number) => Math.floor(((state = (state * 48_271) % 2_147_483_647) / 2_147_483_647) * limit);
  const pick = <T>(items: readonly T[]): T => items[below(items.length)];
  return { below, pick };
}
