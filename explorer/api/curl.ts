import { isSecretName } from '../words.js';
import { type Exchange, headersOf } from './send.js';

const MASK = '••••';

const quoted = (text: string): string => `'${text.replaceAll("'", String.raw`'\''`)}'`;

/** The command for a POSIX shell. `masked` hides a person's own headers, and the credentials in the URL and the body. */
export function curlOf({ call, ownHeaders }: Exchange, { masked }: { masked: boolean }): string {
  const isReplaced = (name: string): boolean => ownHeaders.some(([own]) => own.toLowerCase() === name.toLowerCase());
  const headers = [
    ...headersOf(call).filter(([name, value]) => !isReplaced(name) && `${name}: ${value}` !== 'Accept: application/json'),
    ...ownHeaders.map(([name, value]) => [name, masked ? MASK : value]),
  ];
  const hides = (name: string): boolean => masked && (isSecretName(name) || (call.secrets?.includes(name) ?? false));
  const body = JSON.stringify(call.body, (name, value: unknown) => (hides(name) && value !== null ? MASK : value));
  return [
    'curl',
    ...((call.method ?? 'GET') === 'GET' ? [] : ['-X', call.method]),
    quoted(masked ? maskedUrl(call.url) : call.url),
    ...headers.flatMap(([name, value]) => ['-H', quoted(`${name}: ${value}`)]),
    ...(call.body === undefined ? [] : ['--data-raw', quoted(body)]),
  ].join(' ');
}

export const maskedUrl = (url: string): string => url.replaceAll(/(?<=[?&])([^=&]+)=[^&]*/g, (pair, name: string) => (isSecretName(name) ? `${name}=${MASK}` : pair));
