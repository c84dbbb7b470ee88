import { isDeepStrictEqual } from 'node:util';
import { isDate, isUint8Array } from 'node:util/types';
import { DateTime, type Zone } from 'luxon';
import type { DataSource } from 'typeorm';
import { memo } from '../../common/memo.js';
import { isList, isRecord } from '../../common/types.js';
import { decimalOf, formatDecimal, toScale } from '../../fields/decimal.js';
import { zoneOf } from '../../fields/zones.js';
import type { Dialect } from '../dialects/dialect.js';
import { dialectOf } from '../dialects/index.js';
import type { ValueType } from '../dialects/value-type.js';
import type { SqlOptions } from '../options.js';
import { type Column, dataSourceOf } from '../typeorm/builder.js';
import { hydratorOf } from '../typeorm/driver.js';
import { asJson, fromStored, toStored } from './transformers.js';
import { typeOf } from './type-of.js';

type Convert = (value: unknown) => unknown;

const eachItem = (convert: Convert): Convert => {
  const visit: Convert = (value) => (isList(value) ? value.map(visit) : convert(value));
  return visit;
};

/** Keeps a date's wall-clock time, and reads that in another zone. */
function wallClockMove(from: Zone, to: Zone): Convert | undefined {
  if (from.name === to.name) return undefined;
  return (value) =>
    isDate(value) ? DateTime.fromJSDate(value, { zone: from }).setZone(to, { keepLocalTime: true }).toJSDate() : value;
}

/** JSON whose text is the same whatever the order of an object's keys. */
function sortedJson(value: unknown): string {
  const byKey = ([a]: [string, unknown], [b]: [string, unknown]): number => (a < b ? -1 : 1);
  return JSON.stringify(asJson(value), (_, member: unknown) =>
    isRecord(member) ? Object.fromEntries(Object.entries(member).sort(byKey)) : member,
  );
}

/**
 * All that the library does with the values of one column, or of one computed field. A value has three forms: as the
 * driver reads it, as the entity's property holds it, and as a reply shows it.
 */
export class Codec {
  /** Makes what the driver read into what the property holds. */
  readonly hydrate: Convert;
  /** Two values that the database takes as equal are equal in JavaScript too. */
  readonly isExact: boolean;
  private readonly dialect: Dialect;

  constructor(
    dataSource: DataSource,
    readonly type: ValueType,
    column = type.column,
  ) {
    const dialect = (this.dialect = dialectOf(dataSource));
    const { kind, array, transformers } = type;
    this.isExact = kind !== 'text' || !dialect.foldsText(type);
    if (!column) this.hydrate = (value) => fromStored(this.ofExpression(value), type);
    else if (!transformers && !array && (kind === 'text' || kind === 'uuid')) this.hydrate = (value) => value;
    else this.hydrate = hydratorOf(dataSource, column);
  }

  /** The SQL that reads the value so that the driver does not round it or move it to another zone. */
  select(sql: string): string {
    return this.dialect.select(sql, this.type);
  }

  /** What TypeORM's own loader must read in the column's place, if anything. */
  selectForLoader(sql: string): string | undefined {
    return this.dialect.selectForLoader?.(sql, this.type);
  }

  /** Makes a property's value look the same in JSON from every database, where it would not already. */
  presenter(options: SqlOptions): Convert | undefined {
    if (this.type.transformers) return (value) => (typeof value === 'bigint' ? String(value) : value);
    const present = this.itemPresenter(options);
    return present && this.type.array ? eachItem(present) : present;
  }

  /** What the property must hold for the driver to store a cleaned value rightly. */
  forSaving(value: unknown, options: SqlOptions): unknown {
    if (this.type.kind !== 'datetime' || this.type.zoned) return value;
    const move = wallClockMove(this.storageZone(options), zoneOf(this.dialect.driverZone));
    return move ? eachItem(move)(value) : value;
  }

  /** Whether a client's value is just what a reply shows for the property's value. */
  isShownAs(held: unknown, sent: unknown, options: SqlOptions): boolean {
    return isDeepStrictEqual(asJson(this.presenter(options)?.(held) ?? held), asJson(sent));
  }

  /** Whether a cleaned value is the one that the property holds. */
  holds(held: unknown, cleaned: unknown, options: SqlOptions): boolean {
    const move = this.type.kind === 'datetime' && !this.type.transformers ? this.presenter(options) : undefined;
    return this.isSame(move ? move(held) : held, cleaned);
  }

  /** Whether two values of the property are equal in the column's own terms, as `1.5` and `"1.50"` are for a decimal. */
  isSame(a: unknown, b: unknown): boolean {
    if (a === b) return true;
    if (a === undefined || b === undefined || a === null || b === null) return false;
    // A transformer that encrypts gives another text each time.
    return (this.type.transformers !== undefined && isDeepStrictEqual(a, b)) || this.keyOf(a) === this.keyOf(b);
  }

  /** Text that is equal for values that {@link Codec.isSame} takes as equal. */
  keyOf(value: unknown): string {
    const stored = this.type.transformers && value !== null && value !== undefined ? toStored(value, this.type) : value;
    return this.type.array ? JSON.stringify(eachItem((item) => this.itemKey(item))(stored)) : this.itemKey(stored);
  }

  private itemKey(value: unknown): string {
    const { kind, subkind, name } = this.type;
    if (value === null || value === undefined) return '\0';
    if (kind === 'integer' && Number.isSafeInteger(value)) return (value as number).toString();
    if (isUint8Array(value)) {
      const hex = Buffer.from(value).toString('hex');
      return subkind === 'bits' ? hex.replace(/^0+/, '') : hex;
    }
    if (isDate(value)) return kind === 'date' ? DateTime.fromJSDate(value).toISODate()! : String(value.getTime());
    if (subkind === 'set' && isList(value)) return sortedJson([...new Set(value)].sort());
    if (kind === 'json' || typeof value === 'object') return sortedJson(value);

    const text = (value as string | number | boolean | bigint).toString();
    if (kind === 'integer' || kind === 'decimal') {
      const number = decimalOf(typeof value === 'number' ? value : text);
      return number ? formatDecimal(number) : text;
    }
    if (kind === 'float') {
      return String(this.dialect.isSinglePrecision(this.type) ? Math.fround(Number(value)) : Number(value));
    }
    if (kind === 'boolean') return String(Number(value));
    if (kind === 'time') return text.replace(/\.0*$|(\.\d*[1-9])0+$/, '$1');
    if (kind === 'uuid') return text.toLowerCase();
    // PostgreSQL pads such a column with spaces, and MySQL removes them.
    return /^(?:national |n)?char(?:acter)?$/.test(name ?? '') ? text.trimEnd() : text;
  }

  private storageZone({ storageTimeZone }: SqlOptions): Zone {
    return zoneOf(storageTimeZone ?? this.dialect.driverZone);
  }

  private ofExpression(value: unknown): unknown {
    const { kind, big } = this.type;
    if (value === null) return null;
    if (kind === 'datetime' && typeof value === 'string') {
      return new Date(value.includes('T') ? value : `${value.replace(' ', 'T')}Z`);
    }
    if (kind === 'float' || (kind === 'integer' && !big)) return Number(value);
    return kind === 'boolean' ? Boolean(Number(value)) : value;
  }

  private itemPresenter(options: SqlOptions): Convert | undefined {
    const { kind, big, scale, zoned, guessed, column } = this.type;
    // The database may give an expression a wider type than was declared, which drivers hand over as text.
    const widened = guessed
      ? kind === 'decimal'
      : column?.isVirtualProperty && !big && (kind === 'integer' || kind === 'float');
    if (widened) return (value) => (value === null ? null : Number(value));
    if (big) return (value) => (typeof value === 'number' || typeof value === 'bigint' ? String(value) : value);
    switch (kind) {
      case 'boolean':
        return (value) => (typeof value === 'number' ? value !== 0 : value);
      case 'binary':
        return (value) => (isUint8Array(value) && !Buffer.isBuffer(value) ? Buffer.from(value) : value);
      case 'datetime': {
        const move = zoned
          ? undefined
          : wallClockMove(zoneOf(this.dialect.readingZone(this.type)), this.storageZone(options));
        // Under `dateStrings`, TypeORM leaves a MySQL `timestamp` as text.
        const asDate: Convert = (value) => {
          // JSON would show an infinite timestamp as NULL.
          if (value === Infinity || value === -Infinity) return String(value).toLowerCase();
          return typeof value === 'string' && !guessed ? new Date(value) : value;
        };
        return move ? (value) => move(asDate(value)) : asDate;
      }
      case 'decimal':
        return (value) => {
          if (typeof value === 'string' && column) return value;
          return typeof value === 'number' || typeof value === 'string' ? (toScale(value, scale) ?? value) : value;
        };
      default:
        return undefined;
    }
  }
}

const codecs = new WeakMap<Column, Codec>();

export function codecOf(column: Column): Codec {
  return memo(codecs, column, () => {
    const [dataSource, type] = [dataSourceOf(column.entityMetadata), typeOf(column)];
    return new Codec(dataSource, type, column.isVirtual ? type.column : column);
  });
}

/** The codec of a value in SQL, which may be no column's. */
export function codecFor(dataSource: DataSource, type: ValueType): Codec {
  return type.column && typeOf(type.column) === type ? codecOf(type.column) : new Codec(dataSource, type);
}
