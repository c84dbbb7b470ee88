import { CsvRenderer, NdjsonRenderer } from 'nestjs-filternaut';
import Papa from 'papaparse';
import type { TestApp } from './app.js';

export const RENDERERS = [new CsvRenderer(), new NdjsonRenderer()];

/** The lines of a CSV file as arrays of cells, read by a parser that shares no code with the writer. */
export function parseCsv(text: string, delimiter = ','): string[][] {
  const { data, errors } = Papa.parse(text.replace(/\r\n$/, ''), { delimiter, newline: '\r\n' });
  if (errors.length > 0) throw new Error(`Bad CSV: ${JSON.stringify(errors)}`);
  return data;
}

/** The body of a reply that must be a 200. */
async function download(app: TestApp, path: string, format: string, headers?: Record<string, string>) {
  const response = await fetch(`${app.origin}${path}${path.includes('?') ? '&' : '?'}format=${format}`, { headers });
  const text = await response.text();
  if (response.status !== 200) throw new Error(`${path} gave ${response.status}: ${text} ${app.errors}`);
  return text;
}

export const csvOf = async (app: TestApp, path: string, headers?: Record<string, string>) =>
  parseCsv(await download(app, path, 'csv', headers));

export const ndjsonOf = async (app: TestApp, path: string, headers?: Record<string, string>) =>
  (await download(app, path, 'ndjson', headers))
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));
