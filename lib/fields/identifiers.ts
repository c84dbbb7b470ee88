import { isIP, isIPv4, isIPv6, SocketAddress } from 'node:net';
import { domainToASCII } from 'node:url';
import { tooMany } from '../common/limits.js';
import type { Schema } from '../common/openapi.js';
import { Field, type FieldOptions, refuse, textOf } from './field.js';
import { CharField, type CharOptions } from './text.js';

const LONGEST_EMAIL = 320;
/** A domain name's 253 characters, a final dot and a port. Encoding a longer one takes quadratic time. */
const LONGEST_HOST = 260;
const ATOM = /^[-!#$%&'*+/=?^`{|}~\w]+$/;
const QUOTED = /^"(?:[ !#-[\]-~]|\\[ -~])*"$/;
const WEB_URL = /^(?:ht|f)tps?:\/\/(?:[^\s/\\?#]*@)?([^\s/\\?#@]+)(?:[/\\?#]\S*)?$/i;
const LABEL = /^[a-z\d](?:[a-z\d-]{0,61}[a-z\d])?$/;

function isDomain(name: string): boolean {
  const labels = /[\s/?#%\\]/.test(name) ? [] : domainToASCII(name).split('.');
  if (labels.length === 1) return labels[0] === 'localhost';
  return labels.length > 1 && labels.every((label) => LABEL.test(label)) && /^[a-z].+/.test(labels.at(-1)!);
}

/** An email address. */
export class EmailField extends CharField {
  override readonly schema: Schema = { type: 'string', format: 'email' };
  override readonly freeText = false;
  override readonly wholeOnly = true;

  protected override parse(value: unknown): string {
    const text = super.parse(value);
    const at = text.lastIndexOf('@');
    const [user, host] = [text.slice(0, Math.max(at, 0)), text.slice(at + 1)];
    const valid =
      text.length <= LONGEST_EMAIL &&
      (user.split('.').every((atom) => ATOM.test(atom)) || QUOTED.test(user)) &&
      (isDomain(host) || isIP(/^\[(.+)\]$/.exec(host)?.[1] ?? '') > 0);
    if (valid) return text;
    return refuse(`Enter a valid email address.${user.includes(' ') ? ' In a URL, write a plus sign as %2B.' : ''}`);
  }
}

/** The options of `URLField` and `URLFilter`. */
export interface URLOptions extends CharOptions {
  /** The scheme of a URL that is typed without one. Default `http`. */
  readonly assumeScheme?: string;
}

/**
 * An `http`, `https`, `ftp` or `ftps` URL, kept as it was typed.
 *
 * @example
 * ```ts
 * new URLField({ assumeScheme: 'https' }).clean('example.com'); // 'https://example.com'
 * ```
 */
export class URLField extends CharField {
  override readonly schema: Schema = { type: 'string', format: 'uri' };
  override readonly wholeOnly = true;
  private readonly scheme: string;

  constructor(options: URLOptions = {}) {
    super(options);
    this.scheme = options.assumeScheme ?? 'http';
  }

  protected override parse(value: unknown): string {
    const typed = super.parse(value);
    const text = /^[a-z][a-z\d+.-]*:(?!\d)/i.test(typed) ? typed : `${this.scheme}://${typed.replace(/^\/\//, '')}`;
    const typedHost = WEB_URL.exec(text)?.[1];
    if (typedHost && typedHost.length > LONGEST_HOST) refuse(tooMany('characters in the host and port', LONGEST_HOST));
    const host = typedHost && URL.canParse(text) ? new URL(text).hostname : '';
    // The URL parser reads a bare number as an IPv4 address, which nobody means.
    const valid = isDomain(host.replace(/\.$/, '')) || (isIPv4(host) && text.includes(host)) || host.startsWith('[');
    return valid ? text : refuse('Enter a valid URL.');
  }
}

/** The options of `GenericIPAddressField` and `GenericIPAddressFilter`. */
export interface IPAddressOptions extends FieldOptions<string> {
  /** Default `both`. */
  readonly protocol?: 'both' | 'ipv4' | 'ipv6';
  /** Reads `::ffff:192.0.2.1` as `192.0.2.1`. Default false. */
  readonly unpackIpv4?: boolean;
}

/** An IPv4 or IPv6 address. The latter comes out in its shortest form. */
export class GenericIPAddressField extends Field<string> {
  readonly schema: Schema;
  override readonly wholeOnly = true;

  constructor(private readonly options: IPAddressOptions = {}) {
    super(options);
    this.schema = { type: 'string', format: options.protocol === 'both' ? undefined : options.protocol };
  }

  protected parse(value: unknown): string {
    const { protocol = 'both', unpackIpv4 = false } = this.options;
    const message = `Enter a valid ${{ both: 'IPv4 or IPv6', ipv4: 'IPv4', ipv6: 'IPv6' }[protocol]} address.`;
    const text = textOf(value, message);
    if (protocol !== 'ipv6' && isIPv4(text)) return text;
    if (protocol === 'ipv4' || !isIPv6(text) || text.includes('%')) refuse(message);
    const { address } = new SocketAddress({ address: text, family: 'ipv6' });
    return unpackIpv4 ? address.replace(/^::ffff:(?=\d+\.)/, '') : address;
  }
}

/** An IPv4 address. */
export class IPAddressField extends GenericIPAddressField {
  constructor(options: FieldOptions<string> = {}) {
    super({ ...options, protocol: 'ipv4' });
  }
}

/** A UUID in any case, with or without hyphens, braces or `urn:uuid:`. It comes out in lower case, with hyphens. */
export class UUIDField extends Field<string> {
  readonly schema: Schema = { type: 'string', format: 'uuid' };
  override readonly wholeOnly = true;

  protected parse(value: unknown): string {
    const message = 'Enter a valid UUID.';
    const digits = textOf(value, message)
      .toLowerCase()
      .replaceAll(/^urn:uuid:|^\{|\}$|-/g, '');
    return /^[\da-f]{32}$/.test(digits) ? digits.replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-') : refuse(message);
  }
}
