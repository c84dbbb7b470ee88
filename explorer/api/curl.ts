import { type Exchange, headersOf } from './send.js';

const quoted = (text: string): string => `'${text.replaceAll("'", String.raw`'\''`)}'`;

/** The command for a POSIX shell. `masked` hides the values of a person's own headers, for the screen. */
export function curlOf({ call, ownHeaders }: Exchange, { masked }: { masked: boolean }): string {
  const isReplaced = (name: string): boolean => ownHeaders.some(([own]) => own.toLowerCase() === name.toLowerCase());
  const headers = [
    ...headersOf(call).filter(([name, value]) => !isReplaced(name) && `${name}: ${value}` !== 'Accept: application/json'),
    ...ownHeaders.map(([name, value]) => [name, masked ? '••••' : value]),
  ];
  return [
    'curl',
    ...((call.method ?? 'GET') === 'GET' ? [] : ['-X', call.method]),
    quoted(call.url),
    ...headers.flatMap(([name, value]) => ['-H', quoted(`${name}: ${value}`)]),
    ...(call.body === undefined ? [] : ['--data-raw', quoted(JSON.stringify(call.body))]),
  ].join(' ');
}
