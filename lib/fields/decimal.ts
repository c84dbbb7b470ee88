/** An exact number: `units` × 10^-`scale`. */
export interface Decimal {
  readonly units: bigint;
  readonly scale: number;
}

/** Reads plain decimal notation. The result has no trailing zeros, so a whole number has scale 0. */
function parseDecimal(text: string): Decimal | undefined {
  if (/^\d+$/.test(text)) return { units: BigInt(text), scale: 0 };
  const match = /^([-+]?)(\d*)(?:\.(\d*))?$/.exec(text);
  if (!match) return undefined;
  const [, sign = '', whole = '', fraction = ''] = match;
  if (whole === '' && fraction === '') return undefined;
  let scale = fraction.length;
  while (fraction[scale - 1] === '0') scale--;
  return { units: BigInt(`${sign}0${whole}${fraction.slice(0, scale)}`), scale };
}

/** The decimal that a number prints as. */
export function decimalOf(value: number | bigint | string): Decimal | undefined {
  if (typeof value === 'string') return parseDecimal(value);
  if (typeof value === 'bigint' || Number.isSafeInteger(value)) return { units: BigInt(value), scale: 0 };
  const [digits = '', exponent = '0'] = String(value).split('e');
  const mantissa = parseDecimal(digits);
  if (!mantissa) return undefined;
  const scale = mantissa.scale - Number(exponent);
  return scale >= 0 ? { units: mantissa.units, scale } : { units: mantissa.units * 10n ** BigInt(-scale), scale: 0 };
}

export function formatDecimal({ units, scale }: Decimal): string {
  if (scale === 0) return String(units);
  const digits = String(units < 0n ? -units : units).padStart(scale + 1, '0');
  return `${units < 0n ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

/** The same number with `scale` digits after the point. `nearest` rounds halves away from zero. */
export function rescale(value: Decimal, scale: number, rounding: 'floor' | 'ceiling' | 'nearest' = 'floor'): Decimal {
  if (scale === value.scale) return value;
  if (scale > value.scale) return { units: value.units * 10n ** BigInt(scale - value.scale), scale };
  const divisor = 10n ** BigInt(value.scale - scale);
  const rest = value.units % divisor;
  const up = rest > 0n && (rounding === 'ceiling' || (rounding === 'nearest' && 2n * rest >= divisor));
  const down = rest < 0n && (rounding === 'floor' || (rounding === 'nearest' && -2n * rest >= divisor));
  return { units: value.units / divisor + (up ? 1n : down ? -1n : 0n), scale };
}

/** A number as text with `scale` digits after the point, or with those that it has. Halves round away from zero. */
export function toScale(value: number | string, scale: number | undefined): string | undefined {
  if (typeof value === 'number' && scale && Number.isFinite(value)) {
    // Most stored values need only trailing zeros, and this is far quicker than arithmetic on a BigInt.
    const text = String(value);
    const point = text.indexOf('.');
    const digits = point < 0 ? 0 : text.length - point - 1;
    if (digits <= scale && !text.includes('e')) return text + (point < 0 ? '.' : '') + '0'.repeat(scale - digits);
  }
  const number = decimalOf(value);
  return number && formatDecimal(rescale(number, scale ?? number.scale, 'nearest'));
}

export function compareDecimals(a: Decimal, b: Decimal): number {
  const scale = Math.max(a.scale, b.scale);
  return Math.sign(Number(rescale(a, scale).units - rescale(b, scale).units));
}
