import { isDate } from 'node:util/types';
import { DateTime, type Zone } from 'luxon';
import type { DataSource } from 'typeorm';
import { decimalOf, formatDecimal, rescale } from '../../fields/decimal.js';
import { zoneOf } from '../../fields/zones.js';
import { dialectOf } from '../dialects/index.js';
import type { SqlOptions } from '../options.js';
import type { ValueType } from './value-type.js';

type Convert = (value: unknown) => unknown;

/** Makes what the driver read into what an entity's property holds. */
export function hydrator({ driver }: DataSource, type: ValueType): Convert {
  const { column, kind, big, array, transformers } = type;
  if (column) {
    const plain = !transformers && !array && (kind === 'text' || kind === 'uuid');
    return plain ? (value) => value : (value): unknown => driver.prepareHydratedValue(value, column);
  }
  const convert = (value: unknown): unknown => {
    if (value === null) return null;
    if (kind === 'datetime' && typeof value === 'string') return new Date(`${value.replace(' ', 'T')}Z`);
    return kind === 'float' || (kind === 'integer' && !big)
      ? Number(value)
      : kind === 'boolean'
        ? Boolean(Number(value))
        : value;
  };
  return (value) =>
    (transformers ?? []).reduceRight((result: unknown, transformer) => transformer.from(result), convert(value));
}

function moveWallClock(date: Date, from: Zone, to: Zone): Date {
  return DateTime.fromJSDate(date, { zone: from }).setZone(to, { keepLocalTime: true }).toJSDate();
}

/** Corrects a date-time that the driver reads, or will write, in another zone than `storageTimeZone`. */
export function storageZoneShift(
  dataSource: DataSource,
  type: ValueType,
  { storageTimeZone }: SqlOptions,
  way: 'read' | 'write',
): Convert | undefined {
  if (storageTimeZone === undefined || type.kind !== 'datetime' || type.zoned) return undefined;
  const [driver, storage] = [zoneOf(dialectOf(dataSource).driverZone), zoneOf(storageTimeZone)];
  return (value) =>
    !isDate(value)
      ? value
      : way === 'read'
        ? moveWallClock(value, driver, storage)
        : moveWallClock(value, storage, driver);
}

/** Makes a property's value look the same in JSON from every database, where it would not already. */
export function presenter(dataSource: DataSource, type: ValueType, options: SqlOptions): Convert | undefined {
  const { kind, big, scale, array, transformers } = type;
  if (transformers || array) return undefined;
  // The database may give an expression a wider type than was declared, which drivers hand over as text.
  const widened = type.guessed
    ? kind === 'decimal'
    : type.column?.isVirtualProperty && !big && (kind === 'integer' || kind === 'float');
  if (widened) return (value) => (value === null ? null : Number(value));
  if (big) return (value) => (typeof value === 'number' || typeof value === 'bigint' ? String(value) : value);
  if (kind === 'boolean') return (value) => (typeof value === 'number' ? value !== 0 : value);
  if (kind !== 'decimal') return storageZoneShift(dataSource, type, options, 'read');
  return (value) => {
    if (typeof value === 'string' && type.column) return value;
    const number = typeof value === 'number' || typeof value === 'string' ? decimalOf(value) : undefined;
    return number ? formatDecimal(rescale(number, scale ?? number.scale, 'nearest')) : value;
  };
}
